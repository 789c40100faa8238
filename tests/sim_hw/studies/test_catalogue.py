import pytest
from openpyxl import Workbook

from controller.errors import InputError
from controller.series.source import Source
from controller.site.reader import load_site
from sim_hw.studies.catalogue import Offer, read_catalogue, with_battery
from tests.sim_hw.studies.support import CATALOGUE

HEADER = "power_kw,energy_kwh,price\n"


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "offers.csv"
    path.write_bytes(text.encode(encoding))
    source = Source(path)
    return read_catalogue(source, "€"), source.warnings


@pytest.mark.parametrize(("currency", "price"), [("€", 430_529), ("EUR", 430_529), ("$", 454_860)])
def test_the_price_is_the_one_in_the_sites_currency(currency, price):
    offers = read_catalogue(Source(CATALOGUE), currency)
    assert (len(offers), offers[0]) == (45, Offer(500, 950, price))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + "1250,2380,1190000", "utf-8-sig"),
        (
            "Offers\r\n\r\nModel;Power (kW);Capacity (kWh);Price (€)\r\nÄ1;1.250,0;2.380;1.190.000 €\r\n",
            "cp1252",
        ),
        ("Energy [MWh]\tPower [MW]\tInvestment\n2.38\t1.25\t1190000\n", "utf-16"),
        ('kW,kWh,cost_eur\n"1,250 kW","2,380 kWh","€1,190,000"\n,,\nTotal,2380,1190000\n', "utf-8"),
        ("power_kw,energy_kwh,price_per_kwh\n1250,2380,500\n1250,2380,500\n", "utf-8"),
    ],
)
def test_files_as_people_save_them(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding)[0] == [Offer(1250, 2380, 1_190_000)]


def test_a_workbook_with_modules(tmp_path):
    book = Workbook()
    sheet = book.create_sheet("Offers")
    for row in (
        ["Quote"],
        ["Power, MW", "Energy, MWh", "Price", "No. of modules"],
        [1.125, 2.38, 1190000, 3],
    ):
        sheet.append(row)
    book.copy_worksheet(sheet)
    book.save(tmp_path / "offers.xlsx")
    source = Source(tmp_path / "offers.xlsx")
    assert read_catalogue(source, "€") == [Offer(1125, 2380, 1_190_000, 3)]
    assert "only the first is read" in source.warnings[-1]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (HEADER + "500,950,450\n", "450 € is too little for 950 kWh"),
        ("MW,MWh,Cost\n1,2,1.2\n", "1.2 € is too little for 2,000 kWh"),
        ("kW,kWh,Price,Installation cost\n500,950,450000,90000\n", "not counted: 'Installation cost'"),
        ("kW,kWh,Price,Price (USD),Price €/kW\n500,950,450000,480000,900\n", None),
    ],
)
def test_a_price_that_may_not_be_the_whole_investment_is_doubted(tmp_path, text, doubt):
    assert [doubt in warning for warning in read(tmp_path, text)[1]] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("power,energy,price\n1,2,3\n", "no header with a power and an energy"),
        ("power_kw,energy_kwh\n500,950\n", "no column gives the price"),
        ("power_kw,energy_kwh,price_usd\n500,950,9\n", "no price in the site's currency"),
        ("power_kw,energy_kwh,Price (k€)\n500,950,430\n", "give whole amounts"),
        ("charge_kw,power_kw,energy_kwh,price\n400,500,950,9\n", "all give the power"),
        (HEADER, "0 batteries"),
        (HEADER + "500,950,$9\n", "line 2.*not in the site's currency"),
        ("kW,kWh,Price,Currency\n500,950,9,EUR\n500,950,9,USD\n", "line 3.*'USD' is not in the site's"),
        (HEADER + "500,950,9\n#REF!,950,9\n", "line 3.*not a number"),
        (HEADER + "500,950,\n", "line 2.*above zero"),
        (HEADER + "500,-950,9\n", "line 2.*above zero"),
        (HEADER + "500,950,430,529\n", "line 2: 4 cells"),
        (HEADER + "500,950\n", "line 2: 2 cells"),
        (HEADER + "500,1.430,9\n", "line 2.*check the units"),
        (HEADER + '500,950,"9\n750,1430,9\n', "unclosed quote"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_battery_keeps_the_sites_module_size_unless_told():
    site = load_site("terceira")
    assert [
        with_battery(site, kw, 2000, n).battery.modules for kw, n in ((1250, None), (100, None), (1250, 2))
    ] == [5, 1, 2]
