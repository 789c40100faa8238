"""Notices an island's lost load. What is measured then is less than what will come back."""

import math

from controller.control.decision import Concern
from controller.control.snapshot import Engine, Snapshot
from controller.runtime.timers import Debounce, Recent
from controller.site.model import Site

# Shares of nominal frequency: relays may have shed load below the first, and nothing runs below the second.
DISTURBED_SHARE = 0.99
DARK_SHARE = 0.9
# Load that goes this soon after a trip or a dip in frequency was shed.
AFTERMATH_S = 12.0
# Shares of the load before, and of the gensets' rating. A smaller fall is ordinary.
LEAST_SHED_SHARE = 0.05
NOTICEABLE_SHARE = 0.01
# Later than this, the load before says little about the demand.
AWAITED_S = 1800.0
# An island that is dark when the controller starts is in a blackout if it stays so for this long.
FOUND_DARK_S = 2.0


class Outage:
    def __init__(self, site: Site) -> None:
        self._nominal_hz = site.frequency_hz
        self._noticeable_kw = NOTICEABLE_SHARE * sum(unit.spec.max_kw for unit in site.units)
        self._calm = Recent(3.0, held=True)
        self._before_kw: float | None = None
        self._disturbed_at_s = -math.inf
        self._was_lit, self._stays_dark = False, Debounce(FOUND_DARK_S)
        self._is_dark = False
        self._shed_kw = 0.0

    def review(self, snapshot: Snapshot, tripped: bool) -> Snapshot:
        """After a blackout the demand is unknown, which asks for the safe state."""
        now_s, frequency_hz = snapshot.monotonic_s, snapshot.frequency_hz
        all_off = all(genset and genset.engine is not Engine.ONLINE for genset in snapshot.gensets)
        self._is_dark = all_off and (frequency_hz or 0.0) < DARK_SHARE * self._nominal_hz
        self._was_lit |= any(genset and genset.engine is Engine.ONLINE for genset in snapshot.gensets)
        is_low = frequency_hz is not None and frequency_hz < DISTURBED_SHARE * self._nominal_hz
        if tripped or is_low or self._is_dark:
            self._disturbed_at_s = now_s
            if self._before_kw is None and self._calm:
                self._before_kw = self._calm.range(now_s)[0]
        if snapshot.load_kw is not None:
            self._weigh(snapshot.load_kw + snapshot.unseen_kw, now_s)
        stays_dark = self._stays_dark.update(self._is_dark, now_s)
        load_kw = None if stays_dark or (self._is_dark and self._was_lit) else snapshot.load_kw
        return snapshot._replace(load_kw=load_kw, shed_kw=self._shed_kw)

    def concerns(self) -> list[Concern]:
        if self._is_dark:
            return [Concern("island.dark", "", "blackout: no genset is on the bus")]
        if self._shed_kw:
            return [Concern("island.load_shed", "", f"about {self._shed_kw:,.0f} kW of load has been shed")]
        return []

    def _weigh(self, load_kw: float, now_s: float) -> None:
        self._shed_kw, calm_s = 0.0, now_s - self._disturbed_at_s
        if self._before_kw is not None:
            lost_kw = self._before_kw - load_kw
            if lost_kw > max(LEAST_SHED_SHARE * self._before_kw, self._noticeable_kw) and calm_s < AWAITED_S:
                self._shed_kw = lost_kw
            elif calm_s > AFTERMATH_S:
                self._before_kw = None
        if self._before_kw is None:
            self._calm.add(load_kw, now_s)
