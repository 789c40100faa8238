"""The recorded cycles, as the loop made them."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from pydantic import ValidationError

from controller.control.plan import Plan
from controller.errors import InputError
from controller.runtime.cycle import Cycle
from controller.runtime.history import codec
from controller.runtime.history.reader import HistoryReader
from controller.site.model import Site

# How late the next cycle may be before there counts as being a gap.
SLACK_S = 2.0


class Recording(NamedTuple):
    """One start of the controller."""

    id: int
    release: str
    shadow: bool
    site: Site
    decoder: codec.Decoder


class Playback:
    def __init__(self, history: HistoryReader) -> None:
        self._database = history.database
        self._recording: Recording | None = None
        self._plan: tuple[int | None, Plan | None] = (None, None)

    def recording(self, run_id: int) -> Recording:
        if self._recording is None or self._recording.id != run_id:
            query = "SELECT release, shadow, site, layout FROM runs WHERE id = ?"
            release, shadow, tables, layout = self._database.execute(query, (run_id,)).fetchone()
            try:
                site = Site.model_validate_json(json.dumps(codec.unpacked(tables)))
            except ValidationError:
                raise InputError(
                    f"release {release} recorded a site that this one cannot read; use that release"
                ) from None
            decoder = codec.Decoder(codec.unpacked(layout))
            self._recording = Recording(run_id, release, bool(shadow), site, decoder)
        return self._recording

    def last_site(self) -> Site | None:
        run_id = self._database.execute("SELECT max(id) FROM runs").fetchone()[0]
        return None if run_id is None else self.recording(run_id).site

    def span(self) -> tuple[float, float]:
        first_s, last_s = self._database.execute("SELECT min(first_s), max(last_s) FROM blocks").fetchone()
        return first_s, last_s

    def last(self) -> tuple[Recording, Cycle]:
        row = self._database.execute(
            "SELECT run, plan, cycles FROM blocks ORDER BY id DESC LIMIT 1"
        ).fetchone()
        if row is None:
            raise InputError("no cycle is recorded yet; try again in a few seconds")
        return self.recording(row[0]), self._cycles(*row)[-1]

    def at(self, utc_s: float) -> tuple[Recording, Cycle] | None:
        """The cycle whose commands stood at that time. Where the clock went over it twice, the later."""
        row = self._database.execute(
            "SELECT run, plan, cycles FROM blocks WHERE id = (SELECT max(blocks.id) FROM blocks"
            " JOIN runs ON runs.id = run WHERE first_s <= :at AND :at < last_s + cycle_s + :slack)",
            {"at": utc_s, "slack": SLACK_S},
        ).fetchone()
        if row is None:
            return None
        return self.recording(row[0]), [c for c in self._cycles(*row) if c.snapshot.utc_s <= utc_s][-1]

    def count(self, start_s: float, end_s: float) -> int:
        """Of the blocks in a span."""
        query = "SELECT count(*) FROM blocks WHERE last_s >= ? AND first_s < ?"
        return int(self._database.execute(query, (start_s, end_s)).fetchone()[0])

    def blocks(self, start_s: float, end_s: float) -> Iterator[tuple[Recording, list[Cycle]]]:
        """The blocks that touch a span, in the order of recording.

        Each is whole: its first cycle holds the trust.
        """
        query = "SELECT id FROM blocks WHERE last_s >= ? AND first_s < ?"
        for (block_id,) in sorted(self._database.execute(query, (start_s, end_s))):
            # One short read for each, as a long one would keep the writer from trimming its log.
            query = "SELECT run, plan, cycles FROM blocks WHERE id = ?"
            for row in self._database.execute(query, (block_id,)).fetchall():
                yield self.recording(row[0]), self._cycles(*row)

    def _cycles(self, run_id: int, plan_id: int | None, blob: bytes) -> list[Cycle]:
        recording = self.recording(run_id)
        try:
            if plan_id != self._plan[0]:
                row = self._database.execute("SELECT plan FROM plans WHERE id = ?", (plan_id,)).fetchone()
                if plan_id is not None and row is None:
                    return []  # pruned while we were reading
                self._plan = plan_id, row and recording.decoder.plan(row[0])
            return recording.decoder.cycles(blob, self._plan[1])
        except (TypeError, ValueError, LookupError):
            raise InputError(
                f"release {recording.release} recorded cycles that this one cannot read; use that release"
            ) from None
