"""The `bessctl` command."""

import sys
from importlib import import_module
from importlib.metadata import entry_points

import click

from controller.errors import InputError

# Each is a module with a `command`, imported only when it is run.
COMMANDS = {
    "alarms": "controller.cli.alarms",
    "check": "controller.cli.check",
    "explain": "controller.cli.explain",
    "logs": "controller.cli.logs",
    "order": "controller.cli.order",
    "plan": "controller.cli.plan",
    "probe": "controller.cli.probe",
    "replay": "controller.cli.replay",
    "report": "controller.cli.report",
    "run": "controller.cli.run",
    "series": "controller.cli.series",
    "status": "controller.cli.status",
    "web": "controller.cli.web",
}


def _all_commands() -> dict[str, str]:
    commands = dict(COMMANDS)
    for entry in entry_points(group="bessctl.commands"):
        commands |= entry.load()
    return commands


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_all_commands())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        module = COMMANDS.get(cmd_name) or _all_commands().get(cmd_name)
        return import_module(module).command if module else None


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(package_name="bessctl")
def bessctl() -> None:
    """Control a battery at a wind farm or on a diesel island.

    SITE is a site file, or the name of a shipped example.

    \b
    Example:
      bessctl demo terceira
    """


def main() -> None:
    try:
        bessctl()
    except InputError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(2)
