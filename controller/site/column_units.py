"""The units that a column may come in."""

import re
from typing import NamedTuple

QUANTITIES = {
    "load_kw": "power",
    "wind_kw": "power",
    "pv_kw": "power",
    "other_kw": "power",
    "wind_speed_ms": "speed",
    "price_per_mwh": "price",
    "import_price_per_mwh": "price",
    "reserve_kw": "power",
    "reserve_use": "share",
}


class Unit(NamedTuple):
    """`factor` leads to the column's own unit; for energy per period, to kWh."""

    name: str
    quantity: str
    factor: float
    is_energy: bool = False


_WATTS = {"kW": 1.0, "MW": 1e3, "GW": 1e6, "W": 1e-3}
_UNITS = [
    *(Unit(name, "power", factor) for name, factor in _WATTS.items()),
    *(Unit(f"{name}h", "power", factor, is_energy=True) for name, factor in _WATTS.items()),
    Unit("m/s", "speed", 1.0),
    Unit("km/h", "speed", 1 / 3.6),
    Unit("knots", "speed", 1852 / 3600),
    Unit("mph", "speed", 0.44704),
    Unit("per MWh", "price", 1.0),
    Unit("per kWh", "price", 1e3),
    Unit("cent/kWh", "price", 10.0),
    Unit("share", "share", 1.0),
    Unit("%", "share", 0.01),
]
_BY_NAME = {unit.name.lower(): unit for unit in _UNITS}
_CENTS = r"(?:euro? ?|€ ?)?(?:c|ct|cts|cents?|p|pence|¢|øre|öre)(?: ?€| ?eur)?"
_PER = r" ?(?:/|per|pro) ?"
_MONEY = r"(?:[a-z]{3}|euros?|[a-z]{0,2}[€$£])?"
_SPELLINGS = {
    r"m ?s|mps|m ?s-1|m/sec|met(?:re|er)s?(?:/| per )second": "m/s",
    r"km ?h|kph|km/hr|km ?h-1": "km/h",
    r"mp/h|mi/h|miles per hour": "mph",
    r"kn|kts?|knot": "knots",
    r"percent|pct": "%",
    r"kilowatts?|kwe|kwh/h": "kw",
    r"megawatts?|mwe|mwh/h": "mw",
    r"watts?": "w",
    rf"{_CENTS}{_PER}kwh": "cent/kwh",
    rf"{_MONEY}{_PER}kwh|(?:eur|usd|gbp) kwh": "per kwh",
    rf"{_MONEY}{_PER}mwh|(?:eur|usd|gbp) mwh": "per mwh",
}


def unit_named(text: str) -> Unit | None:
    text = " ".join(text.lower().replace("_", " ").split())
    if len(text) > 20:
        return None
    spelt = (name for pattern, name in _SPELLINGS.items() if re.fullmatch(pattern, text))
    return _BY_NAME.get(next(spelt, text))


def own_unit(column: str) -> Unit:
    return next(unit for unit in _UNITS if unit.quantity == QUANTITIES[column])


def unit_names(column: str) -> str:
    return ", ".join(unit.name for unit in _UNITS if unit.quantity == QUANTITIES[column])
