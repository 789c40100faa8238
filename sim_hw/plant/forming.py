"""Inverters that form the grid: each runs at the frequency that its droop gives for its power."""

import math
from typing import NamedTuple

from sim_hw.plant.inverter import Inverter

# It filters its power over this long, which acts as a little inertia.
FILTER_S = 0.02
# Beyond their limits the inverters let the frequency run away as a machine of this inertia would.
OVERLOADED_INERTIA_S = 0.5


class Line(NamedTuple):
    """A source's power against the error in frequency, as a share of nominal."""

    centre_kw: float
    stiffness_kw: float
    low_kw: float = -math.inf
    high_kw: float = math.inf


def meet(lines: list[Line], total_kw: float) -> tuple[float, list[float], float]:
    """The error at which they give this much, the power of each, and what is beyond their limits."""
    given_kw = min(sum([line.high_kw for line in lines]), max(sum([line.low_kw for line in lines]), total_kw))
    free, powers_kw = list(range(len(lines))), [0.0] * len(lines)
    left_kw, error = given_kw, 0.0
    while free:
        error = (sum([lines[i].centre_kw for i in free]) - left_kw) / sum(
            [lines[i].stiffness_kw for i in free]
        )
        beyond_kw = {}
        for index in free:
            centre_kw, stiffness, low_kw, high_kw = lines[index]
            wanted_kw = centre_kw - error * stiffness
            powers_kw[index] = high_kw if wanted_kw > high_kw else low_kw if wanted_kw < low_kw else wanted_kw
            beyond_kw[index] = wanted_kw - powers_kw[index]
        if abs(lost_kw := sum(beyond_kw.values())) < 1e-9:
            break
        # Those at a limit on the side that is short stay there, and the others go further.
        left_kw -= sum([powers_kw[index] for index in free if beyond_kw[index] * lost_kw > 0])
        free = [index for index in free if beyond_kw[index] * lost_kw <= 0]
    return error, powers_kw, total_kw - given_kw


def stiffness_kw(inverter: Inverter) -> float:
    """The power that an error as large as the nominal frequency would call for."""
    assert inverter.forming_share is not None
    return inverter.rated_kw / inverter.forming_share


def beside_gensets(
    forming: list[Inverter], lack_kw: float, error: float, stored_kws: float, lag: float, step_s: float
) -> float:
    """One short step. `lack_kw` is the load beyond the engines' power. Returns what the rotors give of it.

    The inverters' power follows their droop with a lag, as their angle must first move against the rotors'.
    """
    rotors_kw = 2 * stored_kws / step_s
    lines = [Line(rotors_kw * error, rotors_kw)]
    for each in forming:
        centre_kw = each.power_kw + lag * (each.setpoint_kw - each.power_kw)
        lines.append(Line(centre_kw, lag * stiffness_kw(each), *each.forming_range_kw(step_s / 3600)))
    _, (left_kw, *powers_kw), _ = meet(lines, lack_kw)
    _give(forming, powers_kw, step_s)
    return left_kw


def alone(forming: list[Inverter], load_kw: float, error: float, step_s: float) -> tuple[float, float]:
    """One short step with no genset. Returns the new error in frequency, and the load beyond them."""
    lines, slowness = [], FILTER_S / step_s
    for each in forming:
        stiffness = stiffness_kw(each)
        centre_kw = each.setpoint_kw + slowness * stiffness * error
        lines.append(Line(centre_kw, (1 + slowness) * stiffness, *each.forming_range_kw(step_s / 3600)))
    new_error, powers_kw, left_kw = meet(lines, load_kw)
    _give(forming, powers_kw, step_s)
    if abs(left_kw) < 1e-6:
        return new_error, 0.0
    stored_kws = OVERLOADED_INERTIA_S * sum([each.rated_kw for each in forming])
    return (min if left_kw > 0 else max)(new_error, error - left_kw / (2 * stored_kws) * step_s), left_kw


def _give(forming: list[Inverter], powers_kw: list[float], step_s: float) -> None:
    for inverter, power_kw in zip(forming, powers_kw, strict=True):
        inverter.power_kw = power_kw
        inverter.store(step_s / 3600)
