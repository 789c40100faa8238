import asyncio

import pytest

from drivers.readings import Droop
from tests.drivers.models import SunSpecUnit, battery_inverter
from tests.drivers.peer import driven, now_s, virtual

ASKED = Droop(0.1, 0.01, 0.1, 0.01, 0.2)
FACTORY = Droop(0.036, 0.05, 0.036, 0.05, 5.0)
NAMES = ("DbUf", "KUf", "DbOf", "KOf", "RspTms")  # in the order of Droop's fields
CONTROL_SIZE = 10


def standard(droop):
    """The ranges of IEEE 1547."""
    return min(droop.under_share, droop.over_share) >= 0.02 and droop.response_s >= 0.2


class Inverter(SunSpecUnit):
    """Model 711. `put` and `get` reach its second control; the first holds what is in force."""

    def __init__(
        self, held=FACTORY, accepts=standard, adopts_in_s=0.0, enabled=1, k_sf=-3, by_exception=False
    ):
        self.counts = [1000, 10**-k_sf, 1000, 10**-k_sf, 100]
        top = {"Ena": enabled, "AdptCtlReq": 0, "AdptCtlRslt": 1, "Db_SF": -3, "K_SF": k_sf, "RspTms_SF": -2}
        raw = {
            name: round(value * count) for name, value, count in zip(NAMES, held, self.counts, strict=True)
        }
        super().__init__(battery_inverter() | {711: top | raw})
        self.accepts, self.adopts_in_s, self.by_exception = accepts, adopts_in_s, by_exception
        self.held, self.offers, self.adopted, self._due_s = held, [], [], None
        self.says_pending = False

    def answer(self, request):
        self._adopt_if_due()
        reply = super().answer(request)
        if self.get(711, "AdptCtlReq") == 2:
            self.put(711, AdptCtlReq=0)
            self.offers.append(
                Droop(*(self.get(711, n) / c for n, c in zip(NAMES, self.counts, strict=True)))
            )
            if self.by_exception and not self.accepts(self.offers[-1]):
                return bytes([request[0] | 0x80, 3])
            self._due_s = now_s() + self.adopts_in_s
            if self.says_pending:
                self.put(711, AdptCtlRslt=0)
            self._adopt_if_due()
        return reply

    def _adopt_if_due(self):
        if self._due_s is None or now_s() < self._due_s:
            return
        self._due_s, is_accepted = None, self.accepts(self.offers[-1])
        self.put(711, AdptCtlRslt=1 if is_accepted else 2)
        if is_accepted:
            self.held, second = self.offers[-1], self.address(711, "DbOf")
            self.adopted.append(self.held)
            self.holding |= {at - CONTROL_SIZE: self.holding[at] for at in range(second, second + 8)}


async def armed(driver, seconds, every_s=1):
    for _ in range(seconds // every_s):
        await driver.read()
        await driver.command(0.0)
        await asyncio.sleep(every_s)
    return await driver.read()


async def after_arming(unit, seconds=30, asked=ASKED):
    async with driven("sunspec-inverter", unit, droop=asked) as driver:
        return await armed(driver, seconds)


@pytest.mark.parametrize("by_exception", [False, True])
@virtual
async def test_after_a_refusal_it_settles_for_the_best_that_is_accepted(by_exception):
    unit = Inverter(by_exception=by_exception)
    reading = await after_arming(unit)
    assert unit.offers[0] == ASKED and unit.adopted == [Droop(0.1, 0.02, 0.1, 0.02, 0.2)]
    assert reading.droop == pytest.approx(unit.held)
    assert reading.has_refused_droop and not reading.is_arming


@pytest.mark.parametrize("enabled", [0, 1])
@virtual
async def test_a_commissioned_response_is_never_replaced_by_a_slower_one(enabled):
    commissioned = Droop(0.036, 0.05, 0.036, 0.05, 0.2)
    unit = Inverter(commissioned, lambda droop: droop.response_s >= 1, enabled=enabled)
    assert (await after_arming(unit)).droop == pytest.approx(commissioned)
    assert unit.adopted == []


@pytest.mark.parametrize("weak", [{"over_share": 0.05}, {"over_hz": 0.5}])
@virtual
async def test_the_over_frequency_side_is_read_and_armed(weak):
    unit = Inverter(ASKED._replace(**weak), lambda droop: True)
    async with driven("sunspec-inverter", unit, droop=ASKED) as driver:
        assert (await driver.read()).droop == pytest.approx(ASKED._replace(**weak))
        await armed(driver, 3)
    assert unit.adopted == [ASKED]


@pytest.mark.parametrize(("says_pending", "enabled"), [(True, 1), (False, 1), (False, 0)])
@virtual
async def test_a_slow_adoption_is_not_overtaken_by_a_softer_offer(says_pending, enabled):
    unit = Inverter(accepts=lambda droop: True, adopts_in_s=6.0, enabled=enabled)
    unit.says_pending = says_pending
    reading = await after_arming(unit, 15)
    assert unit.offers == [ASKED] and not (reading.has_refused_droop or reading.is_arming)


@pytest.mark.parametrize(("share", "k_sf", "held"), [(0.014, -2, 0.02), (0.004, -2, 0.01), (0.01, -1, 0.1)])
@virtual
async def test_a_coarse_register_makes_the_droop_softer_and_never_zero(share, k_sf, held):
    unit = Inverter(Droop(0.5, 0.1, 0.5, 0.1, 5.0), lambda droop: True, k_sf=k_sf)
    reading = await after_arming(unit, asked=ASKED._replace(under_share=share, over_share=share))
    assert reading.droop == pytest.approx((0.1, held, 0.1, held, 0.2))
    assert {offer.under_share for offer in unit.offers} == {held}


@virtual
async def test_a_droop_that_is_as_asked_is_not_written():
    unit = Inverter(ASKED)
    await after_arming(unit, 5)
    assert unit.offers == []


@virtual
async def test_a_droop_that_is_forever_undone_is_rationed():
    unit = Inverter(accepts=lambda droop: True)
    async with driven("sunspec-inverter", unit, droop=ASKED) as driver:
        for _ in range(60):
            await armed(driver, 10, 5)
            unit.put(711, Ena=0)
    assert len(unit.offers) == 4


@virtual
async def test_a_rebase_widens_the_dead_band_for_a_moment_and_never_disables_the_droop():
    unit = Inverter(ASKED, lambda droop: True)
    async with driven("sunspec-inverter", unit, droop=ASKED) as driver:
        await armed(driver, 1)
        rebase = asyncio.create_task(driver.command(10.0, 0.0, None, True))
        await asyncio.sleep(0.3)
        assert (unit.held.under_hz, unit.held.over_hz, unit.get(711, "Ena")) == (1, 1, 1)
        assert (await driver.read()).droop == pytest.approx(ASKED)
        await rebase
    assert unit.held == ASKED and len(unit.offers) == 2


@virtual
async def test_a_rebase_that_is_cut_short_is_mended():
    unit = Inverter(ASKED, lambda droop: True)
    async with driven("sunspec-inverter", unit, droop=ASKED) as driver:
        await armed(driver, 1)
        rebase = asyncio.create_task(driver.command(10.0, 0.0, None, True))
        await asyncio.sleep(0.3)
        rebase.cancel()
        await armed(driver, 5)
    assert unit.held == ASKED
