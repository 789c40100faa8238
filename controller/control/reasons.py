"""Why the step did what it did. The codes are stable: logs and history carry them."""

from enum import StrEnum


class Reason(StrEnum):
    # The battery
    IDLE = "idle"
    HOLD_RESERVE = "hold_reserve"
    COVER_SHORTFALL = "cover_shortfall"
    MINIMUM_LOAD = "minimum_load"
    MOVE_GENTLY = "move_gently"
    STORE_SURPLUS = "store_surplus"
    FIRM_OUTPUT = "firm_output"
    BUY_CHEAP = "buy_cheap"
    SELL_DEAR = "sell_dear"
    RELIEVE_GENSETS = "relieve_gensets"
    SMOOTH_RAMP = "smooth_ramp"
    SHIFT_ENERGY = "shift_energy"
    CYCLE_BUDGET = "cycle_budget"
    FADE = "fade"
    WAIT_FOR_PARK = "wait_for_park"
    HOLD_DOWN_RESERVE = "hold_down_reserve"
    IMPORT_LIMIT = "import_limit"
    GRID_FREQUENCY = "grid_frequency"
    EXPORT_RAMP = "export_ramp"
    FORM_GRID = "form_grid"
    # Wind and PV
    BATTERY_ROOM = "battery_room"
    TEST_LIMIT = "test_limit"
    EXPORT_LIMIT = "export_limit"
    NEGATIVE_PRICE = "negative_price"
    # Gensets
    AS_FOUND = "as_found"
    RESERVE_SHORT = "reserve_short"
    RECOVERY = "recovery"
    NOT_NEEDED = "not_needed"
    SHARE_HOURS = "share_hours"
    MUST_RUN = "must_run"
    TRIPPED = "tripped"
    START_FAILED = "start_failed"
    NOT_READY = "not_ready"
    DIESEL_OFF = "diesel_off"
    # Any of them
    BLACK_START = "black_start"
    FOLLOW_PLAN = "follow_plan"
    ORDER = "order"
    SAFE_STATE = "safe_state"
