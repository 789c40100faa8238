"""What `probe` tries, and says, when the settings that it was given do not work."""

import termios

import pytest

from controller.cli.probing.reading import Target
from controller.cli.probing.search import probe_address
from controller.cli.probing.site import probe_site
from controller.site.devices import Device
from controller.site.wiring import Wire, load_profile
from drivers.driver import Setup
from sim_hw.hil.virtual_time import hold_time_while
from tests.controller.cli.test_probe import probe, probed
from tests.drivers.models import SunSpecUnit
from tests.drivers.peer import ConverterPeer, SerialPeer, TcpPeer, Unit, linked, virtual
from tests.drivers.test_discovery import TWO_METERS, Terse, meter

METER = meter("Grid", 12000)


async def found_at(peer, **given):
    async with linked(peer):
        hold_time_while(lambda: not isinstance(peer, SerialPeer))
        endpoint = (
            peer.endpoint._replace(framing=given.pop("framing")) if "framing" in given else peer.endpoint
        )
        return (await probe_address(Target(endpoint, 1, 2.0, **given))).finding


@pytest.mark.parametrize(
    ("kind", "base", "given", "keys"),
    [
        (ConverterPeer, 40000, {"framing": "tcp"}, {"framing": "rtu"}),
        (ConverterPeer, 4096, {"framing": "tcp"}, {"framing": "rtu", "sunspec_base": 4096}),
        (TcpPeer, 40000, {"framing": "rtu"}, {"framing": "tcp"}),
        (TcpPeer, 40001, {}, {"sunspec_base": 40001}),
        (TcpPeer, 0, {"base": 40000}, {"sunspec_base": 0}),
        (TcpPeer, 50000, {}, {}),
    ],
)
@virtual
async def test_the_framing_and_base_that_work_are_named(kind, base, given, keys):
    unit = SunSpecUnit(METER, base)
    finding = await found_at(kind({1: unit}), **given)
    assert (finding.error, finding.points["power_kw"], finding.site_keys) == (None, 12, keys)
    assert unit.take_writes() == []


@virtual
async def test_an_odd_base_on_a_device_that_is_silent_elsewhere():
    assert (await found_at(TcpPeer({1: Terse(METER, 4096)}))).site_keys == {"sunspec_base": 4096}


@virtual
async def test_the_framing_is_named_even_if_the_map_is_unknown():
    finding = await found_at(ConverterPeer({1: Unit()}), framing="tcp")
    assert "name a profile" in finding.error and finding.error.endswith('only with framing = "rtu"')


@virtual
async def test_another_baud_rate_on_a_line_that_echoes(tmp_path):
    class At38400(SunSpecUnit):
        def answer(self, request):
            return super().answer(request) if termios.tcgetattr(peer._far)[4] == termios.B38400 else None

    peer = SerialPeer({1: At38400(METER)}, tmp_path / "line")
    peer.echoes = True
    finding = await found_at(peer)
    assert (finding.points["power_kw"], finding.site_keys) == (12, {"baud": 38400})
    assert "echoes" in finding.notes[0]


@virtual
async def test_an_echo_with_no_device_behind_it(tmp_path):
    peer = SerialPeer({}, tmp_path / "line")
    peer.echoes = True
    error = (await found_at(peer)).error
    assert "only the echo" in error and "Also tried: the other usual baud rates" in error


@pytest.mark.parametrize(
    ("mangle", "seen"),
    [
        (lambda frame: b"\0\x63" + frame[2:], "another request's transaction id (00 63 00 00 00 07 01 03"),
        (lambda frame: frame[:6] + b"\xc0" + frame[7:], "from unit 192"),
        (lambda frame: frame[:5] + b"\6" + frame[6:], "a wrong length"),
        (lambda frame: b"HTTP/1.1 400", "no valid reply (48 54 54 50"),
    ],
)
@virtual
async def test_what_came_in_place_of_a_reply_is_shown(mangle, seen, caplog):
    peer = TcpPeer({1: SunSpecUnit(METER)})
    peer.mangle = mangle
    assert seen in (await found_at(peer)).error
    assert not [record for record in caplog.records if record.name == "asyncio"]


@virtual
async def test_a_chain_that_leads_nowhere_names_the_register():
    unit = Terse(METER)
    unit.holding[40003] = 4000
    assert "until register 44004" in (await found_at(TcpPeer({1: unit}))).error


@virtual
async def test_a_wrong_length_that_cuts_the_chain_short_is_pointed_out():
    unit = SunSpecUnit(METER)
    unit.holding[40003] = 60
    assert "no end model at register 40064" in (await found_at(TcpPeer({1: unit}))).notes[0]


@virtual
async def test_a_site_is_told_which_key_it_lacks():
    async with linked(peer := ConverterPeer({1: SunSpecUnit(METER)})):
        hold_time_while(lambda: True)
        config, endpoint = Device(role="meter", address="x:1"), peer.endpoint._replace(framing="tcp")
        found = await probe_site([Wire("M", config, endpoint, load_profile("sunspec-meter"), Setup(1, 20))])
    assert 'it answers with framing = "rtu", so put that in the site file' in found["M"].error


async def test_the_framing_option():
    async with linked(peer := ConverterPeer({1: SunSpecUnit(METER)})):
        result = await probe(peer.endpoint, "--framing", "rtu")
    assert result.exit_code == 0 and "Note" not in result.stdout


async def test_every_device_of_a_unit_is_shown_and_one_can_be_picked():
    first = (await probed(SunSpecUnit(TWO_METERS), "--profile", "sunspec-meter")).stdout
    assert "2: Maker Production 1.2 A100 (models 1, 203), 5 kW, read here\n" in first
    assert "3: Maker Grid 1.2 A100 (models 1, 203), -2 kW\n" in first and "sunspec_device" in first
    picked = (await probed(SunSpecUnit(TWO_METERS), "--sunspec-device", 3)).stdout
    assert "-2 kW, read here" in picked and "Profile: sunspec-meter" in picked and "Note" not in picked
