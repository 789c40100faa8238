import json
import os
import re
import socket
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from controller.runtime.data_dir import default_data_dir
from controller.runtime.local_socket.client import fetch_status
from tests.controller.serve.client import TOKEN, fetch, page_server, post
from tests.controller.serve.rig import rig
from tests.live import eventually
from tests.support import bessctl

HOLD = {"kind": "hold-battery", "for_s": 600}


def metrics(address):
    families = text_string_to_metric_families(fetch(f"{address}metrics").text)
    return {(one.name, *one.labels.values()): one.value for family in families for one in family.samples}


def health(address, wanted):
    return eventually(lambda: fetch(f"{address}health"), lambda reply: wanted in reply.text)


def test_with_no_controller_it_starts_and_says_so(tmp_path):
    with page_server("--data-dir", tmp_path / "absent") as address:
        reply = fetch(f"{address}health")
        assert reply.status == 503 and "no controller is running" in reply.json()["problem"]
        assert metrics(address) == {("bessctl_up",): 0}
        assert "no history" in fetch(f"{address}api/history").text
        refusal = post(address, "order", **HOLD)
        assert refusal.status == 403 and "read-only" in refusal.text
    assert not (tmp_path / "absent").exists()


def test_a_site_alone_finds_the_folder_that_run_uses(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.delenv("BESSCTL_DATA_DIR", raising=False)
    folder = default_data_dir("Wind farm")
    folder.mkdir(parents=True)
    with rig("wind-farm", folder), page_server("wind-farm") as address:
        assert fetch(f"{address}api/status").json()["status"]["site"] == "Wind farm"


def test_bad_input_is_one_message(tmp_path):
    (tmp_path / "short").write_text("secret")
    environment = {key: value for key, value in os.environ.items() if key != "BESSCTL_DATA_DIR"}
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cases = {
            "which site?": [],
            "Address already in use": ["--data-dir", tmp_path, "--port", taken.getsockname()[1]],
            "16 or more": ["terceira", "--set", f"web.token_file={tmp_path / 'short'}"],
            "No such file": ["terceira", "--set", f"web.token_file={tmp_path / 'absent'}"],
        }
        for message, arguments in cases.items():
            result = bessctl("web", *arguments, env=environment)
            assert result.returncode == 2 and message in result.stderr and result.stderr.count("\n") == 1


def test_metrics_give_the_plants_own_figures_in_base_units(address, wind_farm):
    wind_farm.run(3)
    done = fetch_status(wind_farm.folder)["cycles"]["done"]
    seen = eventually(lambda: metrics(address), lambda seen: seen.get(("bessctl_cycles_total",)) == done)
    assert seen["bessctl_up",] == seen["bessctl_mode", "normal"] == seen["bessctl_device_trusted", "B3"] == 1
    assert seen["bessctl_export_limit_watts",] == 50e6
    assert seen["bessctl_power_watts", "wind"] == pytest.approx(
        1000 * wind_farm.plant.wind.power_kw, rel=0.01
    )
    assert seen["bessctl_battery_charge_ratio",] == pytest.approx(wind_farm.plant.soc, abs=0.01)
    assert ("bessctl_power_watts", "pv") not in seen


def test_health_follows_the_cycles_and_not_the_wall_clock(address, folder):
    with rig("wind-farm", folder) as farm:
        farm.run(1)
        assert health(address, '"normal"').status == 200  # though the plant's year is 2014

        for name in ("meter", "wind"):
            farm.hardware.devices[name].faults.silent = True
        farm.run(3)
        assert health(address, "safe state").status == 503
        seen = metrics(address)
        assert seen["bessctl_device_trusted", "meter"] == 0 and seen["bessctl_alarms", "ALARM"] >= 1
        assert ("bessctl_power_watts", "export") not in seen

        farm.stall(4 * 60)
        assert health(address, "completes no cycles").status == 503
        assert metrics(address) == {("bessctl_up",): 0}
    assert health(address, "no controller").status == 503
    assert post(address, "order", **HOLD).status == 503
    assert fetch(f"{address}api/history?hours=1").json()["columns"]["wind_kw"]
    assert "meter" in fetch(f"{address}api/log?severity=ALARM").text


def test_only_the_token_from_the_page_itself_gives_an_order(address, wind_farm):
    refused = [
        (401, {"Authorization": ""}),
        (401, {"Authorization": f"Bearer {TOKEN[:-1]}"}),
        (401, {"Authorization": "Bearer é"}),
        (403, {"Origin": "http://other.example"}),
        (403, {"Origin": "http://127.0.0.1:1"}),
        (403, {"Origin": "null"}),
        (403, {"Sec-Fetch-Site": "same-site"}),
        (421, {"Host": "other.example", "Origin": "http://other.example"}),
    ]
    for code, headers in refused:
        assert post(address, "order", headers, **HOLD).status == code, headers
    assert fetch(f"{address}api/order").status == 405
    assert fetch_status(wind_farm.folder)["orders"] == []

    assert post(address, "order", {"Origin": address[:-1]}, by="night shift", **HOLD).status == 200
    [order] = fetch(f"{address}api/status").json()["status"]["orders"]
    assert "night shift on the page at 127.0.0.1" in order["by"]
    assert post(address, "cancel", id=order["id"]).status == 200
    assert fetch_status(wind_farm.folder)["orders"] == []


def test_a_bad_request_is_explained_and_changes_nothing(address, wind_farm):
    limit = {"kind": "export-limit", "for_s": 60}
    bodies = ["{", "[]", {}, HOLD | {"for_s": "1h"}, HOLD | {"for_s": -1}, HOLD | {"kind": "sing"}, limit]
    bodies += [limit | {"value": value} for value in (float("nan"), -5, True)]
    for body in bodies:
        text = body if isinstance(body, str) else json.dumps(body)
        reply = fetch(f"{address}api/order", text, {"Authorization": f"Bearer {TOKEN}"})
        assert reply.status == 400 and reply.text, body
    assert post(address, "cancel", id=None).status == 400  # which the socket would take for all of them
    assert fetch_status(wind_farm.folder)["orders"] == []
    for query in ("history?hours=0", "history?hours=nan", "history?hours=99999", "log?severity=loud"):
        assert fetch(f"{address}api/{query}").status == 400


@pytest.mark.parametrize(
    ("host", "code"),
    [
        ("localhost:9000", 200),
        ("[::1]:8080", 200),
        ("box.EXAMPLE.", 200),
        ("other.example", 421),
        ("127.0.0.1.other.example", 421),
        ("localhost.other.example:8080", 421),
    ],
)
def test_it_answers_only_to_its_own_names(address, host, code):
    assert fetch(f"{address}api/status", headers={"Host": host}).status == code


def test_the_page_may_load_only_its_own_files(address):
    policy = fetch(address).headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy and "frame-ancestors 'none'" in policy
    assert fetch(f"{address}static/../web.py").status in (403, 404)


def test_the_manual_lists_every_metric(address, wind_farm):
    manual = (Path(__file__).parents[3] / "docs/web.md").read_text()
    text = eventually(lambda: fetch(f"{address}metrics").text, lambda text: "\nbessctl_up 1" in text)
    names = re.findall(r"# TYPE (\w+)", text)
    assert len(names) > 15 and [name for name in names if f"`{name}`" not in manual] == []
