"""The whole simulated plant. It knows the ratings, and nothing of what the controller believes."""

import math

from controller.control.reserve import Conditions
from controller.control.snapshot import Engine
from controller.site.battery import Battery
from controller.site.devices import Role
from controller.site.droop import asked_share
from controller.site.model import Site
from sim_hw.plant.dump import DumpLoad, DumpLoads
from sim_hw.plant.feeder import SimFeeder
from sim_hw.plant.genset import SimGenset
from sim_hw.plant.inverter import Inverter
from sim_hw.plant.park import Park
from sim_hw.plant.parks import Parks
from sim_hw.plant.standard_inverter import StandardInverter

# A park that has cut out comes back this far below the cut-out speed.
CUT_IN_AGAIN_MS = 3.0
INVERTERS: dict[str, type[Inverter]] = {"adds": Inverter, "standard": StandardInverter}


class Plant:
    """The parts and their state. `steady` or `Swing` moves it through time.

    With `lumped`, the devices of a part are one wherever they would all do the same, which is quicker.
    """

    def __init__(self, site: Site, lumped: bool = False) -> None:
        self.site = site
        self.conditions = Conditions(0.0)
        self.frequency_hz = site.frequency_hz
        self.export_kw = 0.0
        self.unserved_kw = 0.0
        self.excess_kw = 0.0  # what an island cannot use at all
        self.inverters = _inverters(site, lumped and not site.is_forming)
        lumped &= not site.switched
        # By device name. A part that is lumped, or that has no device, stands under an empty one.
        turbines, pv_inverters, self.dumps = (
            _parks(site, "wind", lumped),
            _parks(site, "pv", lumped),
            _dumps(site, lumped),
        )
        self.parks = turbines | pv_inverters
        self.wind, self.pv = (Parks(list(each.values())) for each in (turbines, pv_inverters))
        self.dump = DumpLoads(list(self.dumps.values()))
        self.feeders = [SimFeeder(*pair) for pair in zip(site.feeders, site.feeder_shares, strict=True)]
        self.gensets = [
            SimGenset(
                unit.name,
                unit.spec,
                site.simulation.late_start_s,
                Engine.ONLINE if (online := unit.name in unit.spec.online_at_start) else Engine.STOPPED,
                run=online,
                close=online,
            )
            for unit in site.units
        ]

    def set_conditions(self, conditions: Conditions) -> None:
        speed_ms, cut_out_ms = conditions.wind_speed_ms, self.site.simulation.cut_out_ms
        if speed_ms is not None:
            self.wind.cut_out = speed_ms >= cut_out_ms - (CUT_IN_AGAIN_MS if self.wind.cut_out else 0.0)
        self.conditions = conditions
        self.wind.available_kw = 0.0 if self.wind.cut_out else conditions.wind_kw
        if self.pv.rated_kw:
            self.pv.available_kw = conditions.pv_kw

    def switch(self, step_s: float) -> bool:
        """Let the gensets take the steps of their sequences that are due. True if any did."""
        switched = False
        for genset in self.gensets:
            if genset.engine is not Engine.STOPPED or genset.run:
                switched |= genset.switch(step_s)
        return switched

    def feed(self, share: float, step_s: float) -> tuple[float, float]:
        """Let time pass for the feeders, with this share of their load connected by the relays.

        Returns the load that open breakers cut off from that, and what cold load adds to it.
        """
        physics, cut_kw, cold_kw = self.site.simulation, 0.0, 0.0
        for feeder in self.feeders:
            feeder.wait(share > 0, physics.cold_load_s, step_s)
            usual_kw = share * feeder.share * max(0.0, self.conditions.load_kw)
            more_kw = usual_kw * (physics.cold_load_factor - 1) * feeder.cold
            feeder.power_kw = usual_kw + more_kw if feeder.is_closed else 0.0
            cut_kw, cold_kw = (
                (cut_kw, cold_kw + more_kw) if feeder.is_closed else (cut_kw + usual_kw, cold_kw)
            )
        return cut_kw, cold_kw

    def share_reactive_power(self) -> None:
        """Among the sources that hold the voltage, by their ratings."""
        forming = self.forming
        rating_kw = sum([each.spec.max_kw for each in self.online] + [each.rated_kw for each in forming])
        for inverter in self.inverters:
            inverter.reactive_kvar = (
                self.reactive_kvar * inverter.rated_kw / rating_kw if inverter in forming else 0.0
            )

    def wake_inverters(self, has_genset: bool) -> None:
        """After a blackout they form again once the bus is live, or one of them is told to energise it."""
        if self.inverters[0].is_dark and (has_genset or any(each.may_energise for each in self.inverters)):
            for inverter in self.inverters:
                inverter.is_dark = inverter.may_energise = False

    @property
    def online(self) -> list[SimGenset]:
        return [genset for genset in self.gensets if genset.engine is Engine.ONLINE]

    @property
    def forming(self) -> list[Inverter]:
        """The inverters that hold the frequency themselves."""
        return [each for each in self.inverters if each.is_forming] if self.site.is_forming else []

    @property
    def reactive_kvar(self) -> float:
        """What the load that is served takes."""
        factor = self.site.simulation.load_power_factor
        return max(0.0, self.conditions.load_kw - self.unserved_kw) * math.sqrt(1 - factor**2) / factor

    @property
    def battery_kw(self) -> float:
        return sum([inverter.power_kw for inverter in self.inverters])

    @property
    def soc(self) -> float:
        return math.fsum([inverter.soc for inverter in self.inverters]) / max(1, len(self.inverters))

    @property
    def metered_kw(self) -> float:
        """What the site's meter sees leave the bus: the export, or an island's load as served."""
        return (
            self.export_kw if self.site.grid else self.conditions.load_kw - self.unserved_kw + self.excess_kw
        )


def _ratings_kw(site: Site, role: Role, lumped: bool) -> dict[str, float]:
    table = site.shared_tables[role]
    if table is None:
        return {}
    return ({} if lumped else site.shares_kw(role, table.rated_kw)) or {"": table.rated_kw}


def _parks(site: Site, role: Role, lumped: bool) -> dict[str, Park]:
    physics, parks = site.simulation, {}
    # A park behind an export limit is commissioned with that limit, before any controller speaks.
    whole_kw = sum([table.rated_kw for table in (site.wind, site.pv) if table])
    share = min(1.0, site.grid.export_limit_kw / max(whole_kw, 1e-9)) if site.grid else 1.0
    for name, rated_kw in _ratings_kw(site, role, lumped).items():
        park = parks[name] = Park(rated_kw, share * rated_kw)
        park.available_gain = physics.wind_available_gain if role == "wind" else physics.pv_available_gain
        park.delay_s, park.ramp_share_per_s = physics.wind_delay_s, physics.wind_ramp_share_per_s
        if role == "wind":
            park.min_share, park.restart_s = physics.wind_min_share, physics.wind_restart_s
        if name and (min_kw := site.devices[name].min_kw):
            park.min_share = max(park.min_share, min(1.0, min_kw / rated_kw))
            park.limit_kw *= park.limit_kw >= park.min_share * rated_kw
    return parks


def _dumps(site: Site, lumped: bool) -> dict[str, DumpLoad]:
    ratings_kw = _ratings_kw(site, "dump", lumped)
    return {
        name: DumpLoad(kw, site.devices[name].stages if name else None) for name, kw in ratings_kw.items()
    }


def _inverters(site: Site, lumped: bool) -> list[Inverter]:
    if site.battery is None:
        return []
    differences = {
        "round_trip": site.simulation.round_trip or site.battery.round_trip,
        "energy_kwh": site.battery.energy_kwh * site.simulation.capacity_share,
        "modules": 1 if lumped else site.battery.modules,
    }
    real = Battery.model_validate(site.battery.model_dump() | differences)
    names = site.device_names("inverter")
    if len(names) != real.modules:
        names = [f"B{number + 1}" for number in range(real.modules)]
    inverters = [INVERTERS[site.simulation.droop_kind](name, real, site.simulation) for name in names]
    for inverter in inverters if site.is_forming else ():
        inverter.forming_share = site.simulation.forming_droop_share or asked_share(site)
    return inverters
