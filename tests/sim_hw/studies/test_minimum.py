import numpy as np
import pytest

from controller.errors import InputError
from controller.planning.summary import summarise
from controller.site.reader import load_site
from sim_hw.studies.backtest import backtest
from sim_hw.studies.catalogue import with_battery
from sim_hw.studies.minimum import (
    Events,
    backup_size,
    diesel_off_size,
    fleet_ramp_kw_per_min,
    ramp_events,
    smoothing_size,
)
from sim_hw.studies.reports.findings import RED
from sim_hw.studies.reports.minimum import minimum_findings
from tests.sim_hw.studies.support import run, run_json
from tests.support import series_of


def test_published_backup_size():
    backup = run_json("minimum", "four-diesel", "--set", "economics.capacity_decay=0.25")["backup"]
    assert (backup["power_kw"], backup["delivered_kwh"]) == (4000, 1350)
    assert (round(backup["end_of_life_kwh"]), round(backup["energy_kwh"])) == (1423, 1897)


def test_a_slow_start_outweighs_a_short_hold_time():
    settings = {"reserve.hold_s": 60, "battery.round_trip": 0.81, "battery.soc_min": 0.2}
    site = load_site("four-diesel", settings)
    # Ten minutes with nothing, then a triangle: 4,000 kW at 600 kW a minute takes 400 s.
    assert backup_size(site, site.battery).end_of_life_kwh == pytest.approx(4000 * 800 / 3600 / 0.9 / 0.8)


def test_events_are_what_the_gensets_cannot_follow():
    series = series_of(60, load_kw=[3000, 5000, 5000, 5000, 5000, 4000, 4000, 4100])
    events = ramp_events(load_site("four-diesel"), series, 600)
    assert events.peak_kw.tolist() == [1400, -400]
    assert events.energy_kwh == pytest.approx([(1400 + 800 + 200) / 60, -400 / 60])


def test_wind_that_is_curtailed_anyway_makes_no_event():
    series = series_of(60, load_kw=[3000] * 3, wind_kw=[2000, 9000, 2000])
    assert len(ramp_events(load_site("four-diesel"), series, 600).peak_kw) == 0


def test_nine_events_in_ten_fit_in_power_and_energy_at_once():
    site = load_site("four-diesel", {"battery.round_trip": 1.0})
    events = Events(*np.random.default_rng(0).uniform(1, 100, (2, 200)))
    size = smoothing_size(site, site.battery, events, 600, 0.9)
    fitting = (events.peak_kw <= size.discharge_kw) & (events.energy_kwh <= size.end_of_life_kwh)
    assert fitting.sum() in (180, 181)
    assert (size.charge_kw, size.handled_share) == (0, fitting.mean())


def test_the_ramp_is_that_of_the_fewest_gensets_or_the_sites_gentler_one():
    assert fleet_ramp_kw_per_min(load_site("four-diesel", {"island.min_online": 2})) == 1200
    assert fleet_ramp_kw_per_min(load_site("four-diesel", {"smoothing.ramp_kw_per_min": 200})) == 200
    assert fleet_ramp_kw_per_min(load_site("five-diesel")) is None


def test_a_coarse_series_does_not_clear_the_battery_for_smoothing():
    text = run("minimum", "four-diesel").stdout
    assert "Steps of 10 min hide most fast ramps" in text and "enough for both" not in text


def test_a_named_series_must_exist_even_with_no_ramp_limit(tmp_path):
    with pytest.raises(InputError, match=r"none\.csv"):
        run("minimum", "terceira", "--series", tmp_path / "none.csv")


def test_a_wind_farm_has_nothing_to_back_up():
    with pytest.raises(InputError, match="studies gensets"):
        run("minimum", "wind-farm")


def test_backup_needs_no_more_power_than_the_load_of_the_series():
    assert run_json("minimum", "village")["backup"]["power_kw"] == 397  # its largest genset has 420 kW
    assert "too small for backup: it lacks 147 kW of power." in run("minimum", "village").stdout


@pytest.mark.parametrize(("power_kw", "energy_kwh", "first"), [(250, 500, "Power"), (500, 50, "Energy")])
def test_what_is_short_is_plotted_first_and_in_red(power_kw, energy_kwh, first):
    site = load_site("village", {"battery.power_kw": power_kw, "battery.energy_kwh": energy_kwh})
    series = series_of(load_kw=[300, 397])
    parts = minimum_findings(site, series, backup_size(site, site.battery, series), None, None, []).parts
    short, enough = (chart.traces[0]["marker"]["color"] for chart in parts[1:3])
    assert parts[1].title.startswith(first) and RED in short and RED not in enough


def test_the_size_for_diesel_off_is_just_enough_for_the_controller_to_stop_the_last_genset():
    site = load_site("diesel-off", {"control.strategy": "multifunction", "economics.capacity_decay": 0})
    series = series_of(600, load_kw=[6000] * 12, wind_kw=[11000] * 12)
    size = diesel_off_size(site, site.battery, series)

    def off_hours(power_share, energy_share):
        sized = with_battery(site, power_share * size.power_kw, energy_share * size.energy_kwh, size.modules)
        return summarise(backtest(sized, series))["diesel_off_hours"]

    assert size.power_kw > 6000 * 4 / 3
    assert off_hours(1.001, 1.001) > 1 and off_hours(0.98, 2) == off_hours(2, 0.9) == 0
