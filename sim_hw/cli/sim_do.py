"""`bessctl sim-do`."""

from typing import Any

import click

from controller.cli import options, times
from controller.cli.output import print_json, print_table, say
from controller.errors import InputError
from controller.site.section import LARGEST
from controller.site.wiring import wiring
from controller.wording import figure, power
from sim_hw.bench.local_socket import ask, socket_name
from sim_hw.bench.requests import Request


@click.command("sim-do")
@options.site_argument
@click.argument("verb", metavar="[ACTION]", default="show")
@click.argument("words", metavar="[WHAT]...", nargs=-1)
@click.option("--value", type=options.Number(-LARGEST, LARGEST), metavar="NUMBER", help="The action's value.")
@click.option("--for", "length", metavar="TIME", help="Undo it after so long, as 30s or 5m.")
@click.option("--over", "pace", metavar="TIME", help="With `set`: get there in a straight line over so long.")
@options.set_option
@options.json_option
def command(
    site_name: str,
    verb: str,
    words: tuple[str, ...],
    value: float | None,
    length: str | None,
    pace: str | None,
    settings: tuple[str, ...],
    as_json: bool,
) -> None:
    """Act on the plant of a running `bessctl sim-hw`, or show it.

    ACTION is any that a scenario can do to a device, or `set` for load, wind and PV, or `undo`.
    With none, it shows the plant as it really is.

    \b
    Examples:
      bessctl sim-do small-island trip G1
      bessctl sim-do small-island limit_charge B1 B2 --value 20 --for 30s
      bessctl sim-do small-island set load_kw+=100 wind_kw=0 --over 10s
      bessctl sim-do small-island undo trip G1
      bessctl sim-do small-island undo all
    """
    for_s = None if length is None else _seconds(length, "--for")
    over_s = None if pace is None else _seconds(pace, "--over")
    if for_s == 0:
        raise InputError(f"--for {length}: it must be longer than that")
    name = socket_name(wiring(options.open_site(site_name, settings), site_name))
    answer = ask(
        name, Request(verb=verb, words=list(words), value=value, for_s=for_s, over_s=over_s), site_name
    )
    if as_json:
        print_json(answer)
    elif verb == "show":
        _show(answer)
    else:
        for text in answer["done"] or ["nothing was in force"]:
            say(f"at {answer['time_s']:.1f} s: {text}")


def _seconds(text: str, option: str) -> float:
    return min(times.seconds_of(text, option), LARGEST)


def _show(state: dict[str, Any]) -> None:
    now = state["quantities"]
    say(f"{state['site']} at {state['time_s']:.1f} s")
    if state["kind"] == "grid":
        say(f"  Export     {power(now['export_kw'])}")
    else:
        swing = f"from {state['lowest_hz']:.2f} to {state['highest_hz']:.2f} Hz since the last action"
        say(f"  Frequency  {now['frequency_hz']:.2f} Hz; {swing}")
        say(f"  Load       {power(now['load_kw'])}, of which {power(now['unserved_kw'])} is shed")
        say(f"  Reserve    {power(abs(now['reserve_margin_kw']))} {_side(now['reserve_margin_kw'])} the rule")
    rows = [
        [
            *(device[key] for key in ("name", "state")),
            figure(device["power_kw"]),
            figure(device["watchdog_s"]),
            *(figure(device[key]) for key in ("watchdog_trips", "writes")),
        ]
        for device in state["devices"]
    ]
    print_table(["Device", "State", "kW", "Watchdog, s", "Ran out", "Writes"], rows, text_columns=2)
    for each in state["in_force"]:
        say(
            f"In force: {each['text']}"
            + ("" if each["left_s"] is None else f", for {each['left_s']:.0f} s more")
        )


def _side(margin_kw: float) -> str:
    return "short of" if margin_kw < 0 else "beyond"
