"""Where the plant, or the site file, cannot give what the orders and the strategy take for granted."""

from collections.abc import Collection

from controller.control.decision import Concern
from controller.control.memory import ON_BUS, Memory
from controller.control.reserve import TOLERANCE_KW
from controller.control.snapshot import Orders
from controller.control.strategies import STRATEGIES
from controller.control.switching.records import Stage
from controller.runtime.cycle import Cycle
from controller.site.model import Site
from controller.wording import counted, duration, listed, power


def warnings_of(site: Site, orders: Orders, cycle: Cycle | None, shadow: bool) -> list[str]:
    """For the reply to an order."""
    found = [concern.detail for concern in too_few_gensets(site, orders, cycle)]
    if orders.strategy and (lack := lack_of_prices(site, orders.strategy)):
        found.append(lack)
    for unit, genset in zip(site.units, cycle.snapshot.gensets if cycle else (), strict=False):
        if unit.name in orders.keep_on and not (genset and genset.ready):
            found.append(f"{unit.name} cannot be started until it answers, is reset and is in auto")
    if orders.black_start and cycle and _black_start_stage(cycle.decision.memory) is Stage.NONE:
        found.append("there is no blackout now, so the next one is restored unasked while this order stands")
    if shadow:
        found.append("the controller is in shadow mode, so no order reaches the plant")
    elif orders.by_hand:
        found.append(
            "nothing is sent while the plant is run by hand, so no other order reaches it;"
            f" devices left in remote fall back {duration(site.watchdog_s)} after the last command"
        )
    return found


def has_used_consent(cycle: Cycle) -> bool:
    """The bus is live again, whoever made it so. A second blackout needs a fresh look at the network."""
    was, now = _black_start_stage(cycle.memory), _black_start_stage(cycle.decision.memory)
    return now is Stage.RESTORING or (now is Stage.NONE and was is not Stage.NONE)


def _black_start_stage(memory: Memory) -> Stage:
    return memory.black_start.stage if memory.black_start else Stage.NONE


def in_repair(site: Site, cycle: Cycle) -> Collection[str]:
    """The devices that are out of service, but for gensets that the island still needs."""
    if not (names := cycle.snapshot.orders.out_of_service):
        return ()
    tracks = zip(site.units, cycle.decision.memory.tracks, strict=False)
    return set(names) - {unit.name for unit, track in tracks if track and track.phase in ON_BUS}


def too_few_gensets(site: Site, orders: Orders, cycle: Cycle | None) -> list[Concern]:
    detail = orders.out_of_service and _lack_of_gensets(site, orders, cycle)
    return [Concern("genset.too_few", "", detail)] if detail else []


def lack_of_prices(site: Site, strategy: str) -> str | None:
    """A feed that exists, and fails, has alarms of its own."""
    if site.grid is None or STRATEGIES[strategy].planner is None:
        return None
    if site.feeds.prices or site.feeds.forecasts or site.grid.import_price_per_mwh is not None:
        return None
    return f"strategy {strategy} plans by prices, and with no price feed the battery does not trade"


def _lack_of_gensets(site: Site, orders: Orders, cycle: Cycle | None) -> str | None:
    out = [unit.name for unit in site.units if unit.name in orders.out_of_service]
    if not out:
        return None
    outcome = "one that is running stays on until it can be spared, and none is started even in a blackout"
    if len(out) == len(site.units):
        return f"every genset is out of service; {outcome}"
    seen = cycle.snapshot.gensets if cycle else (None,) * len(site.units)
    left = [
        unit
        for unit, genset in zip(site.units, seen, strict=True)
        if unit.name not in out and (genset is None or genset.ready)
    ]
    lead = f"with {listed(out)} out of service"
    if len(left) < (needed := max(1, site.island.min_online)):
        return f"{lead}, the island has {counted(len(left), 'genset')} ready and needs {needed}; {outcome}"
    if cycle is None or cycle.snapshot.load_kw is None or (reserve := cycle.decision.reserve) is None:
        return None
    snapshot, left_kw = cycle.snapshot, sum([unit.spec.max_kw for unit in left])
    renewable_kw = sum([source.available_kw for source in (snapshot.wind, snapshot.pv) if source])
    load_kw = max(0.0, cycle.snapshot.load_kw - renewable_kw)
    reserve_kw = max(0.0, reserve.needed_kw - reserve.battery_kw)
    if load_kw + reserve_kw <= left_kw + TOLERANCE_KW:
        return None
    return (
        f"{lead}, the other gensets have {power(left_kw)} for {power(load_kw)} of load"
        f" and {power(reserve_kw)} of reserve; {outcome}"
    )
