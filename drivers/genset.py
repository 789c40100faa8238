"""A genset's controller."""

from typing import NamedTuple

from drivers.driver import Driver, Health
from drivers.points import Value

# With no breaker status to read, a running genset is on the bus while it gives this share of its rating.
LOADED_SHARE = 0.02


class GensetReading(NamedTuple):
    health: Health
    power_kw: float | None
    state: str | None  # stopped, starting, running (with its breaker open) or online
    ready: bool
    run_s: float | None


class GensetDriver(Driver):
    _run = _was_online = False

    async def read(self) -> GensetReading:
        device = self.device
        values = await device.read()
        state, power_kw = values.get("state"), self.power_kw()
        if isinstance(state, bool):
            state = "running" if state else "stopped"
        if state == "running" and self._is_on_the_bus(power_kw):
            state = "online"
        self._was_online = state == "online"
        ready = values.get("auto", True) is True and not values.get("fault")
        return GensetReading(
            self.health(), power_kw, state if isinstance(state, str) else None, ready, device.number("run_s")
        )

    async def command(self, run: bool, close: bool, power_kw: float | None) -> None:
        """With no power, or no set-point to write it to, the genset shares load with the others."""
        self._run = run
        values: dict[str, Value] = {"run": run, "close": close, "share_load": power_kw is None}
        values["setpoint_kw"] = min(self.setup.rated_kw, max(0.0, power_kw or 0.0))
        await self._send(values, {})

    def _is_on_the_bus(self, power_kw: float | None) -> bool:
        if self.device.has("breaker_closed"):
            return bool(self.device.values["breaker_closed"])
        if any("online" in (point.states or {}) for point in self.device.profile.points["state"]):
            return False
        # A gust may unload it for a moment, which must not read as a trip.
        return (self._was_online and self._run) or (power_kw or 0.0) > LOADED_SHARE * self.setup.rated_kw
