import pytest

from tests.drivers.models import COMMON, SunSpecUnit
from tests.drivers.peer import Unit, at, driven, virtual

# Each meter exports 12.5 kW at 49.5 Hz.
WATTS, KILOWATTS, HERTZ = (0xC643, 0x5000), (0xC148, 0x0000), (0x4246, 0x0000)
TENTHS_LOW_FIRST = (0x17B8, 0xFFFE)
METERS = {
    "eastron-sdm630": ({}, at(52, *WATTS) | at(70, *HERTZ)),
    "janitza-umg96rm": (at(19026, *WATTS, *[0] * 22, *HERTZ), {}),
    "schneider-iem3000": (at(3059, *KILOWATTS) | at(3109, *HERTZ), {}),
    "schneider-pm5100": (at(3059, *KILOWATTS) | at(3109, *HERTZ), {}),
    "gavazzi-em24-ethernet": (at(40, *TENTHS_LOW_FIRST) | at(51, 495), {}),
    "gavazzi-em24-rs485": ({}, at(40, *TENTHS_LOW_FIRST) | at(55, 495)),
}


@pytest.mark.parametrize("profile", METERS)
@virtual
async def test_literal_registers(profile):
    unit = Unit(*METERS[profile])
    async with driven(profile, unit) as meter:
        assert (await meter.read())[1:3] == pytest.approx((-12.5, 49.5))
    assert len(unit.requests) <= 2 and unit.take_writes() == []


@virtual
async def test_nan_in_one_point_leaves_the_other():
    async with driven("eastron-sdm630", Unit({}, at(52, *WATTS) | at(70, 0xFFC0, 0)), invert=True) as meter:
        assert (await meter.read())[1:3] == (12.5, None)


@pytest.mark.parametrize("model", [201, 202, 203, 204, 211, 212, 213, 214])
@virtual
async def test_every_sunspec_meter_model(model):
    values = {"W": -125, "W_SF": 2, "Hz": 495, "Hz_SF": -1} if model < 210 else {"W": -12500.0, "Hz": 49.5}
    async with driven("sunspec-meter", SunSpecUnit({1: COMMON, model: values})) as meter:
        assert (await meter.read())[1:3] == pytest.approx((-12.5, 49.5))
