"""What `sim-do` may ask of a running simulator."""

from typing import Literal

from pydantic import Field

from controller.site.section import LARGEST, NonNegative, Positive, Section


class Request(Section):
    """`verb` is an action, "set", "undo" or "show". `words` are what followed it on the command line."""

    format: Literal[1] = 1
    verb: str
    words: list[str] = Field(default_factory=list)
    value: float | None = Field(default=None, ge=-LARGEST, le=LARGEST)
    for_s: Positive | None = None
    over_s: NonNegative | None = None
