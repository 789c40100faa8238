"""The `bessctl` command."""

import io
import sys
from importlib import import_module
from importlib.metadata import entry_points
from typing import NoReturn

import click

from controller.errors import InputError
from controller.site.spelling import suggestion
from controller.wording import plain

# Each is a module with a `command`, imported only when it is run.
COMMANDS = {
    "alarms": "controller.cli.alarms",
    "backup": "controller.cli.backup",
    "check": "controller.cli.check",
    "explain": "controller.cli.explain",
    "incident": "controller.cli.incident",
    "init": "controller.cli.init",
    "logs": "controller.cli.logs",
    "notify": "controller.cli.notify",
    "order": "controller.cli.order",
    "plan": "controller.cli.plan",
    "probe": "controller.cli.probe",
    "replay": "controller.cli.replay",
    "report": "controller.cli.report",
    "restore": "controller.cli.restore",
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

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        module = COMMANDS.get(cmd_name) or _all_commands().get(cmd_name)
        if module is None:
            raise InputError(
                f"there is no command {cmd_name!r}{suggestion(cmd_name, self.list_commands(ctx))}"
            )
        command: click.Command = import_module(module).command
        return command


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(package_name="bessctl")
def bessctl() -> None:
    """Control a battery at a wind farm or on a diesel island.

    SITE is a site file, or the name of a shipped example.

    \b
    Examples:
      bessctl demo terceira
      bessctl init village my-site/site.toml
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console that is not UTF-8 lacks some signs
    try:
        bessctl()
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}; check the paths, their permissions and the disk")


def _fail(message: str) -> NoReturn:
    lines = "\n".join(map(plain, message.split("\n")))
    click.echo(f"error: {lines}", err=True)
    sys.exit(2)
