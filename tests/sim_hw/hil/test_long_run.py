"""The same day over Modbus and called directly."""

import pytest

from controller.planning.summary import summarise
from controller.series.inputs import load_inputs
from controller.site.reader import load_site
from sim_hw.hil.long_run import long_run
from sim_hw.hil.virtual_time import run_in_virtual_time
from sim_hw.studies.backtest import backtest

ON_ONE_LINE = {
    f"devices.{name}.{key}": value
    for unit, name in enumerate(("B1", "wind"), 1)
    for key, value in (("address", "/dev/serial/by-id/line"), ("unit", unit))
}


@pytest.mark.parametrize(
    ("name", "strategy", "settings"),
    [
        ("terceira", "priority-reserve", ON_ONE_LINE),
        ("terceira", "priority", {}),
        ("wind-farm", "economic", ON_ONE_LINE),
        ("wind-farm", "curtailment", {}),
        ("wind-farm", "optimal", {}),
        ("five-diesel", "weekly", {}),
        ("four-diesel", "multifunction", {}),
        ("four-diesel", "optimal", {}),
    ],
)
def test_a_day_over_modbus_agrees_with_the_backtest(name, strategy, settings):
    site, series = load_inputs(
        load_site(name, {"control.strategy": strategy, **settings}), None, None, pytest.fail
    )

    async def over_modbus():
        async with long_run(site, series, 600, lambda event: None) as run:
            async for _ in run.steps():
                pass
            assert run.schedule().export_kw.max() < 50_000.05
            return summarise(run.schedule())

    live, direct = run_in_virtual_time(over_modbus()), summarise(backtest(site, series, 600))
    assert live["charged_mwh"] > 0
    for key in ("revenue" if site.grid else "cost", "curtailed_mwh"):
        assert live[key] == pytest.approx(direct[key], rel=0.01, abs=0.01), key
