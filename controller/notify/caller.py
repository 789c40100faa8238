"""Asks the controller how it is, and keeps each recipient told."""

import contextlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from controller.documents import read_document, write_document
from controller.errors import InputError
from controller.notify.matters import Lookout, Sighting
from controller.notify.message import Message, message_of
from controller.notify.outbox import Batch, Outbox
from controller.notify.recipients import Failure, Recipient, read_recipients
from controller.notify.site_facts import SiteFacts
from controller.runtime.data_dir import identity
from controller.runtime.local_socket.client import fetch_status
from controller.runtime.status_document import Status

FORMAT = 1
MOST_AT_ONCE = 16
# A request to the controller has a limit to its length.
MOST_FAULTS = 3


@dataclass
class _Line:
    recipient: Recipient
    outbox: Outbox
    sending: tuple[Batch, Message, Future[Failure | None]] | None = None
    failure: Failure | None = None


class Caller:
    """Each recipient is sent to from a thread, so one that hangs holds up no other."""

    def __init__(
        self, site: SiteFacts, data_dir: Path, state_dir: Path, log: Callable[[str], None], now_s: float
    ) -> None:
        self._site, self._data_dir, self._path, self._log = site, data_dir, state_dir / "notify.json", log
        self._lookout, self._senders = Lookout(site.notify), ThreadPoolExecutor(MOST_AT_ONCE)
        self._file, self._file_fault = identity(site.notify.urls_file), ""
        self._lines = [self._new_line(each) for each in read_recipients(site.notify.urls_file)]
        self._saved: dict[str, Any] | None = None
        self._is_unsaved = False
        saved = read_document(self._path, FORMAT, as_owner=False) or {}
        for line in self._lines:
            with contextlib.suppress(KeyError, TypeError):
                line.outbox.restore(saved["outboxes"][line.recipient.tag], now_s)

    @property
    def names(self) -> list[str]:
        return [line.recipient.name for line in self._lines]

    def ask(self) -> Status | InputError:
        """The controller raises an alarm of its own about what cannot be delivered."""
        faults = [self._file_fault] * bool(self._file_fault) + [
            f"messages to {line.recipient.name} of the call-out list are held up: {line.failure.cause}"
            for line in self._lines
            if line.failure
        ]
        try:
            return fetch_status(self._data_dir, call_out_faults=faults[:MOST_FAULTS])
        except InputError as error:
            return error

    def act(self, answer: Status | InputError, utc_s: float, now_s: float) -> None:
        self._follow_the_file()
        sighting = self._lookout.see(answer, utc_s, now_s)
        for line in self._lines:
            self._collect(line, now_s)
            line.outbox.update(sighting, now_s)
            self._send(line, sighting, now_s)
        self._save()

    def close(self, now_s: float) -> None:
        self._senders.shutdown()
        for line in self._lines:
            self._collect(line, now_s)
        self._save()

    def _new_line(self, recipient: Recipient) -> _Line:
        return _Line(recipient, Outbox(self._site.notify, recipient.only_alarms))

    def _send(self, line: _Line, sighting: Sighting, now_s: float) -> None:
        if line.sending is None and (batch := line.outbox.due(now_s)):
            site = self._site
            message = message_of(batch, sighting, site.name, site.zone, site.notify.repeat_s)
            line.sending = batch, message, self._senders.submit(line.recipient.send, message)

    def _collect(self, line: _Line, now_s: float) -> None:
        if line.sending is None or not line.sending[2].done():
            return
        (batch, message, outcome), line.sending = line.sending, None
        if (failure := outcome.result()) is None:
            line.outbox.delivered(batch, now_s)
            self._log(f"sent to {line.recipient.name}: {message.title}")
        else:
            line.outbox.failed(failure.was_refused, now_s)
            if failure != line.failure:
                self._log(f"not sent to {line.recipient.name}: {failure.cause}; it is kept, and tried again")
        line.failure = failure

    def _follow_the_file(self) -> None:
        """A change of rota needs no restart, and a slip in it loses nobody."""
        if (file := identity(self._site.notify.urls_file)) == self._file and not self._file_fault:
            return
        self._file, known = file, {line.recipient.tag: line for line in self._lines}
        try:
            recipients = read_recipients(self._site.notify.urls_file)
        except InputError as error:
            if (fault := f"{error}. The list from before is used") != self._file_fault:
                self._log(fault)
            self._file_fault = fault
            return
        self._lines = [known.pop(r.tag) if r.tag in known else self._new_line(r) for r in recipients]
        for line, recipient in zip(self._lines, recipients, strict=True):
            line.recipient, line.outbox.only_alarms = recipient, recipient.only_alarms
        self._file_fault = ""
        self._log(f"now calling {', '.join(self.names)}")

    def _save(self) -> None:
        """So that a restart neither repeats a message nor loses one that waits for the uplink."""
        document = {"outboxes": {line.recipient.tag: line.outbox.document() for line in self._lines}}
        if document == self._saved:
            return
        try:
            write_document(self._path, FORMAT, document)
            self._saved, self._is_unsaved = document, False
        except OSError as error:
            if not self._is_unsaved:
                self._log(f"cannot write {self._path}: {error.strerror}; call-outs go on without it")
            self._is_unsaved = True
