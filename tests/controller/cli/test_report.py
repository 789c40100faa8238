"""Reports on sites with their own load, heat or no genset running. The figures are worked out by hand."""

import pytest

from controller.control.snapshot import Module, Snapshot, Source
from controller.site.reader import load_site
from sim_hw.devices.hardware import with_devices
from tests.controller.runtime.rig import STOPPED, command, command_json, island, on_island, played


def at_creamery(load_kw, wind_kw, battery_kw=0.0):
    modules = (Module(battery_kw / 2, 0.5, 250.0, 250.0),) * 2
    wind, pv = Source(wind_kw, wind_kw), Source(0.0, 0.0)
    return Snapshot(0, 0, load_kw, modules, wind=wind, pv=pv, price_per_mwh=40, import_price_per_mwh=200)


def test_a_grid_site_s_bill(tmp_path):
    # Cycles of four minutes, so that most quarter-hours end inside one.
    site = load_site(
        "creamery", {"control.cycle_s": 240, "control.strategy": "curtailment", "timezone": "UTC"}
    )
    played(site, [(at_creamery(100, 400, -100), 15), (at_creamery(600, 100, 200), 15)], tmp_path)
    month = command_json("report", "--data-dir", tmp_path, "--month", "last")
    expected = {
        "load_mwh": 0.7,
        "exported_mwh": 0.2,
        "imported_mwh": 0.3,
        "revenue": 8,
        "import_cost": 60,
        "peak_import_kw": 300,
        "demand_cost": 18 * 300,
        # Without the battery: 100 kWh more sold, 200 kWh more bought, a peak of 500 kW, and no wear.
        "saving": -4 + 40 + 18 * 200 - 4,
    }
    assert {key: month[key] for key in expected} == pytest.approx(expected)
    day = command_json("report", "--data-dir", tmp_path)
    assert (day["demand_cost"], day["saving"]) == (None, pytest.approx(32))
    status = command("status", "--data-dir", tmp_path)
    for line in ("Load     600 kW", "Import   300 kW", "200.00 $/MWh for imports"):
        assert line in status


def test_a_village_s_heat_is_given_to_the_kwh(tmp_path):
    site = island(control__cycle_s=600, dump={"rated_kw": 100, "heat_value_per_kwh": 0.1})
    played(site, [(on_island(150, 150, wind_kw=104)._replace(load_kw=400, dump_kw=4.0), 6)], tmp_path)
    report = command_json("report", "--data-dir", tmp_path)
    assert (report["heat_mwh"], report["heat_value"]) == pytest.approx((0.004, 0.4))
    heading, _, row = command("report", "--data-dir", tmp_path).strip().splitlines()[-3:]
    assert dict(zip(heading.split(), row.split(), strict=False)).items() >= {("Load", "400"), ("Heat", "4")}


def test_hours_with_every_genset_off_are_counted_and_save_fuel(tmp_path):
    site = with_devices(load_site("diesel-off", {"control.cycle_s": 600}))
    modules = (Module(-250.0, 0.8, 2500.0, 2500.0),) * 4
    played(site, [(Snapshot(0, 0, 4000.0, modules, (STOPPED,) * 4, Source(5000.0, 5000.0)), 3)], tmp_path)
    report = command_json("report", "--data-dir", tmp_path)
    assert (report["diesel_off_hours"], report["fuel_l"]) == (pytest.approx(0.5), 0)
    assert report["saving"] > 0
