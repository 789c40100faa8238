"""The arguments and options that commands share."""

import math
from pathlib import Path
from typing import Any

import click

from controller.site.model import Site
from controller.site.reader import load_site, parse_settings


class Number(click.FloatRange):
    """A range of click's lets "nan" through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number", param, ctx)
        return number


FILE = click.Path(path_type=Path)

site_argument = click.argument("site_name", metavar="SITE")
set_option = click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Override a site-file key."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
series_option = click.option(
    "--series", "series_path", type=FILE, help="Run on this series or folder, not the site's own."
)
prices_option = click.option("--prices", "prices_path", type=FILE, help="A price file, or a folder of them.")
forecasts_option = click.option(
    "--forecasts",
    "forecasts_path",
    type=FILE,
    help="Forecasts, each given from the time in its 'issued' column.",
)
trace_option = click.option("--trace", "trace_path", type=FILE, help="Write each step to this CSV file.")
strategy_option = click.option("--strategy", metavar="NAME", help="Use this strategy, not the site's own.")
no_battery_option = click.option("--no-battery", is_flag=True, help="Leave the battery out.")
data_dir_option = click.option(
    "--data-dir",
    type=FILE,
    envvar="BESSCTL_DATA_DIR",
    help="Where history and state live. Also read from BESSCTL_DATA_DIR.",
)


def open_site(
    name: str, settings: tuple[str, ...], strategy: str | None = None, no_battery: bool = False
) -> Site:
    overrides = parse_settings(settings)
    if strategy is not None:
        overrides["control.strategy"] = strategy
    if no_battery:
        overrides["battery"] = None
    return load_site(name, overrides)
