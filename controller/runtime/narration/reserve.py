"""The reserve with one set of gensets or another, in figures and in words."""

from collections.abc import Iterable

from controller.control.battery.bank import bank_of
from controller.control.decision import ReserveState
from controller.control.memory import CARRYING
from controller.control.reserve import TOLERANCE_KW, Conditions, reserve_state
from controller.control.situation import fleet_of_units
from controller.runtime.cycle import Cycle
from controller.runtime.measured import flows_of
from controller.site.model import Site
from controller.wording import power


def staying(cycle: Cycle) -> set[int]:
    """The gensets that are on the bus, and not leaving it."""
    units = zip(cycle.decision.memory.tracks, cycle.snapshot.gensets, strict=True)
    return {i for i, (track, genset) in enumerate(units) if track and genset and track.phase in CARRYING}


def reserve_with(site: Site, cycle: Cycle, gensets: Iterable[int]) -> ReserveState | None:
    snapshot = cycle.snapshot
    if snapshot.load_kw is None:
        return None
    flows, bank = flows_of(site, snapshot), bank_of(site, snapshot.modules)
    conditions = Conditions(
        snapshot.load_kw + snapshot.unseen_kw,
        flows["wind_available_kw"] or 0.0,
        flows["pv_available_kw"] or 0.0,
        snapshot.wind_speed_ms,
        snapshot.reserve_order_kw,
    )
    fleet, discharge_kw = fleet_of_units(site, gensets), max(0.0, cycle.decision.battery_kw)
    return reserve_state(site, conditions, fleet, discharge_kw, bank.reserve_power_kw, bank.reserve_energy_kw)


def reserve_text(site: Site, cycle: Cycle) -> str:
    """As it will be once the units that are leaving have left."""
    gensets = staying(cycle)
    # With no genset the reserve has rules of its own, which the step has applied.
    reserve = reserve_with(site, cycle, gensets) if gensets else cycle.decision.reserve
    if reserve is None:
        return "the reserve is unknown"
    needed, lack_kw = power(reserve.needed_kw), reserve.needed_kw - reserve.gensets_kw
    if reserve.margin_kw < -TOLERANCE_KW:
        return f"reserve is {power(-reserve.margin_kw)} short ({needed} needed)"
    if lack_kw > TOLERANCE_KW:
        return f"the battery holds {power(lack_kw)} of the {needed} reserve"
    return f"the gensets hold {power(reserve.gensets_kw)} for the {needed} reserve"
