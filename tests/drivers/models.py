"""SunSpec registers laid out from the SunSpec Alliance's own definitions, as pysunspec2 ships them."""

import json
import struct
from functools import cache
from importlib.resources import files

from tests.drivers.peer import Unit, at

COMMON = {"Mn": "Maker", "Md": "Model 7", "Vr": "1.2", "SN": "A100"}


@cache
def definition(number):
    """Each point by its offset from the ID register. Model 711 has two controls."""
    top = json.loads((files("sunspec2") / f"models/json/model_{number}.json").read_text())["group"]
    groups = [top, *top.get("groups", []) * (2 if number == 711 else 1)]
    points, offset = {}, 0
    for point in (point for group in groups for point in group["points"]):
        points[offset] = point
        offset += point["size"]
    return points


def words(point, value=None):
    """None gives the specification's "not implemented"."""
    kind, size = point["type"], point["size"]
    if value is None:
        if kind == "float32":
            return [0x7FC0, 0]
        if kind.startswith(("int", "sunssf", "pad")):
            return [0x8000] + [0] * (size - 1)
        return [0 if kind.startswith(("acc", "string")) else 0xFFFF] * size
    if kind == "string":
        raw = value.encode().ljust(2 * size, b"\0")
    else:
        raw = struct.pack(">f", value) if kind == "float32" else value.to_bytes(2 * size, signed=value < 0)
    return list(struct.unpack(f">{size}H", raw))


class SunSpecUnit(Unit):
    """`models` gives each model's raw values by name, or all its registers as a list.

    Where models repeat, it is a list of pairs.
    """

    def __init__(self, models, base=40000):
        super().__init__()
        self._base = base
        self.lay_out(models)

    def lay_out(self, models):
        registers, self.starts = [0x5375, 0x6E53], {}
        for number, body in models.items() if isinstance(models, dict) else models:
            if isinstance(body, dict):
                points = list(definition(number).values())[2:]
                assert set(body) <= {point["name"] for point in points}
                body = [word for point in points for word in words(point, body.get(point["name"]))]
            self.starts[number] = self._base + len(registers)
            registers += [number, len(body), *body]
        self.holding = at(self._base, *registers, 0xFFFF, 0)

    def _find(self, number, name):
        offset, point = [item for item in definition(number).items() if item[1]["name"] == name][-1]
        return self.starts[number] + offset, point

    def address(self, number, name):
        return self._find(number, name)[0]

    def put(self, number, **values):
        for name, value in values.items():
            address, point = self._find(number, name)
            self.holding.update(at(address, *words(point, value)))

    def get(self, number, name):
        address, point = self._find(number, name)
        raw = b"".join(self.holding[address + n].to_bytes(2) for n in range(point["size"]))
        return int.from_bytes(raw, signed=point["type"].startswith("int"))


def battery_inverter(**controls):
    """100 kW, giving 12.34 kW at 50.02 Hz with 61.5 % charge. `controls` changes model 704."""
    settings = dict.fromkeys(("WSetEna", "WSetMod", "WSet", "WSetPct", "WSetEnaRvrt", "WSetRvrtTms"), 0)
    settings |= {"WSetRvrt": 500, "WSetPctRvrt": 5, "WSet_SF": 1, "WSetPct_SF": -1}
    return {
        1: COMMON,
        701: {"W": 1234, "W_SF": 1, "Hz": 5002, "Hz_SF": -2, "InvSt": 3},
        702: {"WMaxRtg": 10000, "W_SF": 1},
        704: settings | controls,
        713: {"SoC": 615, "Pct_SF": -1},
        715: {"LocRemCtl": 0, "DERHb": 1, "ControllerHb": 0, "OpCtl": 1},
    }
