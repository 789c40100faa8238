import pytest

from controller.errors import InputError
from controller.site.wiring import load_profile
from sim_hw.devices.image import Image, blank_model
from tests.drivers.models import definition, words

MODELS = [1, 101, 102, 103, 111, 112, 113, *range(120, 124), *range(201, 205), *range(211, 215)]
MODELS += [701, 702, 704, 711, 713, 715, 802]


@pytest.mark.parametrize("number", MODELS)
def test_blank_models_agree_with_the_published_ones(number):
    points = list(definition(number).values())[2:]
    assert blank_model(number) == [word for point in points for word in words(point)]


def test_bits_share_a_register_and_come_back_after_a_placeholder():
    image = Image(load_profile("deif-agc150"), {})
    running, _ = image.within(1018, 1)
    for value, register in ((True, 0x0040), (None, 0xFFFF), (True, 0x0040), (False, 0)):
        image.put(running, value)
        assert image.registers[1018 - image.first] == register


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": [1, 999]}, "model 999 cannot be simulated"),
        ({"unimplemented": ["setpoint_w"]}, "did you mean 'setpoint_kw'"),
        ({"base": 65200}, "do not fit"),
    ],
)
def test_what_cannot_be_simulated_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Image(load_profile("sunspec-inverter"), {}, **options)
