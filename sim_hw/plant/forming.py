"""Inverters that form the grid: each runs at the frequency that its droop gives for its power."""

from sim_hw.plant.inverter import Inverter


def share_out(forming: list[Inverter], total_kw: float, hours: float) -> tuple[float, float]:
    """Have them give this much, from their set-points along their droops and within their limits.

    Returns the error in frequency at which they do, as a share of nominal, and the power that is left over.
    """
    free = [(each, *each.forming_range_kw(hours)) for each in forming]
    lowest_kw, highest_kw = sum([low for _, low, _ in free]), sum([high for _, _, high in free])
    given_kw = min(highest_kw, max(lowest_kw, total_kw))
    left_kw, error = given_kw, 0.0
    while free:
        error = sum([each.setpoint_kw for each, _, _ in free]) - left_kw
        error /= sum([stiffness_kw(each) for each, _, _ in free])
        beyond_kw = []
        for each, low_kw, high_kw in free:
            wanted_kw = each.setpoint_kw - error * stiffness_kw(each)
            each.power_kw = min(high_kw, max(low_kw, wanted_kw))
            beyond_kw.append(wanted_kw - each.power_kw)
        if abs(lost_kw := sum(beyond_kw)) < 1e-9:
            break
        # Those at a limit on the side that is short stay there, and the others go further.
        left_kw -= sum(
            [part[0].power_kw for part, kw in zip(free, beyond_kw, strict=True) if kw * lost_kw > 0]
        )
        free = [part for part, kw in zip(free, beyond_kw, strict=True) if kw * lost_kw <= 0]
    return error, total_kw - given_kw


def stiffness_kw(inverter: Inverter) -> float:
    """The power that an error as large as the nominal frequency would call for."""
    assert inverter.forming_share is not None
    return inverter.rated_kw / inverter.forming_share
