"""Wind speeds, power curves and forecasts."""

import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.errors import InputError
from controller.series.description import describe
from controller.series.inputs import load_inputs
from controller.series.issued import load_forecasts
from controller.series.series import Series
from controller.site.reader import load_site
from tests.controller.series.files import hourly, source_of, utc
from tests.controller.series.test_folder_feeds import NOON, Feed

CURVE = {"wind.power_curve": [[3, 0], [8, 800], [13, 2000], [25, 2000]], "wind.rated_kw": 60000}
MIDNIGHT = utc("2024-01-15 00:00")


def on_speeds(tmp_path, header, speeds, **settings):
    (tmp_path / "speeds.csv").write_text(hourly(f"{header},price_per_mwh", [f"{v},50" for v in speeds]))
    warnings = []
    series = load_inputs(load_site("wind-farm", settings), tmp_path / "speeds.csv", None, warnings.append)[1]
    return series, "\n".join(warnings)


def test_one_turbines_curve_gives_the_parks_power(tmp_path):
    series, warnings = on_speeds(tmp_path, "wind_speed_ms", [2, 5.5, 13, 25, 25.1], **CURVE)
    assert (list(series["wind_kw"]), warnings) == ([0, 12000, 60000, 60000, 0], "")
    lossy = on_speeds(tmp_path, "wind_speed_ms", [13, 13], **CURVE, **{"wind.loss_share": 0.1})[0]
    assert list(lossy["wind_kw"]) == [54000, 54000]


@pytest.mark.parametrize(
    ("header", "speed", "height"),
    [("wind_speed_ms", 4, {"wind.speed_height_m": 10}), ("wind_speed_10m_km_h", 14.4, {})],
)
def test_speeds_are_taken_to_the_hub(tmp_path, header, speed, height):
    # Sixteen times as high is twice as fast.
    settings = CURVE | height | {"wind.hub_height_m": 160, "wind.shear": 0.25}
    series, warnings = on_speeds(tmp_path, header, [speed] * 2, **settings)
    assert (series["wind_speed_ms"][0], series["wind_kw"][0]) == pytest.approx((8, 24000))
    assert warnings == ""


def test_doubts_about_speeds_are_told(tmp_path):
    with pytest.raises(InputError, match=r"wind speeds but no wind power; .*wind\.power_curve"):
        on_speeds(tmp_path, "wind_speed_ms", [8, 9])
    assert "set wind.hub_height_m" in on_speeds(tmp_path, "wind_speed_10m (m/s)", [8, 9], **CURVE)[1]
    short = {"wind.power_curve": [[3, 0], [12, 2000]]}
    assert (
        "ends at 12 m/s, so the park stops for 1 h"
        in on_speeds(tmp_path, "wind_speed_ms", [8, 14], **short)[1]
    )


def test_measured_power_counts_before_the_curve(tmp_path):
    assert on_speeds(tmp_path, "wind_speed_ms,wind_kw", ["13,900"] * 2, **CURVE)[0]["wind_kw"][0] == 900


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"wind.power_curve": [[0, 3], [2000, 13]]}, r"write it as \[m/s, kW\]"),
        ({"wind.power_curve": [[8, 800], [3, 0]]}, "must rise"),
        ({"wind.speed_height_m": 10}, "needs hub_height_m"),
    ],
)
def test_a_wrong_curve_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        load_site("wind-farm", settings)


def issued(issues, spelling="%FT%RZ"):
    """By the hour of issue, the speeds for the hours after it."""

    def stamp(hour):
        return datetime.fromtimestamp(MIDNIGHT + 3600 * hour, UTC).strftime(spelling)

    rows = (f"{stamp(at)},{stamp(at + n)},{v}\n" for at, vs in issues.items() for n, v in enumerate(vs, 1))
    return "issued,time,wind_speed_ms\n" + "".join(rows)


def forecasts(tmp_path, content):
    (tmp_path / "forecasts.csv").write_text(content)
    day = Series(MIDNIGHT, 3600, {"wind_kw": [0.0] * 24})
    return load_forecasts(load_site("wind-farm"), tmp_path / "forecasts.csv", day, print)


@given(
    st.dictionaries(st.integers(0, 5), st.lists(st.integers(0, 30), min_size=6, max_size=9), min_size=1),
    st.lists(st.floats(-1, 16), max_size=6),
)
def test_what_is_known_is_the_newest_that_had_been_issued(tmp_path, issues, hours):
    known = forecasts(tmp_path, issued(issues))
    for now_s in (MIDNIGHT + 3600 * hour for hour in hours):
        out = sorted(at for at in issues if MIDNIGHT + 3600 * at <= now_s)
        expected = {at + n: speed for at in out for n, speed in enumerate(issues[at], 1)}
        series = known.as_of(now_s)
        if MIDNIGHT + 3600 * (max(expected, default=-9) + 1) <= now_s:
            assert series is None
        else:
            assert (
                dict(zip((series.times_s - MIDNIGHT) / 3600, series["wind_speed_ms"], strict=True))
                == expected
            )


def test_issues_of_one_row_in_a_spreadsheets_dates(tmp_path):
    known = forecasts(tmp_path, issued({0: [5], 1: [6], 2: [7]}, "%d/%m/%Y %R"))
    assert list(known.as_of(MIDNIGHT + 3600)["wind_speed_ms"]) == [5, 6]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (hourly("wind_speed_ms", [5, 6]), "needs a column 'issued'"),
        (issued({0: [5, 6]}).replace("2024", "2014"), "no forecast is for the series' time"),
        (issued({0: [5, 6]}).replace("2024-01-15T00:00Z", "soon"), "line 2: 'soon' is not a date"),
        (issued({0: [5, 600]}), "line 3: wind_speed_ms is 600"),
    ],
    ids=lambda value: value[:20],
)
def test_forecasts_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        forecasts(tmp_path, content)


def test_forecasts_are_shown_but_are_no_series(tmp_path):
    source = source_of(tmp_path / "forecasts.csv", issued({0: [5] * 24, 12: [7] * 12}))
    found = describe(source)
    assert (found["rows"], found["columns"]["wind_speed_ms"]["sum"], found["warnings"]) == (36, 204, [])
    with pytest.raises(InputError, match="pass it as the forecasts"):
        load_inputs(load_site("wind-farm", CURVE), source.path, None, print)


def test_a_forecast_that_arrives_late_replaces_no_newer_one(tmp_path):
    feed = Feed(tmp_path, "forecasts")
    feed.drop("new.csv", issued({6: [7] * 12}))
    feed.drop("old.csv", issued({0: [5] * 24}))
    assert list(feed.feeds.forecast(NOON)["wind_speed_ms"]) == [7] * 7 + [5] * 6


def test_a_column_of_text_is_no_time_of_issue(tmp_path):
    content = hourly("wind_kw,Reference", ["9000,run 7"] * 24)
    assert Feed(tmp_path, "forecasts").drop("a.csv", content) == {}


def open_meteo(**changes):
    """The clocks went forward at 02:00, but the answer keeps its one offset."""
    answer = {
        "latitude": 40.0,
        "utc_offset_seconds": 3600,
        "timezone": "Europe/Madrid",
        "hourly_units": {"time": "iso8601", "wind_speed_10m": "km/h", "wind_speed_80m": "km/h"},
        "hourly": {
            "time": [f"2024-03-31T0{hour}:00" for hour in range(1, 6)],
            "wind_speed_10m": [3.6] * 5,
            "wind_speed_80m": [18.0, 36.0, 54.0, 72.0, None],
        },
    }
    return json.dumps(answer | changes)


def test_a_feed_reads_open_meteo_at_the_height_nearest_the_hub(tmp_path):
    feed, start_s = Feed(tmp_path, "forecasts"), utc("2024-03-31 00:00")
    assert "feed.rejected" not in feed.drop("forecast.json", open_meteo(), start_s)
    forecast = feed.feeds.forecast(start_s)
    assert (forecast.start_s, list(forecast["wind_speed_ms"])) == (start_s, pytest.approx([5, 10, 15, 20]))
    site = load_site("wind-farm", CURVE | {"wind.hub_height_m": 20, "wind.shear": 0})
    assert load_inputs(site, feed.folder / "forecast.json", None, print)[1]["wind_speed_ms"][0] == 1


def test_open_meteos_unix_times_and_its_csv(tmp_path):
    values = {"time": [1711843200, 1711846800], "wind_speed_10m": [1, 2]}
    csv = "latitude,utc_offset_seconds,timezone\n40.0,3600,Europe/Madrid\n\ntime,wind_speed_10m (kn)\n"
    for content in (open_meteo(hourly=values), csv + "2024-03-31T01:00,1\n2024-03-31T02:00,2\n"):
        found = describe(source_of(tmp_path / "answer", content))
        assert (found["start"], found["steps"], found["warnings"]) == ("2024-03-31T00:00:00Z", 2, [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"error": true, "reason": "Too many requests"}', "the error 'Too many requests'"),
        (open_meteo()[:-9], "cut short"),
        (f"[{open_meteo()}, {open_meteo()}]", "for one place"),
        (open_meteo(hourly={"time": ["2024-03-31T01:00"], "wind_speed_10m": []}), "lack their times"),
        (open_meteo(utc_offset_seconds=None), "no utc_offset_seconds"),
        ('{"a": ' * 100_000, "not valid JSON"),
        ('{"prices": [1, 2]}', "only as Open-Meteo writes it"),
    ],
    ids=lambda value: value[-12:],
)
def test_other_json_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        describe(source_of(tmp_path / "answer.json", content))
