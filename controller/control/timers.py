"""Two small memories of the recent past, as plain values on the monotonic clock."""

# Values with the times from which they stood, the oldest first.
Recent = tuple[tuple[float, float], ...]


def since(began_s: float | None, holds: bool, now_s: float) -> float | None:
    """When a condition began to hold without a break, or None if it does not."""
    return None if not holds else now_s if began_s is None else began_s


def has_lasted(began_s: float | None, span_s: float, now_s: float) -> bool:
    """With a little slack, so that a cycle that starts a moment early still counts."""
    return began_s is not None and now_s - began_s >= 0.95 * span_s


def noted(recent: Recent, value: float, at_s: float, span_s: float, now_s: float) -> Recent:
    """With one more value, and without those that had given way before the span began."""
    if not recent or recent[-1][1] != value:
        recent = (*recent, (at_s, value))
    first = 0
    while first + 1 < len(recent) and recent[first + 1][0] < now_s - span_s:
        first += 1
    return recent[first:] if first else recent


def extremes(recent: Recent) -> tuple[float, float]:
    values = [value for _, value in recent]
    return min(values), max(values)
