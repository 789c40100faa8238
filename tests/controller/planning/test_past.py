import json

import numpy as np
import pytest

from controller.planning.past import LEADS_S, Past, forecast_column
from controller.runtime.state import past_document, restored_past
from tests.controller.control.rig import site_of, snapshot_of
from tests.support import NEW_YEAR_2024_S, series_of

FARM = site_of("wind-farm", "optimal")


def listen(past, hours):
    """Each hour brings a forecast whose speeds say how many hours ahead they are."""
    for hour in hours:
        past.add(snapshot := snapshot_of(FARM, wind_kw=1000, at_s=3600 * hour))
        past.hear(snapshot.utc_s, series_of(3600, snapshot.utc_s, wind_speed_ms=np.arange(30)))
    return past


@pytest.mark.parametrize("lead_s", LEADS_S)
def test_it_keeps_what_was_forecast_at_each_lead_and_through_a_restart(lead_s):
    lead_h, name = int(lead_s / 3600), forecast_column("wind_speed_ms", lead_s)
    before = listen(Past(3600), range(41)).series()
    np.testing.assert_equal(before[name], [np.nan] * lead_h + [lead_h] * (40 - lead_h))
    past = Past(3600)
    past.restore(restored_past(json.loads(json.dumps(past_document(before)))))
    after = listen(past, range(40, 71)).series()
    assert after.start_s == NEW_YEAR_2024_S
    np.testing.assert_equal(after[name], [*before[name], *before[name][:30]])


def test_a_load_that_is_only_guessed_is_not_learnt():
    past = Past(600)
    for row in range(3):
        past.add(snapshot_of(FARM, 300, at_s=600 * row)._replace(is_load_guessed=row == 1))
    np.testing.assert_equal(past.series()["load_kw"], [300, np.nan])
