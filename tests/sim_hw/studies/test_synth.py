from zoneinfo import ZoneInfo

import numpy as np
import pytest

from controller.errors import InputError
from controller.series.inputs import load_inputs
from controller.site.reader import load_site
from sim_hw.studies.synth import synthesise
from tests.sim_hw.studies.support import YEAR, run, run_json
from tests.support import NEW_YEAR_2024_S, series_of

UTC = ZoneInfo("UTC")


@pytest.fixture(scope="module")
def record():
    return load_inputs(load_site("terceira"), YEAR, None, print)[1]


@pytest.fixture(scope="module")
def made(record):
    return synthesise(record, UTC, NEW_YEAR_2024_S, 2 * 8760, 60, 0.1, seed=3)


def hourly(series, name):
    return series[name].reshape(-1, round(3600 / series.step_s)).mean(axis=1)


def assert_like(record, made, name):
    before, after = hourly(record, name), hourly(made, name)
    assert after.mean() == pytest.approx(before.mean(), rel=0.02)
    assert after.std() == pytest.approx(before.std(), rel=0.07)
    assert after.reshape(-1, 24).mean(axis=0) == pytest.approx(before.reshape(-1, 24).mean(axis=0), rel=0.07)
    for lag, tolerance in ((1, 0.04), (6, 0.1), (24, 0.12)):
        was, now = (np.corrcoef(values[lag:], values[:-lag])[0, 1] for values in (before, after))
        assert now == pytest.approx(was, abs=tolerance)


@pytest.mark.parametrize("name", ["load_kw", "wind_kw"])
def test_mean_daily_shape_and_persistence_are_the_records(record, made, name):
    assert_like(record, made, name)
    assert record[name].min() <= made[name].min() and made[name].max() <= record[name].max()


def test_the_same_holds_for_a_real_island(field_data):
    record = load_inputs(load_site("four-diesel"), field_data / "years/el_hierro_2017.csv", None, print)[1]
    made = synthesise(record, UTC, NEW_YEAR_2024_S, 2 * 8760, 600, 0.1, seed=0)
    assert_like(record, made, "load_kw")
    assert_like(record, made, "wind_kw")


def test_weekends_and_seasons_stay_where_they_are(record, made):
    days = hourly(made, "load_kw")[: 364 * 24].reshape(52, 7, 24).mean(axis=(0, 2))  # from a Monday
    assert days[6] / days[2] == pytest.approx(0.88, abs=0.02)
    wind = hourly(made, "wind_kw")[:8760].reshape(365, 24)
    assert wind[:59].mean() > 1.3 * wind[181:243].mean()


def test_it_is_no_copy_of_the_record(record, made):
    assert np.corrcoef(hourly(made, "wind_kw")[:8760], hourly(made, "wind_kw")[8760:])[0, 1] < 0.3
    assert np.corrcoef(hourly(made, "wind_kw")[:8760], record["wind_kw"])[0, 1] < 0.3


def test_gusts_are_white_noise_of_the_stated_size():
    record = series_of(wind_kw=[8000] + [4000] * 47)
    calm, gusty = (
        synthesise(record, UTC, NEW_YEAR_2024_S, 240, 60, share, 0)["wind_kw"] for share in (0, 0.1)
    )
    noise = (gusty - calm)[calm == 4000]
    assert noise.std() == pytest.approx(400, rel=0.05)
    assert abs(np.corrcoef(noise[1:], noise[:-1])[0, 1]) < 0.05


def test_the_seed_decides_and_the_file_reads_back(tmp_path):
    paths = [tmp_path / name for name in ("a.csv", "b.csv", "c.csv")]
    for path, seed in zip(paths, (1, 1, 2), strict=True):
        result = run_json("synth", "wind-farm", "--years", 3 / 365, "--seed", seed, "--output", path)
    assert paths[0].read_bytes() == paths[1].read_bytes() != paths[2].read_bytes()
    series = load_inputs(load_site("wind-farm"), paths[2], None, pytest.fail)[1]
    assert (len(series), series.step_s, result["rows"]) == (4320, 60, 4320)
    assert series["wind_kw"].mean() == pytest.approx(result["columns"]["wind_kw"]["made"]["mean"], abs=0.1)


def test_it_never_overwrites_its_record(tmp_path):
    path = tmp_path / "record.csv"
    path.write_text("time,load_kw\n2024-01-01T00:00Z,4500\n2024-01-01T01:00Z,4500\n")
    with pytest.raises(InputError, match="already uses that file"):
        run("synth", "four-diesel", "--series", path, "--output", path)
    with pytest.raises(InputError, match="shorter than a day"):
        run("synth", "four-diesel", "--series", path, "--output", tmp_path / "made.csv")
    assert not (tmp_path / "made.csv").exists()
