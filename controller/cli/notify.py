"""`bessctl notify`."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import click

from controller.cli import options
from controller.cli.output import say, warn
from controller.notify.site_facts import SiteFacts, load_facts
from controller.runtime.data_dir import default_data_dir
from controller.runtime.systemd import tell_systemd
from controller.site.reader import parse_settings
from controller.wording import local_time

ASK_EVERY_S = 1.0


@click.command("notify")
@options.site_argument
@click.option("--test", "is_test", is_flag=True, help="Send one test message to each URL, and end.")
@options.data_dir_option
@click.option(
    "--state-dir", type=options.FILE, help="Where to note what was sent: the data folder unless given."
)
@options.set_option
def command(
    site_name: str, is_test: bool, data_dir: Path | None, state_dir: Path | None, settings: tuple[str, ...]
) -> None:
    """Call people out for alarms, and for a controller that has died or stalled.

    The site file's notify.urls_file names a file of Apprise URLs, one on each line.

    \b
    Example:
      bessctl notify site.toml --test
    """
    site = load_facts(site_name, parse_settings(settings), warn)
    if is_test:
        sys.exit(0 if _test(site) else 1)
    data_dir = data_dir or default_data_dir(site.name)
    _call_out(site, data_dir, state_dir or data_dir)


def _test(site: SiteFacts) -> bool:
    from controller.notify.message import trial_message
    from controller.notify.recipients import read_recipients

    recipients = read_recipients(site.notify.urls_file)
    with ThreadPoolExecutor() as senders:
        failures = list(senders.map(lambda each: each.send(trial_message(site.name)), recipients))
    for recipient, failure in zip(recipients, failures, strict=True):
        say(f"NOT sent to {recipient.name}: {failure.cause}" if failure else f"sent to {recipient.name}")
    return not any(failures)


def _call_out(site: SiteFacts, data_dir: Path, state_dir: Path) -> None:
    """Until SIGTERM or Ctrl-C."""
    from controller.notify.caller import Caller

    def log(text: str) -> None:
        with suppress(OSError):  # a log that is lost must not stop the call-outs
            say(f"{local_time(time.time(), site.zone)} {text}")

    caller = Caller(site, data_dir, state_dir, log, time.monotonic())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        log(f"watching {site.name} in {data_dir}, and calling {', '.join(caller.names)}")
        tell_systemd(["READY=1"])
        while True:
            answer = caller.ask()
            caller.act(answer, time.time(), time.monotonic())
            tell_systemd(["WATCHDOG=1"])
            time.sleep(ASK_EVERY_S)
    caller.close(time.monotonic())
