"""The ways in which any simulated device can misbehave."""

from dataclasses import dataclass


@dataclass(slots=True)
class Faults:
    silent: bool = False  # takes requests and never answers
    refuses: bool = False  # answers every request with an exception
    refuses_writes: bool = False
    refusal_share: float = 0.0  # of requests, at random: busy, a failure, or a gateway's error
    hangs_up: bool = False  # after each reply, on TCP
    echoes: bool = False  # its line hands back every request, where the frames are RTU
    silent_when_unmapped: bool = False
    reply_delay_s: float = 0.0
    frozen: bool = False  # answers with the measurements of when it froze
    measurement_delay_s: float = 0.0
    placeholders: bool = False  # every measurement reads "not implemented"
    zeros: bool = False  # every register reads zero, as while booting
    power_gain: float = 1.0  # -1 is a wrong sign; 10, a wrong scale
    noise_kw: float = 0.0  # the standard deviation of its power reading
    discards_writes: bool = False  # acknowledges them and keeps the old value
    ignores_writes: bool = False  # stores them and does not act
    rival_setpoint_kw: float | None = None  # another master keeps writing this
    by_hand_kw: float | None = None  # someone runs it from its own panel
    reverses_setpoint: bool = False
    watchdog_dead: bool = False
    version: str = "1.0"
