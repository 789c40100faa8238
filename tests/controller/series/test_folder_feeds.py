import subprocess
import sys
from datetime import date, timedelta

import pytest

from controller.series.folder_feeds import FolderFeeds
from controller.site.reader import load_site
from tests.controller.series.files import a44, a44_series, hourly, omie_rows, utc

NOON = utc("2024-01-15 12:00")
DAY_S = 86400
PRICES = [50 + n for n in range(24)]


class Feed:
    def __init__(self, tmp_path, name, site="wind-farm"):
        self.folder, self.cache = tmp_path / name, tmp_path / "cache"
        self.folder.mkdir()
        self.site = load_site(site, {f"feeds.{name}": str(self.folder)})
        self.restart()

    def restart(self):
        self.feeds = FolderFeeds(self.site, self.cache)

    def drop(self, name, content, utc_s=NOON):
        (self.folder / name).write_text(content)
        return self.problems(utc_s)

    def problems(self, utc_s=NOON):
        return {problem.code: problem.detail for problem in self.feeds.refresh(utc_s)}


@pytest.fixture
def prices(tmp_path):
    feed = Feed(tmp_path, "prices")
    assert feed.drop("day.1", omie_rows("2024-01-15", PRICES)) == {}
    return feed


@pytest.fixture
def forecasts(tmp_path):
    return Feed(tmp_path, "forecasts", "terceira")


def test_the_price_is_the_sites_zone_at_the_markets_hour(prices):
    assert prices.feeds.price_at(NOON) == 63


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (omie_rows("2024-01-15", range(24))[:200], "cut short"),
        ("<html><body>502</body></html>", "web page"),
        (hourly("load_kw", [1, 2]), "not a price file"),
        (
            a44(a44_series("2024-01-15T00:00", "2024-01-16T00:00", "PT60M", {1: 9})).replace("10YPT", "X"),
            "zone",
        ),
        (omie_rows("2024-01-15", [0] * 24), "is 0"),
        (omie_rows("2024-01-15", [price * 1000 for price in PRICES]), "jump in scale"),
        (omie_rows("2024-01-15", [price / 1000 for price in PRICES]), "jump in scale"),
    ],
    ids=lambda value: value[:14],
)
def test_good_prices_outlive_a_bad_file_and_a_restart(prices, content, cause):
    assert cause in prices.drop("day.1", content)["feed.rejected"]
    assert cause in prices.problems()["feed.rejected"]
    prices.restart()
    assert cause in prices.problems()["feed.rejected"]
    assert prices.feeds.price_at(NOON) == 63
    assert prices.drop("day.1", omie_rows("2024-01-15", range(24))) == {}
    assert prices.feeds.price_at(NOON) == 13


def test_real_zero_and_negative_prices_pass(prices):
    assert prices.drop("next.1", omie_rows("2024-01-16", [0] * 20 + [-0.01, -2, 0.1, 0])) == {}
    assert prices.feeds.price_at(NOON + DAY_S) == 0


def test_a_revision_holds_whenever_the_first_issue_arrives(prices):
    prices.drop("day.2", omie_rows("2024-01-15", range(24)))
    prices.restart()
    prices.drop("late.1", omie_rows("2024-01-15", PRICES))
    assert prices.feeds.price_at(NOON) == 13
    prices.drop("by_hand.csv", hourly("price_per_mwh", [40] * 23))
    prices.restart()
    prices.problems()
    assert prices.feeds.price_at(NOON) == 40


def test_an_outage_of_two_days_with_a_restart(prices):
    prices.drop("next.1", omie_rows("2024-01-16", PRICES))
    prices.folder.rename(prices.folder.with_name("gone"))
    prices.restart()
    assert list(prices.problems(NOON + DAY_S)) == ["feed.rejected"]
    assert prices.feeds.price_at(NOON + DAY_S) == 63
    assert "run out at 2024-01-16 23:00 UTC" in prices.problems(utc("2024-01-16 20:00"))["feed.stale"]
    assert "ran out" in prices.problems(NOON + 2 * DAY_S)["feed.stale"]
    assert prices.feeds.price_at(NOON + 2 * DAY_S) is None
    assert len(prices.feeds.prices(NOON + 2 * DAY_S)) == 48


def test_a_missing_day_is_not_made_up(prices):
    prices.drop("later.1", omie_rows("2024-01-17", PRICES))
    assert [prices.feeds.price_at(NOON + n * DAY_S) for n in range(3)] == [63, None, 63]


@pytest.mark.parametrize("wrong_s", [0, utc("2090-01-01 00:00")])
def test_a_file_that_came_while_the_clock_was_wrong_is_not_lost(prices, wrong_s):
    prices.drop("next.1", omie_rows("2024-01-16", PRICES), wrong_s)
    assert prices.problems() == {}
    assert [prices.feeds.price_at(NOON + n * DAY_S) for n in range(2)] == [63, 63]


@pytest.mark.parametrize("damage", ["", "[]", '{"format": 99}'])
def test_a_damaged_cache_is_rebuilt(prices, damage):
    (prices.cache / "prices.json").write_text(damage)
    prices.restart()
    assert (prices.problems(), prices.feeds.price_at(NOON)) == ({}, 63)


def test_a_cache_that_cannot_be_written_is_told_and_does_not_stop_prices(prices):
    prices.cache = prices.folder / "day.1" / "cache"
    prices.restart()
    assert "would not survive a restart" in prices.problems()["feed.rejected"]
    assert prices.feeds.price_at(NOON) == 63


def test_only_some_days_back_are_kept(prices):
    for n in range(1, 40):
        day = date(2024, 1, 15) + timedelta(days=n)
        assert prices.drop(f"{day}.1", omie_rows(str(day), PRICES), NOON + n * DAY_S) == {}
    assert 7 * 24 < len(prices.feeds.prices(NOON + 39 * DAY_S)) < 10 * 24


def test_a_newer_forecast_replaces_the_hours_that_it_covers(forecasts):
    assert "no forecasts" in forecasts.problems()["feed.stale"]
    assert forecasts.drop("a.csv", hourly("load_kw,wind_kw", ["9000,500"] * 24)) == {}
    forecasts.drop("b.csv", "time,wind_kw\n2024-01-15T12:30Z,700\n2024-01-15T13:00Z,800\n")
    forecast = forecasts.feeds.forecast(NOON)
    assert (forecast.start_s, forecast.end_s) == (NOON, NOON + DAY_S / 2)
    assert (list(forecast["wind_kw"][:4]), forecast["load_kw"][3]) == ([500, 700, 800, 500], 9000)
    assert forecasts.feeds.forecast(NOON + DAY_S) is None


def test_an_order_holds_for_its_own_hours_only(forecasts):
    forecasts.drop("a.csv", hourly("wind_kw", [500] * 24))
    assert forecasts.drop("order.csv", hourly("reserve_kw", [6000] * 13)) == {}
    assert [forecasts.feeds.reserve_order_at(NOON + n * 3600) for n in range(2)] == [6000, None]
    assert len(forecasts.feeds.forecast(NOON)) == 12


def test_a_number_cut_in_half_does_not_replace_a_good_one(forecasts):
    forecasts.drop("order.csv", hourly("reserve_kw", [6000] * 24))
    forecasts.drop("order.csv", hourly("reserve_kw", [7000] * 13)[:-3])
    assert [forecasts.feeds.reserve_order_at(NOON - n * 3600) for n in range(2)] == [6000, 7000]


@pytest.mark.parametrize("cells", ["9,0.5", "9000,5000000", "0,500"])
def test_a_forecast_on_the_wrong_scale_is_rejected(forecasts, cells):
    assert "peaks at" in forecasts.drop("a.csv", hourly("load_kw,wind_kw", [cells] * 24))["feed.rejected"]
    assert forecasts.feeds.forecast(NOON) is None


def test_a_site_without_feeds_loads_no_reader(tmp_path):
    script = (
        "import sys, pathlib\n"
        "from controller.series.folder_feeds import FolderFeeds\n"
        "from controller.site.reader import load_site\n"
        "assert FolderFeeds(load_site('terceira'), pathlib.Path('cache')).refresh(0) == []\n"
        "assert not {'controller.series.table', 'openpyxl', 'defusedxml'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 0
    assert not list(tmp_path.iterdir())


def test_import_prices_come_beside_the_selling_prices_and_survive_a_restart(tmp_path):
    feed = Feed(tmp_path, "prices")
    feed.drop(
        "day.csv", hourly("price_per_mwh,Import price [cent/kWh]", [f"{n},{n + 10}" for n in range(24)])
    )
    (feed.folder / "day.csv").unlink()
    feed.restart()
    feed.problems()
    assert feed.feeds.price_at(NOON) == 12
    assert feed.feeds.prices(NOON).value_at("import_price_per_mwh", NOON) == 220


def test_a_doubt_about_a_file_stands_while_it_counts_and_a_setting_ends_it(tmp_path):
    feed = Feed(tmp_path, "prices")
    rows = "".join(f"2024-01-{15 + n // 24} {n % 24:02}:00,{n}\n" for n in range(1, 25))
    doubt = feed.drop("day.csv", f"time,price_per_mwh\n{rows}")["feed.doubtful"]
    assert 'feeds.price_file.stamps = "end"' in doubt
    feed.restart()
    assert "feed.doubtful" in feed.problems()
    assert "feed.doubtful" not in feed.problems(NOON + DAY_S)
    feed.site = load_site("wind-farm", {"feeds.prices": str(feed.folder), "feeds.price_file.stamps": "end"})
    feed.restart()
    assert (feed.problems(), feed.feeds.price_at(NOON)) == ({}, 13)


def test_a_repair_that_no_setting_ends_is_told_for_a_while(forecasts):
    assert (
        "filled 1 step" in forecasts.drop("a.csv", hourly("wind_kw", [500, "", *[500] * 22]))["feed.doubtful"]
    )
    assert forecasts.problems(NOON + 900) == {}
