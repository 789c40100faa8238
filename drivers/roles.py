"""The points that the driver of each role knows, and what it does with each."""

from typing import Literal

Role = Literal["inverter", "meter", "genset", "wind", "pv", "dump", "feeder"]

# These need no watchdog: a meter takes no command, and a breaker is best left as it is.
UNWATCHED_ROLES = ("meter", "feeder")

IDENTITY = ("manufacturer", "model", "version", "serial")
# Written in every cycle.
COMMANDS = (
    *("setpoint_kw", "setpoint_l2_kw", "setpoint_l3_kw", "setpoint_share", "limit_kw", "limit_share"),
    *("run", "close", "open", "share_load", "black_start", "controller_heartbeat"),
)
# Written when they are wrong, but for a park's fallback, which follows the plant, and the watchdog.
SETTINGS = (
    *("watchdog_s", "setpoint_enabled", "setpoint_mode", "fallback_enabled", "fallback_kw", "fallback_share"),
    *(
        "limit_enabled",
        "limit_delay_s",
        "limit_lapse_s",
        "limit_ramp_s",
        "start",
        "connect",
    ),
    *("droop_enabled", "droop_adopt"),
    *("new_over_hz", "new_under_hz", "new_over_share", "new_under_share", "new_response_s"),
)
# These may be keys, which are written and cannot be read back.
KEYS = ("run", "start", "connect", "black_start", "setpoint_enabled", "limit_enabled")
YES_OR_NO = (
    *("remote", "auto", "fault", "breaker_closed", "forming"),
    *("switched_on", "connected", "battery_fault", "battery_remote"),
)
SWITCHES = (
    *YES_OR_NO,
    *KEYS,
    "close",
    "open",
    "share_load",
    "fallback_enabled",
    "droop_enabled",
    "cap_enabled",
)
# Where a device has no point for all phases together, the point of each phase.
POWER_PHASES = ("power_kw", "power_l2_kw", "power_l3_kw")
SETPOINT_PHASES = ("setpoint_kw", "setpoint_l2_kw", "setpoint_l3_kw")
# The names that a point's `states` may give, by role and point.
STATES = {
    ("genset", "state"): ("stopped", "starting", "running", "online"),
    ("inverter", "state"): ("running", "off", "standby", "idle", "starting", "faulted"),
    ("inverter", "battery_state"): ("connected", "disconnected", "faulted"),
    ("inverter", "setpoint_mode"): ("power", "share"),
    ("inverter", "droop_result"): ("pending", "adopted", "refused"),
    ("pv", "state"): ("running", "asleep", "starting", "faulted"),
}

_COMMON = (*IDENTITY, "power_kw", "frequency_hz", "heartbeat")
_COMMANDED = (*_COMMON, "rated_kw", "watchdog_s", "controller_heartbeat")
_PARK = (
    *(*_COMMANDED, "available_kw", "fallback_kw", "fallback_share", "fallback_enabled"),
    *("limit_kw", "limit_share", "limit_enabled", "limit_delay_s", "limit_lapse_s", "limit_ramp_s"),
)
KNOWN_POINTS: dict[Role, tuple[str, ...]] = {
    "inverter": (
        *_COMMANDED,
        *("forming", "reactive_kvar", "black_start"),
        *("state", "remote", "soc", "energy_kwh", "battery_state", "start"),
        *("switched_on", "connected", "connect", "fault", "battery_fault", "battery_remote"),
        *("power_setting_kw", "charge_setting_kw", "discharge_setting_kw"),
        *("battery_charge_kw", "battery_discharge_kw"),
        *(*POWER_PHASES[1:], *SETPOINT_PHASES[1:]),
        *("charge_limit_kw", "discharge_limit_kw", "charge_limit_a", "discharge_limit_a", "dc_v"),
        *("cap_enabled", "cap_share", "setpoint_enabled", "setpoint_mode", "setpoint_kw", "setpoint_share"),
        *("fallback_enabled", "fallback_kw", "fallback_share"),
        *("droop_enabled", "droop_deadband_hz", "droop_share", "droop_over_hz", "droop_over_share"),
        *("droop_response_s", "droop_adopt", "droop_result"),
        *("new_over_hz", "new_under_hz", "new_over_share", "new_under_share", "new_response_s"),
    ),
    "meter": (*_COMMON, "reactive_kvar"),
    "feeder": (*_COMMON, "breaker_closed", "remote", "fault", "open", "close"),
    "genset": (
        *_COMMANDED,
        *("state", "speed_rpm", "breaker_closed", "auto", "fault", "run_s"),
        *("run", "close", "setpoint_kw", "share_load"),
    ),
    "wind": (*_PARK, "wind_speed_ms", "run"),
    "pv": (*_PARK, "state"),
    "dump": (*_COMMANDED, "setpoint_kw", "run"),
}
# Groups of points, of which a device needs at least one each.
NEEDED_POINTS: dict[Role, tuple[tuple[str, ...], ...]] = {
    "inverter": (("power_kw",), ("soc",), ("setpoint_kw", "setpoint_share")),
    "meter": (("power_kw",),),
    "feeder": (("breaker_closed",), ("open",), ("close",)),
    "genset": (("power_kw",), ("state", "speed_rpm"), ("run",)),
    "wind": (("power_kw",), ("limit_kw", "limit_share", "run")),
    "pv": (("power_kw",), ("limit_kw", "limit_share")),
    "dump": (("power_kw",), ("setpoint_kw", "run")),
}
