"""`bessctl order`."""

from collections.abc import Mapping
from pathlib import Path

import click

from controller.cli import operating, options, times
from controller.cli.status_text import show_outcome
from controller.errors import InputError
from controller.runtime.local_socket.client import cancel_order, give_order
from controller.runtime.operator.order_kinds import Value


@click.command("order")
@operating.site_or_folder
@click.option("--hold-battery", is_flag=True, help="Keep the battery idle.")
@click.option("--keep-on", multiple=True, metavar="GENSET", help="Start this genset, and keep it running.")
@click.option(
    "--out-of-service", multiple=True, metavar="DEVICE", help="Do without this genset or other device."
)
@click.option("--export-limit", type=float, metavar="KW", help="Export no more than this.")
@options.strategy_option
@click.option("--no-diesel-off", is_flag=True, help="Keep at least one genset running.")
@click.option("--black-start", is_flag=True, help="Consent to energising a dead bus, once.")
@click.option("--by-hand", is_flag=True, help="Send nothing to the plant, until this order is cancelled.")
@click.option("--for", "length", metavar="TIME", help="How long the order stands: 1h unless given.")
@click.option("--until-cancelled", is_flag=True, help="No end, for --out-of-service or --no-diesel-off.")
@click.option("--cancel", metavar="NUMBER|all", help="End this order, or all but SCADA's.")
@operating.by_option
@options.json_option
def command(
    site_name: str | None,
    data_dir: Path | None,
    settings: tuple[str, ...],
    length: str | None,
    until_cancelled: bool,
    cancel: str | None,
    by: str | None,
    as_json: bool,
    **given: tuple[str, ...] | Value,
) -> None:
    """Give the running controller an order, or list those in force.

    An order never passes a safety limit. It is no lock-out: isolate a machine before work on it.

    \b
    Examples:
      bessctl order terceira --out-of-service G2 --until-cancelled
      bessctl order wind-farm --export-limit 30000 --for 30m
    """
    place, asked = operating.place_of(site_name, data_dir, settings), _asked(given)
    for_s = times.seconds_of(length or "1h", "--for")
    if len(asked) + (cancel is not None) > 1:
        raise InputError("give one order at a time, so that none is left half done")
    if until_cancelled and (length or not asked):
        raise InputError("--until-cancelled goes with an order, and in place of --for")
    replies = []
    if cancel is not None:
        number = operating.number_or_all(cancel, "--cancel")
        replies.append(cancel_order(operating.live_folder(place), number, by))
    for kind, value in asked:
        # Control must not come back by itself while people are at the machines.
        is_endless = until_cancelled or (kind == "by-hand" and length is None)
        folder = operating.live_folder(place)
        replies.append(give_order(folder, kind, value, None if is_endless else for_s, by))
    show_outcome(place.folder, replies, "orders", as_json)


def _asked(given: Mapping[str, tuple[str, ...] | Value]) -> list[tuple[str, Value]]:
    """Each option is named after its kind of order."""
    return [
        (name.replace("_", "-"), None if value is True else value)
        for name, values in given.items()
        for value in (values if isinstance(values, tuple) else [values])
        if value is not None and value is not False
    ]
