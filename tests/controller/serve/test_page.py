"""The page in a real browser."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect, sync_playwright

from controller.runtime.local_socket.client import fetch_status, give_order
from controller.site.reader import site_path
from tests.controller.runtime.rig import at_farm, command, farm, island, on_island, played
from tests.controller.serve.client import TOKEN, page_server
from tests.controller.serve.rig import rig
from tests.support import system_program

MARKUP = "<img src=x onerror=alert(1)>&amp;\n=1+1"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=system_program("chromium"), args=QUIET)


@pytest.fixture
def phone(browser):
    """Far from any site's time zone. A script error, or a request that leaves the box, fails the test."""
    page = browser.new_page(viewport={"width": 360, "height": 740}, timezone_id="Asia/Tokyo")
    page.set_default_timeout(60_000)
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or faults.append(sent.url))
    yield page
    page.close()
    assert faults == []


def confirm(page, token=TOKEN):
    page.get_by_label("Your name").fill("night shift")
    page.get_by_label("Token").fill(token)
    page.get_by_role("button", name="Confirm").click()


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_an_operator_sees_a_trip_and_acknowledges_it_and_names_stay_text(phone, address, folder, tmp_path):
    quoted = '"' + MARKUP.replace("\n", "\\n") + '"'
    text = site_path("terceira").read_text().replace('"G1"', quoted).replace("\nG1 =", f"\n{quoted} =")
    (tmp_path / "site.toml").write_text(text)
    series = site_path("terceira").parent / "../series/terceira_day.csv"
    with rig(tmp_path / "site.toml", folder, {"name": MARKUP, "series.file": str(series)}) as plant:
        plant.run(2)
        phone.goto(address)
        expect(phone.locator("#gensets li")).to_have_count(6)
        expect(phone.locator("#flows")).to_contain_text(f"Load{plant.plant.conditions.load_kw / 1000:.1f} MW")
        expect(phone.locator("#clock strong")).to_have_text("00:02:00")

        plant.plant.gensets[0].trip()
        plant.run(2)
        expect(phone.locator("#verdict")).to_have_class("alarm")
        expect(phone).to_have_title(re.compile("alarm"))
        expect(phone.locator("#gensets li").first).to_contain_text("tripped")
        for place in ("#site", "#gensets", "#devices", "#alarms", "#log"):
            expect(phone.locator(place)).to_contain_text("<img src=x onerror=alert(1)>&amp;")
        expect(phone.locator("#chart .scatterlayer .trace").first).to_be_attached()
        assert fits_the_screen(phone)

        trip = phone.locator("#alarms article", has_text="genset.tripped")
        trip.get_by_role("button", name="Acknowledge").click()
        confirm(phone, "not-the-token")
        expect(phone.get_by_role("alert")).to_have_text("The token is wrong.")
        confirm(phone)
        expect(trip).to_contain_text(re.compile("acknowledged by .*night shift"))
        assert phone.locator("img").count() == 0


def test_an_export_limit_given_on_the_page_reaches_the_plant(phone, address, wind_farm):
    phone.route(
        "**/plotly.js", lambda route: route.fulfill(body="")
    )  # all but the chart must work without it
    phone.goto(address)
    expect(phone.locator("#export")).to_contain_text("of a 50.0 MW limit")
    expect(phone.locator("#gensets")).to_be_hidden()
    assert wind_farm.plant.export_kw > 1500

    phone.get_by_role("button", name="Give an order").click()
    phone.locator("#kind").select_option("export-limit")
    phone.get_by_label("Limit, kW").fill("1000")
    confirm(phone)
    expect(phone.locator("#verdict")).to_contain_text("Order in force")
    wind_farm.run(3)
    assert wind_farm.plant.export_kw <= 1001
    expect(phone.locator("#export")).to_contain_text("of a 1.00 MW limit")
    assert fits_the_screen(phone)

    phone.locator("#orders").get_by_role("button", name="Cancel").click()
    confirm(phone)
    expect(phone.locator("#orders")).to_have_text("None in force.")
    assert fetch_status(wind_farm.folder)["orders"] == []


def test_the_chart_runs_forward_through_the_hour_that_the_clocks_repeat(phone, tmp_path):
    start_s = datetime(2024, 10, 27, 0, 0, tzinfo=UTC).timestamp()
    with ThreadPoolExecutor(1) as thread:  # Playwright has this one's event loop
        thread.submit(
            played, farm(control__cycle_s=900), [(at_farm(1000), 8)], tmp_path, start_s=start_s
        ).result()
    with page_server("--data-dir", tmp_path) as address:
        phone.goto(address)
        expect(phone.locator("#chart .scatterlayer .trace").first).to_be_attached()
        expect(phone.locator("#legend")).to_contain_text("The clocks change")
        times = phone.evaluate("document.getElementById('chart').data[0].x")
    assert times == [f"2024-10-27 0{hour}:{minute:02}:00" for hour in (0, 1) for minute in (0, 15, 30, 45)]


def test_stale_figures_never_pass_for_live_ones(phone, tmp_path):
    phone.route("**/plotly.js", lambda route: route.fulfill(body=""))
    verdict, figures = phone.locator("#verdict"), phone.locator(".row.live")
    with page_server("--data-dir", tmp_path) as address:
        phone.goto(address)
        expect(verdict).to_contain_text("No controller is answering")
        expect(figures).to_be_hidden()
        with rig("wind-farm", tmp_path) as plant:
            plant.run(1)
            expect(verdict).to_contain_text("Running normally")
            expect(figures).to_have_css("filter", "none")
            expect(phone.get_by_text("This page is read-only")).to_be_visible()
            expect(phone.get_by_role("button")).to_have_count(0)

            plant.stall(600)
            expect(verdict).to_contain_text(re.compile("stalled.*10 min old"))
            expect(figures).to_have_css("filter", "grayscale(1)")
        expect(verdict).to_contain_text("No controller is answering")
    expect(verdict).to_contain_text("No connection to the site")
    expect(figures).to_have_css("filter", "grayscale(1)")


def test_a_village_s_devices_and_an_order_that_lasts_until_it_is_cancelled(phone, address, folder):
    with rig("village", folder, {"control.strategy": "priority-reserve"}) as village:
        phone.goto(address)
        expect(phone.locator("#legend")).to_contain_text("Flexible loads")
        expect(phone.locator("#chart .scatterlayer .trace").first).to_be_attached()
        village.hardware.devices["WT2"].faults.silent = True
        phone.get_by_role("button", name="Give an order").click()
        phone.locator("#kind").select_option("out-of-service")
        phone.locator("#value").select_option("WT3")
        confirm(phone)
        expect(phone.locator("#orders")).to_contain_text("Until cancelled")
        give_order(folder, "hold-battery", None, 3600)
        village.run(3)
        turbines = phone.locator("#members section", has_text="Turbines")
        expect(turbines.locator("li small")).to_have_text(["working", "lost", "out of service", "working"])
        expect(phone.locator("#flows")).to_contain_text("Heat")
        assert fits_the_screen(phone)
        assert set(fetch_status(folder)["plan"]["soc"]) == {fetch_status(folder)["battery"]["soc"]}

        for name in ("G1", "G2"):
            give_order(folder, "out-of-service", name, 60)
        phone.get_by_role("button", name="Give an order").click()
        phone.locator("#kind").select_option("out-of-service")
        phone.locator("#value").select_option("G3")
        confirm(phone)
        expect(phone.get_by_role("alert")).to_contain_text("Warning")
        expect(phone.get_by_role("button", name="Confirm")).to_be_hidden()
        command("order", "--data-dir", folder, "--cancel", "all")


def test_an_incident_file_needs_no_network_and_keeps_names_as_text(browser, tmp_path):
    name = "</script><img src=x onerror=alert(1)>$data"
    script = [(on_island(300, 300), 5), (on_island(None, 500, battery_kw=100), 5)]
    script = [(snapshot._replace(frequency_hz=50.0), cycles) for snapshot, cycles in script]
    with ThreadPoolExecutor(1) as thread:
        thread.submit(played, island(name, name=name), script, tmp_path).result()
    command("incident", "--data-dir", tmp_path, "--out", path := tmp_path / "trip.html")
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
    page.goto(path.as_uri())
    expect(page.locator("#time")).to_contain_text("00:00:05")  # it opens at the first alarm
    expect(page.locator("#reasons")).to_contain_text(f"{name} left the bus")
    curves = page.evaluate("Object.fromEntries(chart.data.map(({ name, y }) => [name, y.slice(1)]))")
    assert (curves["Frequency"], curves["Gensets"]) == ([50] * 10, [600] * 5 + [500] * 5)
    page.locator("#log tbody tr").first.click()
    expect(page.locator("#devices")).to_contain_text(f"{name}300 kW, online")
    assert (page.locator("img").count(), faults) == (0, [])
    page.close()
