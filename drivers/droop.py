"""Arms an inverter's droop: the one asked for, or else the stiffest and quickest that the device accepts."""

import asyncio
import math
from itertools import product
from typing import NamedTuple

from drivers.device import Device
from drivers.driver import Allowance
from drivers.errors import RefusedError
from drivers.readings import Droop

# What is offered after a refusal. IEEE 1547 has a device accept 2 to 5 % and 0.2 to 10 s.
SOFTER_SHARES = (0.02, 0.03, 0.04, 0.05)
SLOWER_S = (0.2, 1.0, 5.0)
# Offers are ranked by the power that they give so soon after a trip.
RANKED_AT_S = 0.5
# How long a refusal may be left over from the offer before, and how long a device has to adopt an offer.
PATIENCE_S = 1.5
PENDING_S = 10.0
# Long enough for an inverter to reach its set-point, and too short for much else to happen.
REBASE_S = 0.6
WIDEST_HZ = 1.0
# One long fall in the wind may take several.
REBASES_IN_HAND = 16


class _Offered(NamedTuple):
    droop: Droop
    at_s: float
    held: Droop | None  # what the device showed until then
    result: object


class DroopArming:
    def __init__(self, device: Device) -> None:
        self._device = device
        self.allowance, self._rebases = Allowance(), Allowance(in_hand=REBASES_IN_HAND)
        self.has_refused = False
        self._asked: Droop | None = None
        self._offers: list[Droop] = []
        self._offered: _Offered | None = None
        self._settled: Droop | None = None  # in force when the offers ended
        self._masked: tuple[float, Droop] | None = None  # until when a rebase hides this droop

    @property
    def is_under_way(self) -> bool:
        return bool(self._offers or self._offered)

    def may_improve(self, asked: Droop | None) -> bool:
        """Whether offers are being made, or the first is yet to be."""
        if asked is None or not self._device.has("droop_enabled"):
            return False
        return self.is_under_way if self._asked else bool(_offers(asked, self.in_force(asked)))

    def in_force(self, asked: Droop | None) -> Droop | None:
        """A setting that the device does not show is taken to be like its twin, or as asked."""
        if self._masked and asyncio.get_running_loop().time() < self._masked[0]:
            return self._masked[1]
        number = self._device.number
        under_hz, share = number("droop_deadband_hz"), number("droop_share")
        if not number("droop_enabled") or under_hz is None or not share:
            return None
        over_hz, response_s = number("droop_over_hz"), number("droop_response_s")
        return Droop(
            under_hz,
            share,
            under_hz if over_hz is None else over_hz,
            number("droop_over_share") or share,
            (asked.response_s if asked else 0.0) if response_s is None else response_s,
        )

    async def arm(self, asked: Droop) -> None:
        """Call it after each poll. It makes at most one offer."""
        now_s, held = asyncio.get_running_loop().time(), self.in_force(asked)
        if self._offered is not None:
            if not self._is_answered(held, now_s):
                return
            self._offered, self._settled = None, held
        elif not self._offers:
            if held is not None and (asked, held) == (self._asked, self._settled):
                return
            self._asked, self._settled, self.has_refused = asked, held, False
            if _offers(asked, held) and not self.allowance.spend():
                self._settled = None
                return
            self._offers = _offers(asked, held)
        better = _offers(self._asked or asked, held)
        self._offers = [offer for offer in self._offers if offer in better]
        if self._offers:
            self._offered = _Offered(self._offers[0], now_s, held, self._device.values.get("droop_result"))
            if not await self._write(self._offers.pop(0)):
                self._offered, self._settled, self.has_refused = None, held, True

    async def rebase(self, asked: Droop) -> None:
        """Widen the dead band for a moment, so that an inverter that holds its old power takes its set-point.

        Switching the droop off would not do: EPRI's model of such an inverter then drops to zero.
        """
        held = self.in_force(asked)
        if held is None or self.is_under_way or not self._rebases.spend():
            return
        self._masked = asyncio.get_running_loop().time() + REBASE_S + PATIENCE_S, held
        await self._write(held._replace(under_hz=WIDEST_HZ, over_hz=WIDEST_HZ))
        await asyncio.sleep(REBASE_S)
        await self._write(held)

    def _is_answered(self, held: Droop | None, now_s: float) -> bool:
        assert self._offered is not None
        offer, at_s, held_before, result_before = self._offered
        result = self._device.values.get("droop_result")
        if result == "pending":
            return now_s - at_s >= PENDING_S
        if result == "refused":
            is_answered = result != result_before or now_s - at_s >= PATIENCE_S
            self.has_refused |= is_answered
            return is_answered
        # Enabling alone shows the old settings. A softer offer made too soon would overtake this one.
        has_changed = held != held_before and (held_before is not None or offer not in _offers(offer, held))
        return has_changed or result != result_before or now_s - at_s >= PENDING_S

    async def _write(self, droop: Droop) -> bool:
        """The settings in force are read-only: fill in the second set, then ask for it. False if refused."""
        step_s, step = self._device.resolution("new_response_s"), self._device.resolution("new_under_share")
        response_s = math.floor(droop.response_s / step_s + 1e-6) * step_s if step_s else droop.response_s
        # A coarse register must not make the droop stiffer than asked, or zero.
        over_share, under_share = (
            math.ceil(share / step - 1e-6) * step if step else share
            for share in (droop.over_share, droop.under_share)
        )
        try:
            await self._device.write(
                {
                    "new_over_hz": droop.over_hz,
                    "new_under_hz": droop.under_hz,
                    "new_over_share": over_share,
                    "new_under_share": under_share,
                    "new_response_s": response_s,
                    "droop_enabled": True,
                    "droop_adopt": 2,
                }
            )
        except RefusedError:
            return False
        return True


def _offers(asked: Droop, held: Droop | None) -> list[Droop]:
    """Those that would be better than what is in force, the best first."""
    shares = [asked.under_share, *(share for share in SOFTER_SHARES if share > asked.under_share)]
    # A response that was commissioned is never made slower than the site asks.
    slowest_s = held.response_s + 1e-6 if held else math.inf
    times_s = [asked.response_s, *(time_s for time_s in SLOWER_S if asked.response_s < time_s <= slowest_s)]
    offers = [
        asked._replace(under_share=share, over_share=share, response_s=time_s)
        for share, time_s in product(shares, times_s)
    ]
    least = 0.0
    # A droop that is stiffer than asked may swing, so any offer is better.
    if held and min(held.under_share, held.over_share) >= 0.9 * asked.under_share:
        is_wide = max(held.under_hz, held.over_hz) > asked.under_hz + 0.005
        least = _strength(held) * (0.99 if is_wide else 1.06)
    return sorted((offer for offer in offers if _strength(offer) > least), key=_strength, reverse=True)


def _strength(droop: Droop) -> float:
    arrived: float = 1 - 10 ** (-RANKED_AT_S / max(droop.response_s, 1e-3))
    return arrived / max(droop.under_share, droop.over_share)
