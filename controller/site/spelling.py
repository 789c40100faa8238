"""Hints for misspelt names."""

from collections.abc import Iterable
from difflib import get_close_matches


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message: the nearest choice, or else all of them."""
    options = list(choices)
    if close := get_close_matches(word.lower(), options, n=1):
        return f"; did you mean {close[0]!r}?"
    return f"; choose from {', '.join(options)}" if options else ""
