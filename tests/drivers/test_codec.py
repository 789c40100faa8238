import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import codec

WHOLE = ("u16", "i16", "u32", "i32", "u64", "i64")


@pytest.mark.parametrize(
    ("kind", "value", "registers"),
    [
        ("u16", 65534, [0xFFFE]),
        ("i16", -2, [0xFFFE]),
        ("u32", 100_000, [0x0001, 0x86A0]),
        ("i32", -100_000, [0xFFFE, 0x7960]),
        ("i64", -(2**32), [0xFFFF, 0xFFFF, 0, 0]),
        ("f32", 230.5, [0x4366, 0x8000]),
    ],
)
def test_literal_registers_in_both_word_orders(kind, value, registers):
    assert codec.encode(kind, value, "high-first") == registers
    assert codec.encode(kind, value, "low-first") == registers[::-1]
    assert codec.decode(kind, registers, "high-first") == value
    assert codec.decode(kind, registers[::-1], "low-first") == value


@pytest.mark.parametrize(
    ("kind", "registers"),
    [
        ("u16", [0xFFFF]),
        ("i16", [0x8000]),
        ("u32", [0xFFFF, 0xFFFF]),
        ("i32", [0x8000, 0]),
        ("u64", [0xFFFF] * 4),
        ("i64", [0x8000, 0, 0, 0]),
        ("f32", [0x7FC0, 0]),
    ],
)
def test_placeholders_are_unknown(kind, registers):
    assert codec.decode(kind, registers, "high-first") is None
    assert codec.encode(kind, None, "high-first") == registers


def test_infinity_is_unknown():
    assert codec.decode("f32", [0x7F80, 0], "high-first") is None


@pytest.mark.parametrize(
    ("kind", "last_good", "first_reserved"),
    [("u16", [0xFFF7], [0xFFF8]), ("i16", [0x7FF7], [0x7FF8]), ("i32", [0x7FFF, 0xFFF7], [0x7FFF, 0xFFF8])],
)
def test_reserved_values_start_exactly_where_gencomm_says(kind, last_good, first_reserved):
    assert codec.decode(kind, last_good, "high-first", reserved=8) is not None
    assert codec.decode(kind, first_reserved, "high-first", reserved=8) is None


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        *[("u16", -1), ("u16", 65535), ("u16", 65536), ("i16", 32768), ("i16", -32768), ("u32", -1)],
        *[("i32", 2**31), ("f32", 1e39), ("i16", math.nan), ("f32", math.nan), ("u32", math.inf)],
    ],
)
def test_what_does_not_fit_is_refused(kind, value):
    with pytest.raises(ValueError, match="does not fit"):
        codec.encode(kind, value, "high-first")


@given(
    st.sampled_from(WHOLE),
    st.sampled_from(["high-first", "low-first"]),
    st.floats() | st.floats(-7e4, 7e4) | st.sampled_from([2.0**63, -(2.0**63), 2.0**64, 65534.5]),
)
def test_a_value_comes_back_or_is_refused_and_never_wraps(kind, order, value):
    try:
        registers = codec.encode(kind, value, order)
    except ValueError:
        assert not 0 <= value <= 32767
    else:
        assert abs(codec.decode(kind, registers, order) - value) <= 0.5


@pytest.mark.parametrize(
    ("registers", "text"),
    [
        ([0x534D, 0x4100], "SMA"),
        ([0x534D, 0x4120, 0x2020], "SMA"),
        ([0x4100, 0x5859], "A"),
        ([0, 0], None),
        ([0xFFFF, 0xFFFF], None),
        ([0x410A, 0x1B42], "A\ufffd\ufffdB"),
    ],
)
def test_texts(registers, text):
    assert codec.decode_text(registers) == text


@given(st.lists(st.integers(0, 65535), min_size=1, max_size=16))
def test_any_registers_give_a_printable_text(registers):
    assert (codec.decode_text(registers) or "").isprintable()
