"""`bessctl order`."""

from pathlib import Path

import click

from controller.cli import operating, options, times
from controller.cli.status_text import show_outcome
from controller.errors import InputError
from controller.runtime.local_socket.client import cancel_order, give_order


@click.command("order")
@operating.site_or_folder
@click.option("--hold-battery", is_flag=True, help="Keep the battery idle.")
@click.option("--keep-on", multiple=True, metavar="GENSET", help="Start this genset, and keep it running.")
@click.option(
    "--out-of-service", multiple=True, metavar="GENSET", help="Stop this genset once it is replaced."
)
@click.option("--export-limit", "limit_kw", type=float, metavar="KW", help="Export no more than this.")
@options.strategy_option
@click.option("--for", "length", default="1h", show_default=True, help="How long the order stands, up to 7d.")
@click.option("--cancel", metavar="NUMBER|all", help="End this order, or all but SCADA's.")
@operating.by_option
@options.json_option
def command(
    site_name: str | None,
    data_dir: Path | None,
    settings: tuple[str, ...],
    hold_battery: bool,
    keep_on: tuple[str, ...],
    out_of_service: tuple[str, ...],
    limit_kw: float | None,
    strategy: str | None,
    length: str,
    cancel: str | None,
    by: str | None,
    as_json: bool,
) -> None:
    """Give the running controller an order, or list those in force.

    An order expires, and never passes a safety limit. It is no lock-out: isolate a genset before work on it.

    \b
    Examples:
      bessctl order terceira --out-of-service G2 --for 4h
      bessctl order wind-farm --export-limit 30000 --for 30m
    """
    place = operating.place_of(site_name, data_dir, settings)
    for_s, done = times.seconds_of(length, "--for"), []
    asked: list[tuple[str, str | float | None]] = [("hold-battery", None)] * hold_battery
    asked += [("keep-on", name) for name in keep_on] + [("out-of-service", name) for name in out_of_service]
    asked += [
        (kind, value)
        for kind, value in (("export-limit", limit_kw), ("strategy", strategy))
        if value is not None
    ]
    if len(asked) + (cancel is not None) > 1:
        raise InputError("give one order at a time, so that none is left half done")
    if cancel is not None:
        done.append(
            cancel_order(operating.live_folder(place), operating.number_or_all(cancel, "--cancel"), by)
        )
    done += [give_order(operating.live_folder(place), kind, value, for_s, by) for kind, value in asked]
    show_outcome(place.folder, done, "orders", as_json)
