import asyncio

from controller.runtime.channels import Channels
from controller.site.devices import Device
from controller.site.wiring import Wire, load_profile
from drivers.driver import Setup
from tests.drivers.peer import SerialPeer, Unit, at, now_s, virtual


@virtual
async def test_one_silent_unit_of_four_leaves_the_others_fresh_and_is_found_again(tmp_path):
    units = {n: Unit(inputs=at(52, 0x447A, *[0] * 19)) for n in (1, 2, 3, 4)}
    peer, profile = SerialPeer(units, tmp_path / "line"), load_profile("eastron-sdm630")
    await peer.open()
    configs = {str(n): Device(role="meter", address=str(peer.endpoint), unit=n) for n in units}
    channels = Channels(
        [Wire(n, config, peer.endpoint, profile, Setup(10, 20)) for n, config in configs.items()]
    )
    ages_s = {name: [] for name in configs}
    for second in range(45):
        await asyncio.sleep(second - now_s())
        units[2].silent = 3 <= second < 30
        for name, sample in (await channels.poll(0.4)).items():
            ages_s[name].append(now_s() - sample.at_s)
        assert now_s() <= second + 0.401
    await channels.close()
    peer.close()
    assert max(max(ages_s[name][1:]) for name in "134") < 3
    assert ages_s["2"][29] > 25 and ages_s["2"][-1] < 1
