"""Numbers to 16-bit registers and back."""

import math
import struct
from collections.abc import Sequence
from typing import Literal

NumberType = Literal["u16", "i16", "u32", "i32", "u64", "i64", "f32"]
WordOrder = Literal["high-first", "low-first"]

_FORMATS = {"u16": "H", "i16": "h", "u32": "I", "i32": "i", "u64": "Q", "i64": "q", "f32": "f"}
_NUMBERS = {name: struct.Struct(f">{code}") for name, code in _FORMATS.items()}
_WORDS = {name: struct.Struct(f">{number.size // 2}H") for name, number in _NUMBERS.items()}


def size_of(kind: NumberType) -> int:
    return _NUMBERS[kind].size // 2


def range_of(kind: NumberType) -> tuple[float, float]:
    """The lowest and highest value, leaving out the one that means "not implemented"."""
    if kind == "f32":
        return -3.4e38, 3.4e38
    bits = 16 * size_of(kind)
    return (0, 2**bits - 2) if kind[0] == "u" else (1 - 2 ** (bits - 1), 2 ** (bits - 1) - 1)


_RANGES = {kind: range_of(kind) for kind in _FORMATS}  # type: ignore[arg-type]


def decode(kind: NumberType, registers: Sequence[int], order: WordOrder, reserved: int = 0) -> float | None:
    """None for a placeholder: all ones, the lowest signed value, NaN, or the `reserved` highest values."""
    words = registers if order == "high-first" else registers[::-1]
    value: float = _NUMBERS[kind].unpack(_WORDS[kind].pack(*words))[0]
    low, high = _RANGES[kind]
    if reserved and kind != "f32":
        high += (kind[0] == "u") - reserved
    return value if low <= value <= high else None


def encode(kind: NumberType, value: float | None, order: WordOrder) -> list[int]:
    """None gives the placeholder. Raises ValueError for what does not fit, which would otherwise wrap."""
    low, high = _RANGES[kind]
    if value is None:
        value = math.nan if kind == "f32" else high + 1 if kind[0] == "u" else low - 1
    elif not low - 0.5 < value < high + 0.5:
        raise ValueError(f"{value:g} does not fit a register of type {kind}")
    words = list(_WORDS[kind].unpack(_NUMBERS[kind].pack(value if kind == "f32" else round(value))))
    return words if order == "high-first" else words[::-1]


def decode_text(registers: Sequence[int]) -> str | None:
    """Control characters are replaced, so that a device cannot forge a log line or steer a terminal."""
    raw = struct.pack(f">{len(registers)}H", *registers).partition(b"\0")[0].rstrip(b"\xff")
    text = raw.decode("utf-8", "replace").strip()
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in text) or None


def encode_text(text: str | None, size: int) -> list[int]:
    return list(struct.unpack(f">{size}H", (text or "").encode()[: 2 * size].ljust(2 * size, b"\0")))
