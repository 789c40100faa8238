"""What a tester has done to the running plant, and its undoing."""

import asyncio
import math
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Any

from controller.control.reserve import Conditions
from controller.errors import InputError
from sim_hw.bench.checks import checked_action, checked_conditions, refuse_options
from sim_hw.bench.requests import Request
from sim_hw.hil.actions import Target


@dataclass(frozen=True)
class Intervention:
    verb: str
    subject: str  # a device, or one of the conditions
    value: float | None
    at_s: float
    until_s: float
    # Of an action
    during: AbstractAsyncContextManager[None] | None = None
    # Of a change in the conditions
    before: float = 0.0
    over_s: float = 0.0

    def __str__(self) -> str:
        return f"{self.verb} {self.subject}" + ("" if self.value is None else f" = {self.value:.10g}")

    def value_at(self, seconds: float) -> float:
        share = min(1.0, (seconds - self.at_s) / self.over_s) if self.over_s else 1.0
        return self.before + share * ((self.value or 0.0) - self.before)


class Interventions:
    """`natural_at` gives the conditions that hold where the tester has set none."""

    def __init__(self, target: Target, natural_at: Callable[[float], Conditions]) -> None:
        self._target, self._natural_at = target, natural_at
        self._lock = asyncio.Lock()
        self.now_s = 0.0
        self.in_force: list[Intervention] = []

    def conditions_at(self, seconds: float) -> Conditions:
        values: dict[str, Any] = {
            each.subject: each.value_at(seconds) for each in self.in_force if each.verb == "set"
        }
        return self._natural_at(seconds)._replace(**values)

    async def carry_out(self, request: Request) -> list[str]:
        """Returns what was done, in words."""
        async with self._lock:
            if request.verb == "undo":
                return [await self._undo(each) for each in self._named(request)]
            done = await (self._set(request) if request.verb == "set" else self._act(request))
        pace = f" over {request.over_s:g} s" if request.over_s else ""
        return [f"{each}{pace}" + (f" for {request.for_s:g} s" if request.for_s else "") for each in done]

    async def pass_time(self, now_s: float) -> list[str]:
        """Undoes those whose time is up, and says so."""
        self.now_s, done = now_s, []
        async with self._lock:
            for each in [each for each in reversed(self.in_force) if each.until_s <= now_s + 1e-6]:
                try:
                    done.append(await self._undo(each))
                except InputError as error:
                    done.append(f"could not undo {each}: {error}")
        return done

    async def abandon(self) -> None:
        """Lets go of the actions without undoing them, which would plug stopped servers in again."""
        while self.in_force:
            if during := self.in_force.pop().during:
                await during.__aexit__(GeneratorExit, GeneratorExit(), None)

    async def _act(self, request: Request) -> list[Intervention]:
        action, done = checked_action(request, self._target.hardware.plant.site), []
        for name in dict.fromkeys(request.words or ["grid"]):
            await self._make_way(request.verb, name)
            during = action.during(self._target._replace(name=name, value=request.value or 0.0))
            await during.__aenter__()
            done.append(Intervention(request.verb, name, request.value, *self._span(request), during))
            if action.can_be_undone:
                self.in_force.append(done[-1])
            else:
                await during.__aexit__(None, None, None)
        return done

    async def _set(self, request: Request) -> list[Intervention]:
        present, done = self.conditions_at(self.now_s), []
        for name, value in checked_conditions(request, self._target.hardware.plant.site, present).items():
            await self._make_way("set", name)
            before, over_s = getattr(present, name) or 0.0, request.over_s or 0.0
            done.append(Intervention("set", name, value, *self._span(request), None, before, over_s))
            self.in_force.append(done[-1])
        return done

    def _span(self, request: Request) -> tuple[float, float]:
        return self.now_s, self.now_s + (request.for_s or math.inf)

    async def _make_way(self, verb: str, subject: str) -> None:
        """Undoing restores what was there before, so a repeat must replace the first and not stack on it."""
        for each in [each for each in self.in_force if (each.verb, each.subject) == (verb, subject)]:
            await self._undo(each)

    def _named(self, request: Request) -> list[Intervention]:
        """The latest first."""
        refuse_options(request)
        words = set(request.words)
        if words == {"all"}:
            return self.in_force[::-1]
        verbs = words & {each.verb for each in self.in_force}
        subjects = words - verbs
        found = [
            each
            for each in reversed(self.in_force)
            if (not verbs or each.verb in verbs) and (not subjects or each.subject in subjects)
        ]
        if not words or not found or subjects - {each.subject for each in found}:
            cause = "that is not in force" if words else "name an action, a device, a condition or `all`"
            standing = ", ".join(map(str, self.in_force)) or "nothing"
            raise InputError(f"{' '.join(['undo', *request.words])}: {cause}; in force: {standing}")
        return found

    async def _undo(self, each: Intervention) -> str:
        self.in_force.remove(each)
        if each.during:
            await each.during.__aexit__(None, None, None)
        return f"undid {each}"
