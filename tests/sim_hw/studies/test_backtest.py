import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.errors import InputError
from controller.planning.rolling import UnsoundPlanError
from controller.planning.summary import summarise
from controller.series.inputs import load_inputs
from sim_hw.studies.backtest import backtest
from tests.controller.control.rig import site_of
from tests.controller.control.sites import sites
from tests.sim_hw.studies.islands import wandering
from tests.sim_hw.studies.support import HERE, run
from tests.support import bessctl_json, series_of


def summary_of(site, path=None, step_s=None):
    return summarise(backtest(*load_inputs(site, path, None, print), step_s))


@given(sites(), st.integers(0, 1000))
def test_energy_balances_and_the_plant_stays_within_its_limits(site, seed):
    random, step_s, battery = np.random.default_rng(seed), site.control.cycle_s, site.battery
    load_kw = random.uniform(0.1, 0.9, 30) * sum(unit.spec.max_kw for unit in site.units)
    wind_kw = random.uniform(0, site.wind.rated_kw, 30)
    series = series_of(step_s, load_kw=load_kw, wind_kw=wind_kw, price_per_mwh=random.uniform(-20, 200, 30))
    ran = backtest(site, series, step_s)
    supplied_kw = ran.genset_kw.sum(axis=1) + ran.battery_kw + ran.wind_kw + ran.unserved_kw
    assert supplied_kw == pytest.approx(load_kw + ran.export_kw + ran.dump_kw, abs=1e-3)
    cells_kw = ran.battery_kw * battery.round_trip ** np.where(ran.battery_kw > 0, -0.5, 0.5)
    assert ran.soc == pytest.approx(
        battery.soc_start - cells_kw.cumsum() * step_s / 3600 / battery.energy_kwh
    )
    assert battery.soc_min - 1e-9 <= ran.soc.min() <= ran.soc.max() <= battery.soc_max + 1e-9
    assert np.abs(ran.battery_kw).max() <= battery.power_kw + 1e-6
    assert ran.export_kw.max() <= (site.grid.export_limit_kw if site.grid else 0) + 1e-6
    if site.units:
        assert ran.online.any(axis=1).all()
        assert (ran.genset_kw <= [unit.spec.max_kw + 1e-6 for unit in site.units]).all()


@pytest.mark.parametrize(
    ("name", "strategy", "load_kw", "wind_kw"),
    [
        ("wind-farm", "curtailment", 0, 30000),
        ("wind-farm", "economic", 0, 30000),
        ("terceira", "priority", 16000, 6000),
        ("four-diesel", "multifunction", 5000, 3000),
    ],
)
def test_the_past_does_not_depend_on_the_future(name, strategy, load_kw, wind_kw):
    # The futures part at 11:00 on the second day, an hour before the third day's prices are published.
    parting, third_day = 35 * 6, 47 * 6

    def run(future_seed):
        def column(seed, mean, row):
            past, future = (wandering(each, 432, mean, mean / 4, 12) for each in (seed, seed + future_seed))
            return np.concatenate([past[:row], future[row:]])

        loads, winds = column(1, load_kw, parting), column(2, wind_kw, parting)
        series = series_of(600, load_kw=loads, wind_kw=winds, price_per_mwh=column(3, 80, third_day))
        ran = backtest(site_of(name, strategy), series, 600)
        return np.column_stack([ran.battery_kw, ran.wind_kw, ran.genset_kw])

    one, other = run(10), run(20)
    assert (one[:parting] == other[:parting]).all()
    assert (one[parting:] != other[parting:]).any()


def test_a_genset_comes_online_after_its_start_time_and_foresight_starts_it_early():
    series = series_of(300, load_kw=[7000] * 24 + [11000] * 12)
    blind, seeing = (backtest(site_of("terceira"), series, 300, foresight=known) for known in (False, True))
    assert blind.online.sum(axis=1).tolist() == [2] * 26 + [3] * 10
    assert seeing.online.sum(axis=1).tolist() == [2] * 24 + [3] * 12


def test_economic_needs_prices():
    with pytest.raises(InputError, match="needs prices"):
        backtest(site_of("wind-farm", "economic"), series_of(wind_kw=[1000]))


def test_a_step_may_not_outlast_the_series():
    with pytest.raises(InputError, match="outlasts the series of 2 h"):
        backtest(site_of("terceira"), series_of(load_kw=[11000] * 2), 86400)


def test_a_step_may_not_stretch_the_series():
    with pytest.raises(InputError, match=r"2 h is 1\.6 steps of 4500 s"):
        backtest(site_of("terceira"), series_of(load_kw=[11000] * 2), 4500)
    assert len(backtest(site_of("terceira"), series_of(load_kw=[11000] * 2), 70).soc) == 103


@pytest.mark.parametrize("strategies", ["priority", "priority,priority-reserve"])
def test_a_command_tells_of_unsound_plans_in_a_warning_line(monkeypatch, strategies):
    def unsound(request):
        raise UnsoundPlanError("nonsense")

    monkeypatch.setattr("sim_hw.studies.backtest.make_plan", unsound)
    result = run("simulate", "terceira", "--strategy", strategies, "--step", 3600, *HERE)
    assert result.stderr.startswith("warning: 24 plans failed their check")


def test_an_unsound_plan_is_set_aside_with_a_warning_as_on_site(monkeypatch):
    def unsound(request):
        raise UnsoundPlanError("priority: period 1: nonsense")

    monkeypatch.setattr("sim_hw.studies.backtest.make_plan", unsound)
    with pytest.warns(UserWarning, match="2024-01-01 00:00.*nonsense") as caught:
        ran = backtest(site_of("terceira"), series_of(load_kw=[11000] * 3))
    assert (len(caught), ran.unserved_kw.sum()) == (1, 0)


@pytest.mark.parametrize(("load_kw", "wind_kw"), [(5500, 3000), (6500, 1500), (6000, 4000)])
def test_in_a_gusty_hour_the_battery_spares_each_genset_nine_in_ten_steep_ramps(load_kw, wind_kw):
    series = series_of(2, load_kw=np.full(1800, load_kw), wind_kw=wandering(7, 1800, wind_kw, 1100, 45))

    def too_steep(**settings):
        ran = backtest(site_of("four-diesel", **settings), series)
        minute_kw = np.abs(ran.genset_kw[30:] - ran.genset_kw[:-30]) * (ran.online[30:] & ran.online[:-30])
        return (minute_kw.max(axis=1) > 600.5).sum()

    without = too_steep(battery=None)
    assert without > 30
    assert too_steep() <= 0.1 * without


def test_priority_keeps_to_the_cycle_budget():
    days = 21
    wind_kw = np.tile([0, 0, 0, 6000, 6000, 6000], 4 * days)
    series = series_of(load_kw=np.full(24 * days, 9000), wind_kw=wind_kw, reserve_kw=np.full(24 * days, 1000))
    kept, free = (
        summarise(backtest(site_of("terceira", "priority", **settings), series, 3600))["cycles"]
        for settings in ({}, {"battery__warranty": None})
    )
    allowed = 500 * (days + 7) / 365
    assert allowed - 2 < kept <= allowed < free - 10


@pytest.mark.parametrize(("strategy", "gain"), [("curtailment", 19_734), ("economic", 357_269)])
def test_the_wind_farm_rules_gain_what_the_reference_does(field_data, strategy, gain):
    site, series = load_inputs(
        site_of("wind-farm", strategy), field_data / "years/wind_farm_2014.csv", None, print
    )
    without = (np.minimum(series["wind_kw"], 50000) * series["price_per_mwh"]).sum() / 6000
    assert without == pytest.approx(5_155_947, abs=1)
    summary = summarise(backtest(site, series))
    assert summary["revenue"] - summary["wear_cost"] - without == pytest.approx(gain, rel=0.02)


def test_multifunction_comes_near_perfect_knowledge_of_a_real_year(field_data):
    summary = summary_of(site_of("four-diesel"), field_data / "years/el_hierro_2017.csv", 600)
    assert summary["unserved_mwh"] == 0
    assert summary["cost"] == pytest.approx(4_752_488, rel=0.03)
    assert summary["reserve_short_hours"] < 0.009 * 8760


def test_simulate_runs_terceira_through_a_real_year(field_data, tmp_path):
    _, *rows = (line.split(",") for line in (field_data / "years/el_hierro_2017.csv").read_text().split())
    path = tmp_path / "year.csv"
    path.write_text(
        "time,load_kw,wind_kw\n" + "".join(f"{at},{4 * float(kw)},{wind}\n" for at, kw, wind in rows)
    )
    # By the hour, to be quick. The benchmark runs every row.
    summary = bessctl_json("simulate", "terceira", "--series", path, "--step", 3600)
    assert (summary["hours"], summary["unserved_mwh"]) == (8760, 0)
    assert summary["load_mwh"] == pytest.approx(4 * 45_193, rel=1e-4)
