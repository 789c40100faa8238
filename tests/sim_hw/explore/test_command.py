import json
import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from controller.errors import InputError
from drivers.profile import SHIPPED_PROFILES
from sim_hw.explore.draws.whole import draw_case
from sim_hw.explore.subject import subject_named
from tests.sim_hw.explore.support import SMALL_ISLAND, after_each_cycle, invoke, stop_the_gensets
from tests.support import bessctl, system_program

NAME = '</script><b>Isle</b> & "$title"'
NO_DEVICES = SMALL_ISLAND.partition("[devices]")[0]
NO_BATTERY = NO_DEVICES.partition("[battery]")[0] + "[fuels" + NO_DEVICES.partition("[fuels")[2]
OWN_PROFILE = SMALL_ISLAND.replace('role = "meter",', 'role = "meter", profile = "maps/meter.toml",')
VENDOR = SMALL_ISLAND.replace("cool_down_s", 'sequenced_by = "genset"\ncool_down_s').replace(
    'role = "genset",', 'role = "genset", profile = "deepsea-gencomm", accept_no_watchdog = true,'
)
HOSTILE = (
    SMALL_ISLAND.replace('"Small island"', json.dumps(NAME))
    .replace('"G1"', '"<i>G.1</i>"')
    .replace("\nG1 =", '\n"<i>G.1</i>" =')
    .replace("gensets.diesel", 'gensets."<b>a.b</b>"')
)


@pytest.fixture
def faulty(monkeypatch):
    """A controller that stops every genset after a while."""
    after_each_cycle(
        monkeypatch,
        lambda controller, cycle: stop_the_gensets(controller) if cycle.snapshot.monotonic_s > 11 else None,
    )


def site_file(text):
    Path("site/maps").mkdir(parents=True)
    shutil.copy(SHIPPED_PROFILES / "eastron-sdm630.toml", "site/maps/meter.toml")
    Path("site/mine.toml").write_text(text, encoding="utf-8")
    return "site/mine.toml"


def seed_with(site, wanted):
    subject = subject_named(site)
    return next(seed for seed in range(1000) if wanted(draw_case(subject, seed)))


def is_quiet(case):
    return not (case.events or case.lead_in or case.site.simulation.gust_share)


@pytest.mark.parametrize("text", [NO_DEVICES, NO_BATTERY, OWN_PROFILE, VENDOR], ids=range(4))
def test_a_fault_on_a_users_site_is_found_shrunk_and_repeated(text, faulty, monkeypatch):
    site = site_file(text)
    seed = seed_with(site, is_quiet)
    result = invoke("explore", site, "--seed", seed, "--runs", 1, "--json")
    document = json.loads(result.stdout)
    (failure,) = document["failures"]
    assert (result.exit_code, document["runs"], result.stderr) == (1, 1, "")
    assert (failure["seed"], failure["property"], failure["shrunk"]) == (seed, "no-harm", True)
    scenario = Path(failure["scenario"]).resolve()
    assert len(scenario.read_text().splitlines()) < 20
    os.chdir("site/maps")
    assert invoke("hil", scenario).exit_code == 1
    monkeypatch.undo()
    assert invoke("hil", scenario, "--traces", scenario.parent).exit_code == 0


def test_cores_and_a_cluster_give_the_same_result(tmp_path):
    arguments = ("small-island", "wind-farm", "--runs", 4, "--shrink", 0, "--json")
    alone = invoke("explore", *arguments).stdout
    assert json.loads(alone)["runs"] == 4
    assert bessctl("explore", *arguments, "--workers", 2).stdout == alone
    with pytest.importorskip("distributed").LocalCluster(
        host="127.0.0.1",
        scheduler_port=0,
        n_workers=1,
        threads_per_worker=2,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        worker_dashboard_address=None,
        local_directory=str(tmp_path),
    ) as cluster:
        assert invoke("explore", *arguments, "--cluster", cluster.scheduler_address).stdout == alone


def test_unavoidable_harm_is_listed_apart_and_is_no_failure():
    def trips_the_only_genset(case):
        return {"a genset trips", "one genset online"} <= set(case.tags) and len(case.events) == 1

    result = invoke(
        "explore", "four-diesel", "--runs", 1, "--seed", seed_with("four-diesel", trips_the_only_genset)
    )
    assert result.exit_code == 0
    assert "could not avoid" in result.stdout
    assert [path.parent.name for path in Path("explore-findings").rglob("*.toml")] == ["unavoidable"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["smal-island"], "small-island"),
        (["small-island", "--set", "simulation.inertia=2"], "simulation.inertia: unknown key"),
        (["small-island", "--set", "devices.G1.profile=none"], "devices.G1.profile"),
        (["small-island", "--set", "gensets.diesel.online_at_start=[]"], "online_at_start"),
        (["small-island", "--out", f"{__file__}/below"], "--out"),
        (["small-island", "--report", "nowhere/report.html"], "nowhere"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        invoke("explore", *arguments)


def test_the_reports_draw_offline_and_names_stay_text(faulty):
    site = site_file(HOSTILE)
    invoke("explore", site, "--seed", seed_with(site, is_quiet), "--runs", 1, "--report", "explore.html")
    Path("trip.toml").write_text(
        f"format = 1\ndescription = '<b>x</b>'\nsite = '{site}'\n"
        "duration_s = 5\nstart = { load_kw = 600 }\n"
        "event = [{ at_s = 2, do = 'trip', device = '<i>G.1</i>' }]\n"
        "expect = [{ quantity = 'genset_<i>G.1</i>_online', min = 1 }]\n"
    )
    invoke("hil", "trip.toml", "--report", "hil.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=system_program("chromium"))
        page, faults = browser.new_page(offline=True), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        for name, headline in (("explore.html", "failed in 1 of 1 run"), ("hil.html", "0 of 1 scenario")):
            page.goto(Path(name).resolve().as_uri())
            charts = page.locator(".chart").all()
            for chart in charts:
                chart.locator(".trace").first.wait_for(state="attached")
            assert len(charts) == 2 and not faults
            assert page.inner_text("h1").endswith(NAME)
            assert headline in page.inner_text("#answer p")
            assert page.locator("b, i").count() == 0
