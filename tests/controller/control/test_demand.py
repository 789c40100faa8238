"""The month's peak of import."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from controller.control.demand import Demand, import_room_kw, metered
from controller.control.memory import Memory
from controller.control.snapshot import Snapshot
from controller.runtime.state import memory_document, restored_memory
from controller.site.reader import load_site

SITE = load_site("creamery")
MAY_S = datetime(2025, 5, 1, tzinfo=ZoneInfo("America/Anchorage")).timestamp()


def after(imports_kw, start_s, step_s, demand=None):
    demand = demand or Demand()
    for row, import_kw in enumerate(imports_kw, 1):
        demand = metered(SITE, demand, import_kw, start_s + row * step_s, step_s)
    return demand


@pytest.mark.parametrize("step_s", [10, 60, 600, 3600])
def test_the_peak_is_the_highest_mean_of_a_quarter_hour(step_s):
    imports_kw = np.random.default_rng(step_s).uniform(-300, 700, 6 * 3600 // step_s)
    quarters_kw = np.repeat(imports_kw.clip(0), step_s).reshape(-1, 900).mean(axis=1)
    assert after(imports_kw.tolist(), MAY_S, step_s).peak_kw == pytest.approx(quarters_kw.max())


def test_a_month_begins_at_local_midnight():
    april = after([600] * 11, MAY_S - 3600, 300)
    assert (april.month, april.peak_kw) == (202504, 600)
    may = after([600, 90, 90, 90], MAY_S - 300, 300, april)
    assert (may.month, may.peak_kw) == (202505, 90)


def test_a_clock_that_is_not_set_keeps_the_peak():
    may = after([500] * 4, MAY_S, 300)
    assert after([100] * 4, 1000.0, 300, may) == may


def test_the_peak_survives_a_restart():
    may = after([500] * 4, MAY_S, 300)
    memory = Memory()._replace(connection=Memory().connection._replace(demand=may))
    document = memory_document(SITE, memory, Snapshot(MAY_S + 1200, 5.0, 0.0))
    assert restored_memory(SITE, document, MAY_S + 1300, 1.0).connection.demand == may


def test_import_above_the_peak_is_made_up_within_its_quarter_hour():
    demand = after([600], MAY_S, 300)
    assert import_room_kw(demand, 400, MAY_S + 300, 1.0) == pytest.approx(300)
