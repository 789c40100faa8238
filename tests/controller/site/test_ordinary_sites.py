"""The keys of a village, and of a grid site with its own load."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
from click.testing import CliRunner

from controller.cli.main import bessctl
from controller.errors import InputError
from controller.series.import_prices import import_price_at, import_prices
from controller.series.inputs import load_inputs
from controller.series.series import Series
from controller.site.reader import changed, load_site
from controller.site.wiring import wiring

TABLE = "gensets.small.litres_per_h_at_kw"
PRICE = "grid.import_price_per_mwh"


def test_a_table_from_a_known_curve_gives_that_curve():
    rows = [[kw, 6 + 0.2 * kw + 0.0002 * kw**2] for kw in (190, 50, 100, 150)]
    site = changed(load_site("village", {TABLE: rows}), {"name": "again"})
    curve = site.gensets["small"].litres_per_h_at_kw
    assert (curve.a, curve.b, curve.c) == pytest.approx((6, 0.2, 0.0002))
    assert load_site("village", {TABLE: [[50, 15], [150, 35]]}).units[0].curve.c == 0


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([[25, 16.3], [50, 27.6], [100, 52.6]], "not per cent"),
        ([[50, 16], [95, 35], [140, 37], [190, 53]], "off at"),
    ],
)
def test_check_warns_of_a_table_that_cannot_be_right(rows, warning):
    result = CliRunner().invoke(bessctl, ["check", "village", "--json", f"--set={TABLE}={rows}"])
    assert any(warning in line for line in json.loads(result.stdout)["warnings"])


def test_devices_share_what_the_others_leave_of_the_rating():
    ratings_kw = load_site("village", {"devices.WT1.rated_kw": 200}).ratings_kw
    assert [ratings_kw[f"WT{n}"] for n in (1, 2, 3, 4)] == pytest.approx([200, 60, 60, 60])


@pytest.mark.parametrize(
    ("site", "settings", "message"),
    [
        ("village", {TABLE: [[50, 16]]}, "litres_per_h_at_kw: needs at least two rows"),
        ("village", {TABLE: [[50, 16], [100, "27"]]}, "row 2 is"),
        ("village", {TABLE: [[50, 0.33], [100, 0.29]]}, "give litres an hour"),
        ("village", {"devices.WT1.rated_kw": 380}, "leave the others nothing"),
        (
            "village",
            {"devices.PV1.rated_kw": 30, "devices.PV2.rated_kw": 30},
            "add up to 60, but pv.rated_kw is 100",
        ),
        (
            "village",
            {"devices.G1.stages": 2},
            "devices.G1: stages: a device of role 'genset' has no such key",
        ),
        ("village", {"devices.WT1.min_kw": 120}, "WT1.min_kw: it is above the device's rating of 95 kW"),
        ("village", {"devices.WT1.profile": "generic-start-stop-wind"}, "WT1.min_kw: .* set it to 95"),
        ("creamery", {"devices.poi": None}, "needs one at the connection"),
        ("creamery", {PRICE: {"7am": 100}}, "'7am' is not a time of day"),
        ("creamery", {PRICE: "0,14"}, "give one price"),
    ],
)
def test_errors_name_the_key_and_the_cause(site, settings, message):
    with pytest.raises(InputError, match=message):
        wiring(load_site(site, settings))


def test_a_tariff_goes_by_the_local_clock_across_a_change_of_it():
    site = load_site("creamery", {PRICE: {"22:00": 90, "7:30": 180}})
    # Anchorage goes from UTC-9 to UTC-8 on 9 March 2025.
    start_s = datetime(2025, 3, 8, 15, tzinfo=UTC).timestamp()
    prices = import_prices(site, Series(start_s, 3600.0, {"load_kw": np.zeros(26)})).tolist()
    assert prices == pytest.approx([90, 135, *[180] * 14, *[90] * 8, 135, 180])


def test_a_price_from_a_file_outranks_the_tariff_while_it_lasts():
    site, prices = (
        load_site("creamery", {PRICE: 140}),
        Series(0.0, 3600.0, {"import_price_per_mwh": np.ones(1)}),
    )
    assert [import_price_at(site, prices, at_s) for at_s in (0, 3600)] == [1, 140]


@pytest.mark.parametrize("name", ["village", "creamery"])
def test_the_example_series_read_without_a_warning(name):
    warnings = []
    load_inputs(load_site(name), None, None, warnings.append)
    assert warnings == []


@pytest.mark.parametrize("value", ["mailto://me:secret@127.0.0.1", '"mailto://me:secret@127.0.0.1"'])
def test_an_error_never_quotes_a_url(tmp_path, value):
    (tmp_path / "site.toml").write_text(f"notify = {value}\n")
    with pytest.raises(InputError, match="mailto://…") as raised:
        load_site(tmp_path / "site.toml")
    assert "secret" not in str(raised.value)
