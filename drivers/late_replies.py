"""Tells a late reply from a fresh one.

RTU frames carry no transaction id, so a late reply would pass for the next answer. Only its length sets it
apart. A unit answers in order, so once a read of another length is answered, nothing older is on its way.
"""

# Even sizes first: some meters refuse to read half a float.
_SIZES = (2, 4, 1, 3)


class LateReplies:
    """The reads that one unit may still answer, oldest first."""

    def __init__(self) -> None:
        self._owed: list[tuple[int, float]] = []  # the size, and when it is taken to be lost

    def expect(self, count: int, until_s: float) -> None:
        self._owed.append((count, until_s))

    def could_pass_for(self, count: int, now_s: float) -> bool:
        self._owed = [owed for owed in self._owed if owed[1] > now_s]
        return count in self._sizes

    def size_that_clears(self, count: int) -> int:
        """A size of read whose answer shows that no reply of `count` registers is still to come."""
        sizes = self._sizes
        older = sizes[: len(sizes) - sizes[::-1].index(count)]
        return next((size for size in _SIZES if size not in older), count % 2 + 1)

    def heard(self, count: int | None, asked: int, until_s: float) -> bool:
        """Note a reply of this size, or None for a refusal. True if it can only answer the last request."""
        if count == asked and count not in self._sizes:
            self._owed.clear()
            return True
        self.expect(asked, until_s)
        # It is taken for the oldest request that it could answer, which leaves the most in doubt.
        del self._owed[: self._sizes.index(count) + 1 if count in self._sizes else 1]
        return False

    @property
    def _sizes(self) -> list[int | None]:
        return [size for size, _ in self._owed]
