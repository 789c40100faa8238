"""What is most likely to hurt at each edge. It is drawn more often there, and all else still is."""

import math
from collections.abc import Iterable

from sim_hw.explore.draws.operating_point import CARRYING, NO_GENSET, ONE_GENSET, SURPLUS

# By a tag of the operating point: factors on the weights of blows and faults, by their names.
AIMS: dict[str, dict[str, float]] = {
    CARRYING: {"the controller is killed": 5, "a device goes silent": 3, "the switch fails": 3},
    SURPLUS: {"an inverter trips": 6, "a feeder trips": 3, "a battery disconnects": 3},
    NO_GENSET: {"the controller is killed": 2, "the switch fails": 2},
    "battery full": {"an inverter trips": 0.1, "a feeder trips": 2},
    "battery nearly full": {"an inverter trips": 0.15},
    ONE_GENSET: {"readings are zeros": 3, "readings freeze": 2, "readings are placeholders": 2},
}
# And on runs with so many blows and faults. What carries load to its last kW survives few blows, and a
# battery that is about to fill or empty is an event by itself.
MIX_AIMS: dict[str, dict[tuple[int, int], float]] = {
    CARRYING: {(0, 1): 4, (0, 2): 2, (1, 0): 0.3, (1, 1): 0.5},
    SURPLUS: {(1, 0): 1.5},
    "battery nearly full": {(0, 0): 2},
    "battery nearly empty": {(0, 0): 2},
}


def factor(tags: Iterable[str], name: str) -> float:
    return math.prod(AIMS.get(tag, {}).get(name, 1.0) for tag in tags)


def mix_factor(tags: Iterable[str], mix: tuple[int, int]) -> float:
    return math.prod(MIX_AIMS.get(tag, {}).get(mix, 1.0) for tag in tags)
