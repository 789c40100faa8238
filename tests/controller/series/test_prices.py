import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.errors import InputError
from controller.series.periods import even_periods, merged
from controller.series.prices.reader import read_prices
from tests.controller.series.files import a44, a44_series, omie_columns, omie_rows, source_of, utc

DAY = ("2024-01-14T23:00", "2024-01-15T23:00")


def prices_in(path, content=None, **settings):
    return read_prices(source_of(path, content, **settings)).periods.as_series("price")


@pytest.mark.parametrize("layout", [omie_rows, omie_columns])
@pytest.mark.parametrize(
    ("day", "periods", "start", "step_s"),
    [
        ("2024-01-15", 24, "2024-01-14 23:00", 3600),
        ("2024-03-31", 23, "2024-03-30 23:00", 3600),
        ("2024-10-27", 25, "2024-10-26 22:00", 3600),
        ("2025-10-26", 100, "2025-10-25 22:00", 900),
        ("2026-03-29", 92, "2026-03-28 23:00", 900),
    ],
)
def test_omie_days_run_from_midnight_in_madrid(tmp_path, layout, day, periods, start, step_s):
    values = [n - 2.5 for n in range(periods)]
    portugal = prices_in(tmp_path / "day.1", layout(day, values).encode("latin-1"), timezone="Europe/Lisbon")
    assert (portugal.start_s, portugal.step_s, list(portugal["price"])) == (utc(start), step_s, values)
    assert prices_in(tmp_path / "day.1", price_zone="Spain")["price"][0] == 97.5
    assert prices_in(tmp_path / "day.1", columns={"price_per_mwh": "Spain"})["price"][0] == 97.5


def test_old_omie_files_are_in_cents(tmp_path):
    content = omie_columns("2009-06-01", [3.997] * 24, "Cent/kWh")
    assert prices_in(tmp_path / "day.txt", content, price_zone="PT")["price"][0] == 39.97


@pytest.mark.parametrize(
    "content",
    [
        omie_rows("2024-01-15", range(24)),
        omie_columns("2024-01-15", range(24)),
        a44(a44_series(*DAY, "PT60M", {n + 1: n for n in range(24)})),
    ],
    ids=["rows", "columns", "xml"],
)
def test_a_file_cut_anywhere_is_refused_or_whole(tmp_path, content):
    refused = 0
    for size in range(0, len(content), 7):
        try:
            assert list(prices_in(tmp_path / "day", content[:size], price_zone="PT")["price"]) == list(
                range(24)
            )
        except InputError:
            refused += 1
    assert refused > 0.9 * len(content) / 7


def test_a_folder_takes_revisions_and_mixed_resolutions(tmp_path):
    (tmp_path / "marginalpdbc_20250930.10").write_text(omie_rows("2025-09-30", [7] * 24))
    (tmp_path / "marginalpdbc_20250930.9").write_text(omie_rows("2025-09-30", [5] * 24))
    (tmp_path / "INT_PBC_EV_H.TXT").write_text(omie_columns("2025-10-01", range(96)), encoding="utf-8")
    (tmp_path / "next.part").write_text("MARG")
    series = prices_in(tmp_path, price_zone="PT")
    assert (series.step_s, list(series["price"])) == (900, [7] * 96 + list(range(96)))
    (tmp_path / "marginalpdbc_20251001.1").write_text(omie_rows("2025-10-01", [1] * 96))
    with pytest.raises(InputError, match=r"INT_PBC_EV_H.TXT and marginalpdbc_20251001.1 give different"):
        prices_in(tmp_path, price_zone="PT")


def test_a44_repeats_resolutions_and_second_auctions(tmp_path):
    content = a44(
        a44_series(*DAY, "PT60M", {1: 10, 3: -5.5}),
        a44_series(*DAY, "PT15M", {1: 999}, sequence=2),
        a44_series(DAY[1], "2024-01-16T00:00", "PT15M", {1: 1, 2: 2, 3: 3, 4: 4}, curve="A01"),
    )
    series = prices_in(tmp_path / "day.xml", content)
    assert (series.start_s, list(series["price"])) == (utc(DAY[0]), [10] * 8 + [-5.5] * 88 + [1, 2, 3, 4])


def test_entsoe_old_layout_at_both_clock_changes(tmp_path):
    def table(day, *rows):
        lines = (f'"{day} {a:02}:00 - {day} {a + 1:02}:00","{price}","EUR"\n' for a, price in rows)
        return '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|ES"\n' + "".join(lines)

    spring = prices_in(tmp_path / "es.csv", table("31.03.2024", (1, 1.5), (2, ""), (3, 2), (4, "-")))
    assert (spring.start_s, list(spring["price"])) == (utc("2024-03-31 00:00"), [1.5, 2])
    autumn = prices_in(
        tmp_path / "es.csv", table("27.10.2024", (1, 1), (2, 2), (2, 3), (3, 4)), timezone="UTC"
    )
    assert (autumn.start_s, list(autumn["price"])) == (utc("2024-10-26 23:00"), [1, 2, 3, 4])


def test_entsoe_new_layout(tmp_path):
    header = '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"\n'
    periods = ["02:45:00 (CEST) - 05/10/2025 02:00:00 (CET)", "02:00:00 (CET) - 05/10/2025 02:15:00"]
    rows = [
        f'"05/10/2025 {period}","BZN|DE-LU","Sequence Sequence {auction}","{10 * auction + n}","77"\n'
        for n, period in enumerate(periods)
        for auction in (1, 2)
    ]
    series = prices_in(tmp_path / "de.csv", header + "".join(rows), price_zone="Germany")
    assert (series.start_s, series.step_s, list(series["price"])) == (utc("2025-10-05 00:45"), 900, [10, 11])


def test_smard_is_on_german_time_wherever_the_site_is(tmp_path):
    content = (
        "\ufeffDatum von;Datum bis;Deutschland/Luxemburg [€/MWh] Original;Österreich [€/MWh] Original\n"
        "01.07.2024 00:00;01.07.2024 01:00;1.000,50;-0,01\n01.07.2024 01:00;01.07.2024 02:00;2,00;3,00\n"
    )
    series = prices_in(tmp_path / "smard.csv", content, price_zone="DE-LU", timezone="Europe/Lisbon")
    assert (series.start_s, list(series["price"])) == (utc("2024-06-30 22:00"), [1000.5, 2])
    assert list(prices_in(tmp_path / "smard.csv", price_zone="AT")["price"]) == [-0.01, 3]
    english = (
        "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions\n"
        "Jul 1, 2024 12:00 AM;Jul 1, 2024 12:15 AM;1,000.50\nJul 1, 2024 12:15 AM;Jul 1, 2024 12:30 AM;2.00\n"
    )
    series = prices_in(tmp_path / "smard.csv", english)
    assert (series.start_s, series.step_s, series["price"][0]) == (utc("2024-06-30 22:00"), 900, 1000.5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (omie_rows("2024-03-31", range(24)), "24 periods, but 2024-03-31 has 23 or 92"),
        (omie_rows("2024-01-15", range(24)).replace(";15;7;", ";15;8;"), "line 8: expected period 7"),
        (a44(a44_series(*DAY, "PT60M", {1: 10}, curve="A01")), "lacks position 2"),
        (a44(a44_series(*DAY, "PT60M", {2: 10})), "lacks position 1"),
        (a44(a44_series(*DAY, "PT60M", {1: 1, 25: 1})), "bad point"),
        (a44(a44_series(*DAY, "PT60M", {1: "NaN"})), "bad point"),
        (a44(a44_series(*DAY, "PT60M", {1: 1}), a44_series(*DAY, "PT15M", {1: 2})), "two different prices"),
        (a44(a44_series(DAY[0], "2124-01-01T00:00", "PT1M", {1: 1})), "does not divide"),
        (a44().replace("A44", "A65"), "type 'A65'"),
        ("<Ack><Reason><text>No matching data</text></Reason></Ack>", "No matching data"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("<a>" * 100_000, "nested more than 16"),
        ("time,spot\n2024-01-15T00:00Z,1\n", "not a price file.*--column price_per_mwh=HEADER"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        prices_in(tmp_path / "prices", content)


def test_a_zone_that_the_file_lacks(tmp_path):
    with pytest.raises(InputError, match="no prices for the zone 'FR'; it holds PT, ES"):
        prices_in(tmp_path / "day.1", omie_rows("2024-01-15", range(24)), price_zone="FR")


PARTS = st.tuples(st.integers(0, 20), st.integers(1, 4), st.integers(1, 5), st.integers(0, 2))


@given(st.lists(PARTS, min_size=1, max_size=5))
def test_the_highest_revision_and_then_the_last_part_holds_every_second(parts):
    expected = {}
    for n, (start, step, count, _) in sorted(enumerate(parts), key=lambda part: part[1][3]):
        expected |= dict.fromkeys(range(start, start + step * count), n)
    whole, _ = merged(
        [even_periods(a, step, [n] * count, rev) for n, (a, step, count, rev) in enumerate(parts)]
    )
    found = [(s, value) for a, b, value, _ in zip(*whole, strict=True) for s in range(int(a), int(b))]
    assert found == sorted(expected.items())


def test_a44_on_one_long_line_and_with_a_comma_for_thousands(tmp_path):
    points = {1: "1,234.50"} | dict.fromkeys(range(2, 19201), 5)
    content = a44(a44_series("2024-01-01T00:00", "2024-07-19T00:00", "PT15M", points)).replace("\n", "")
    periods = read_prices(source_of(tmp_path / "prices.xml", content)).periods
    assert (len(content) > 1_000_000, periods.values[0], len(periods.values)) == (True, 1234.5, 19200)
