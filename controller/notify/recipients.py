"""The file of Apprise URLs, and sending to one of them.

A URL is a secret. Nothing of one leaves this module but its line number and the name of its service.
"""

import hashlib
import logging
import re
from pathlib import Path
from typing import NamedTuple

import apprise

from controller.errors import InputError
from controller.notify.message import Message
from controller.site.toml_file import read_text

LONGEST_SEND_S = 30.0
_LINE = re.compile(r"(?P<only_alarms>(?i:alarm)\s+)?(?P<url>[A-Za-z0-9]+://\S+)(\s+#.*)?")

# Apprise and the libraries under it quote URLs in what they log, so that must reach no handler.
for _name in ("apprise", "urllib3"):
    logging.getLogger(_name).propagate = False
    logging.getLogger(_name).addHandler(logging.NullHandler())


class Failure(NamedTuple):
    cause: str
    was_refused: bool


class Recipient:
    def __init__(self, line: int, url: str, only_alarms: bool) -> None:
        """Raises ValueError if Apprise cannot use the URL."""
        # Without its logo, no message makes a phone fetch anything.
        asset = apprise.AppriseAsset(
            app_id="bessctl", app_desc="bessctl", image_url_mask="", image_url_logo=""
        )
        if (service := apprise.Apprise.instantiate(url, asset)) is None:
            raise ValueError
        self._apprise = apprise.Apprise(service, asset)
        self.name, self.only_alarms = f"line {line} ({service.service_name})", only_alarms
        # It tells a few URLs apart when the file is reordered, and is too short to test a guess against.
        self.tag = hashlib.sha256(url.encode()).hexdigest()[:4]

    def send(self, message: Message) -> Failure | None:
        """Blocks."""
        try:
            with self._apprise.notify(
                message.body, message.title, message.kind, apprise.NotifyFormat.TEXT, timeout=LONGEST_SEND_S
            ) as result:
                if result:
                    return None
                said, is_late = " ".join(entry.message for entry in result.logs()), result.timeout_count
        except Exception as error:
            return Failure(f"Apprise raised {type(error).__name__}", True)
        if is_late or re.search(r"(?i)connection error|timed out", said):
            return Failure("there was no connection, or the login failed", False)
        status = re.search(r"\berror=([45]\d\d)\b", said)
        return Failure(f"it was refused{f' with HTTP status {status[1]}' if status else ''}", True)


def read_recipients(path: Path) -> list[Recipient]:
    try:
        lines = read_text(path).split("\n")
    except InputError as error:
        raise InputError(f"notify.urls_file: {error}") from None
    found: dict[str, Recipient] = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line.startswith("#"):
            continue
        place = f"notify.urls_file: {path}, line {number}"
        if (parts := _LINE.fullmatch(line)) is None or re.search(r"[,;]\w+://", parts["url"]):
            raise InputError(f"{place}: write one URL on each line, with no quotes, and a space as %20")
        try:
            recipient = Recipient(number, parts["url"], bool(parts["only_alarms"]))
        except Exception:
            raise InputError(
                f"{place}: Apprise cannot use this URL; check it against Apprise's page for the service."
                " A webhook is json://HOST/PATH, or jsons:// for HTTPS"
            ) from None
        if found.setdefault(parts["url"], recipient) is not recipient:
            raise InputError(f"{place}: the same URL as {found[parts['url']].name}; remove one")
    if not found:
        raise InputError(f"notify.urls_file: {path}: it holds no URL, so nobody would be called")
    return list(found.values())
