"""A whole site."""

from collections import Counter
from functools import cached_property
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from controller.site import droop
from controller.site.battery import Battery
from controller.site.control import STRATEGY_KINDS, Control
from controller.site.devices import Device, Role
from controller.site.economics import Economics
from controller.site.gensets import Fuel, GensetKind, Unit, priced_units
from controller.site.history import History
from controller.site.notify import Notify
from controller.site.planning import Planning
from controller.site.plant import Dump, Grid, Island, Park, Rated, Reserve
from controller.site.power_curve import WindPark
from controller.site.scada import Scada
from controller.site.section import Name, Positive, Section, ZoneName
from controller.site.series import FeedFolders, SeriesFiles
from controller.site.servers import Web
from controller.site.simulation import Simulation
from controller.site.smoothing import Smoothing
from controller.site.spelling import suggestion
from controller.wording import counted

FORMAT = 1


class Site(Section):
    """A validated site file. To vary one, use `controller.site.reader.changed`."""

    format: Literal[1]
    name: Name
    kind: Literal["grid", "island"]
    timezone: ZoneName
    frequency_hz: Positive = 50.0
    currency: Name = "€"
    control: Control
    planning: Planning = Field(default_factory=Planning)
    grid: Grid | None = None
    island: Island = Field(default_factory=Island)
    reserve: Reserve | None = None
    smoothing: Smoothing = Field(default_factory=Smoothing)
    battery: Battery | None = None
    wind: WindPark | None = None
    pv: Park | None = None
    dump: Dump | None = None
    gensets: dict[Name, GensetKind] = Field(default_factory=dict)
    fuels: dict[Name, Fuel] = Field(default_factory=dict)
    devices: dict[Name, Device] = Field(default_factory=dict)
    series: SeriesFiles = Field(default_factory=SeriesFiles)
    feeds: FeedFolders = Field(default_factory=FeedFolders)
    history: History = Field(default_factory=History)
    web: Web = Field(default_factory=Web)
    scada: Scada | None = None
    notify: Notify | None = None
    economics: Economics = Field(default_factory=Economics)
    simulation: Simulation = Field(default_factory=Simulation)

    @model_validator(mode="after")
    def _has_the_tables_of_its_kind(self) -> Self:
        needed, foreign = ["grid"], ["gensets", "reserve", "dump"]
        if self.kind == "island":
            needed, foreign = ["gensets", "reserve"], ["grid"]
        for table in needed:
            if not getattr(self, table):
                raise ValueError(f"{table}: missing; a site of kind {self.kind!r} needs this table")
        for table in foreign:
            if getattr(self, table):
                raise ValueError(f"{table}: a site of kind {self.kind!r} has no such table; remove it")
        return self

    @model_validator(mode="after")
    def _strategy_suits_its_kind(self) -> Self:
        suited = [name for name, kinds in STRATEGY_KINDS.items() if self.kind in kinds]
        if (strategy := self.control.strategy) not in suited:
            raise ValueError(
                f"control.strategy: {strategy!r} is not a strategy for a site of kind {self.kind!r}"
                f"{suggestion(strategy, suited)}"
            )
        return self

    @model_validator(mode="after")
    def _gensets_add_up(self) -> Self:
        names = Counter(name for spec in self.gensets.values() for name in spec.units)
        if repeated := [name for name, count in names.items() if count > 1]:
            raise ValueError(f"gensets: two units are named {repeated[0]!r}; rename one")
        if self.gensets and self.island.min_online > len(names):
            raise ValueError(
                f"island.min_online: the site has only {counted(len(names), 'genset')}; lower it"
            )
        for kind, spec in self.gensets.items():
            for key, fuel in (("fuel", spec.fuel), ("start_fuel", spec.start_fuel)):
                if fuel is not None and fuel not in self.fuels:
                    hint = suggestion(fuel, list(self.fuels))
                    raise ValueError(f"gensets.{kind}.{key}: there is no table [fuels.{fuel}]{hint}")
        return self

    @model_validator(mode="after")
    def _feeders_add_up(self) -> Self:
        if self.feeders and self.grid:
            raise ValueError(f"devices.{self.feeders[0]}: only an island's feeders are switched; remove it")
        if (total := sum(self.feeder_shares)) > 1 + 1e-6:
            raise ValueError(f"devices: the feeders' load_share add up to {total:g}; make that 1 or less")
        for name, share in zip(self.feeders, self.feeder_shares, strict=True):
            if share < 1e-6:
                raise ValueError(
                    f"devices.{name}.load_share: the other feeders leave it no load; lower theirs"
                )
        return self

    @model_validator(mode="after")
    def _something_holds_the_frequency(self) -> Self:
        if self.is_forming and self.grid:
            raise ValueError("battery.grid_forming: only an island's battery forms the grid; remove this key")
        if self.island.min_online == 0 and not self.is_forming:
            raise ValueError(
                "island.min_online: 0 needs a battery with grid_forming = true to hold the frequency;"
                " otherwise set it to 1 or more"
            )
        if self.island.min_online == 0 and self.reserve and not self.reserve.battery_counts:
            raise ValueError(
                "island.min_online: with no genset online the battery is the only reserve;"
                " set reserve.battery_counts = true, or keep 1 or more online"
            )
        return self

    @cached_property
    def is_forming(self) -> bool:
        """Whether the battery's inverters are set up to form the grid."""
        return self.battery is not None and self.battery.grid_forming

    @cached_property
    def may_stop_all(self) -> bool:
        """Whether every genset may stop."""
        return self.island.min_online == 0

    @cached_property
    def feeders(self) -> tuple[str, ...]:
        """Their names. Snapshots and decisions keep this order."""
        return tuple(self.device_names("feeder"))

    @cached_property
    def feeder_shares(self) -> tuple[float, ...]:
        """Of the island's load. Those that give none share equally what the others leave."""
        given = [self.devices[name].load_share for name in self.feeders]
        rest = max(0.0, 1 - sum(filter(None, given))) / max(1, given.count(None))
        return tuple([rest if share is None else share for share in given])

    @cached_property
    def has_black_start(self) -> bool:
        """Whether a dead bus is brought back in steps, and only with consent."""
        return self.is_forming or bool(self.feeders)

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def units(self) -> tuple[Unit, ...]:
        """Every genset. Snapshots, decisions and schedules keep this order."""
        return priced_units(self.gensets, self.fuels)

    @cached_property
    def kinds(self) -> tuple[tuple[int, ...], ...]:
        """For each kind of genset, its places in `units`."""
        return tuple(
            tuple(index for index, unit in enumerate(self.units) if unit.kind == kind)
            for kind in range(len(self.gensets))
        )

    @cached_property
    def ratings_kw(self) -> dict[str, float]:
        """Of each device, by its name. A meter's is the whole plant's, unless it has its own."""
        ratings_kw = {unit.name: unit.spec.max_kw for unit in self.units}
        for name in self.device_names("inverter"):
            ratings_kw[name] = self.battery.module_kw if self.battery else 0.0
        for name in self.device_names("meter"):
            ratings_kw[name] = self.devices[name].rated_kw or self.plant_kw
        ratings_kw |= dict.fromkeys(self.feeders, self.plant_kw)
        for role, table in self.shared_tables.items():
            ratings_kw |= self.shares_kw(role, table.rated_kw if table else 0.0)
        return {name: ratings_kw.get(name, 0.0) for name in self.devices}

    @property
    def shared_tables(self) -> dict[Role, Rated | None]:
        """The parts that any number of devices may make up."""
        return {"wind": self.wind, "pv": self.pv, "dump": self.dump}

    @cached_property
    def switched(self) -> tuple[str, ...]:
        """The turbines and flexible loads that are switched, since they cannot take every power."""
        return tuple([name for name, device in self.devices.items() if device.min_kw or device.stages])

    @cached_property
    def has_members(self) -> bool:
        """Whether a park's limit or the flexible loads' power must be shared out."""
        parks = len(self.device_names("wind")) + len(self.device_names("pv"))
        return bool(self.switched) or parks > 1 or len(self.device_names("dump")) > 1

    def shares_kw(self, role: Role, total_kw: float) -> dict[str, float]:
        """A rating among the devices of a role. Their own are scaled if they cannot add up to it."""
        given_kw = {name: self.devices[name].rated_kw for name in self.device_names(role)}
        known_kw = [kw for kw in given_kw.values() if kw]
        left_kw, others = total_kw - sum(known_kw), len(given_kw) - len(known_kw)
        each_kw = left_kw / others if others and left_kw > 0 else max(known_kw, default=1.0)
        scale = total_kw / (sum(known_kw) + others * each_kw) if given_kw else 0.0
        return {name: scale * (kw or each_kw) for name, kw in given_kw.items()}

    @cached_property
    def plant_kw(self) -> float:
        """The most that can flow through the site's meters."""
        parks_kw = sum([park.rated_kw for park in (self.wind, self.pv) if park])
        sources_kw = sum([unit.spec.max_kw for unit in self.units]) + parks_kw
        load_kw = self.grid.peak_load_kw or 0.0 if self.grid else 0.0
        return max(sources_kw, load_kw) + (self.battery.power_kw if self.battery else 0.0)

    @cached_property
    def least_online_kw(self) -> float:
        """The rating of the fewest and smallest gensets that may be online, if any is."""
        return sum(sorted(unit.spec.max_kw for unit in self.units)[: max(1, self.island.min_online)])

    @cached_property
    def slowest_response_s(self) -> float:
        """Of the parks and the gensets."""
        return max(
            [part.response_s for part in (self.wind, self.pv, *self.gensets.values()) if part], default=0.0
        )

    @cached_property
    def watchdog_s(self) -> float:
        """How long after our last write the gensets and parks fall back."""
        return max(self.control.watchdog_s, 3 * self.control.cycle_s)

    @cached_property
    def asked_reach(self) -> float:
        """The share of an inverter's rating that is reserve under the droop that the controller asks for."""
        control = self.control
        if self.is_forming:
            return droop.reach(self, 0.0, droop.asked_share(self), 0.0)
        return droop.reach(self, control.droop_deadband_hz, droop.asked_share(self), control.droop_response_s)

    def device_names(self, role: Role) -> list[str]:
        return list(self._names_by_role.get(role, ()))

    @cached_property
    def _names_by_role(self) -> dict[Role, list[str]]:
        names: dict[Role, list[str]] = {}
        for name, device in self.devices.items():
            names.setdefault(device.role, []).append(name)
        return names
