"""Real files against counts and sums that were taken without this reader."""

import pytest

from controller.errors import InputError
from controller.series.description import describe
from controller.series.prices.doubts import doubts_about
from controller.series.prices.tables import read_market_table
from controller.series.table_file import read_table
from tests.controller.series.files import source_of


@pytest.mark.parametrize(
    ("pattern", "zone", "rows", "column", "header", "total"),
    [
        ("Jan_Mar*", "Atlantic/Canary", 12953, "load_kw", "demand", 65639.9),
        ("Jan_Mar*", None, 12953, "wind_kw", "wind", 43233.0),
        ("Chevak*", "America/Anchorage", 3921, "load_kw", "Village Load", 1481721.9),
        ("Chevak*", None, 3921, "wind_kw", "Wind Output", 182937.1),
        ("Realisierter*", None, 35136, "load_kw", "Netzlast", 465500907.5),
        ("campbell*", None, 188, "wind_speed_ms", "Spd80mN", 1798.18),
        ("sunlab*", None, 10078, "wind_speed_ms", "Wind Velocity", 25164.6),
    ],
)
def test_series(field_data, pattern, zone, rows, column, header, total):
    found = describe(
        source_of(next(field_data.glob(f"as_saved/{pattern}")), columns={column: header}, timezone=zone)
    )
    assert (found["rows"], found["columns"][column]["sum_as_written"]) == (
        rows,
        pytest.approx(total, abs=0.01),
    )


def test_real_forecasts(field_data):
    found = describe(source_of(field_data / "years/gefcom_farm_4_forecasts.csv"))
    assert (found["rows"], found["warnings"]) == (35040, [])
    assert found["columns"]["wind_speed_ms"]["sum"] == pytest.approx(152592.64)


def test_misstamped_rows_are_named(field_data):
    with pytest.raises(InputError, match=r"6 repeated times.*2017-10-29 10:00.*2017-10-29 10:50"):
        describe(source_of(field_data / "as_saved/Oct_Dec_17.csv", timezone="Atlantic/Canary"))


@pytest.mark.parametrize(
    ("pattern", "zone", "rows", "total"),
    [
        ("omie/*20250511.1", "PT", 24, 167.01),
        ("omie/*20250511.1", "ES", 24, 52.94),
        ("omie/*20250930.1", None, 24, 1987.24),
        ("omie/*20251001.1", "PT", 96, 8361.00),
        ("omie/INT_PBC*", "PT", 96, 8361.00),
        ("omie/INT_PBC*", "ES", 96, 8359.20),
        ("omie/*20251026.1", None, 100, 5127.97),
        ("omie/PrecioMD*", "ES", 23, 445.56),
        ("omie/PMD*", "ES", 24, 919.48),
        ("entsoe/BE*", "BE", 216, 3694.72 + 7066.28 + 1691.96),
        ("entsoe/DE*", None, 48, 1317.55 + 2009.28),
        ("entsoe/ES*", "ES", 6647, 350712.87),
        ("entsoe/GUI*", "FI", 8784, 400289.29),
        ("Gro*", "Germany", 8784, 689649.70),
    ],
)
def test_prices(field_data, pattern, zone, rows, total):
    found = describe(source_of(next(field_data.glob(f"prices/{pattern}")), price_zone=zone))
    assert (found["rows"], found["columns"]["price_per_mwh"]["sum"]) == (
        rows,
        pytest.approx(total, abs=0.005),
    )


@pytest.mark.parametrize("pattern", ["Gro*", "entsoe/ES*", "entsoe/GUI*"])
def test_no_real_day_is_doubted(field_data, pattern):
    source = source_of(next(field_data.glob(f"prices/{pattern}")))
    for prices in read_market_table(source, read_table(source)).values():
        assert doubts_about(prices, None, "€") == []
