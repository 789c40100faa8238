"""The step's reason codes, in words."""

from controller.control.reasons import Reason

_WHY = {
    Reason.IDLE: "nothing to do",
    Reason.HOLD_RESERVE: "holding reserve",
    Reason.COVER_SHORTFALL: "covering load that the gensets cannot",
    Reason.MINIMUM_LOAD: "keeping the gensets at their minimum load",
    Reason.MOVE_GENTLY: "easing off so that the gensets can follow",
    Reason.STORE_SURPLUS: "storing surplus that would be curtailed",
    Reason.FIRM_OUTPUT: "firming the export",
    Reason.BUY_CHEAP: "storing while the price is low",
    Reason.SELL_DEAR: "selling while the price is high",
    Reason.RELIEVE_GENSETS: "relieving the gensets",
    Reason.SMOOTH_RAMP: "smoothing the gensets' ramp",
    Reason.SHIFT_ENERGY: "shifting energy to the peak",
    Reason.CYCLE_BUDGET: "keeping to the warranty's cycles",
    Reason.FADE: "fading out, as it is nearly full or empty",
    Reason.WAIT_FOR_PARK: "standing in until the wind or PV has reached its limit",
    Reason.HOLD_DOWN_RESERVE: "keeping room for a loss of load or of an inverter",
    Reason.HOLD_PEAK: "holding down the month's peak",
    Reason.SERVE_LOAD: "serving the site's own load while imports are dear",
    Reason.HEAT_PAYS: "leaving surplus to the heaters, where it is worth more than in store",
    Reason.IMPORT_LIMIT: "keeping to the import limit",
    Reason.GRID_FREQUENCY: "holding its power while the grid's frequency is off",
    Reason.EXPORT_RAMP: "keeping the export to its ramp",
    Reason.EXPORT_LIMIT: "keeping to the export limit",
    Reason.NEGATIVE_PRICE: "the price is negative",
    Reason.AS_FOUND: "as it was found",
    Reason.RESERVE_SHORT: "the reserve needs it",
    Reason.RECOVERY: "to take over from the battery",
    Reason.NOT_NEEDED: "not needed",
    Reason.SHARE_HOURS: "to even out running hours",
    Reason.MUST_RUN: "it must always run",
    Reason.TRIPPED: "it tripped",
    Reason.START_FAILED: "it failed to start",
    Reason.NOT_READY: "it is not ready",
    Reason.FORM_GRID: "holding the island's frequency",
    Reason.BATTERY_ROOM: "keeping within what the battery can take",
    Reason.TEST_LIMIT: "to see that it keeps to a limit",
    Reason.DIESEL_OFF: "the battery can carry the island alone",
    Reason.BLACK_START: "for the black start",
    Reason.FOLLOW_PLAN: "following the plan",
    Reason.ORDER: "by order",
    Reason.SAFE_STATE: "for safety, as the balance of power is unknown",
}


def why(reason: Reason) -> str:
    return _WHY.get(reason, reason.replace("_", " "))
