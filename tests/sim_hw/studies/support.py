"""What the tests of the studies share."""

import json

from click.testing import CliRunner

from controller.cli.main import bessctl
from controller.shipped import SHIPPED

CATALOGUE = SHIPPED / "series" / "battery_catalogue.csv"
YEAR = SHIPPED / "series" / "terceira_year.csv"
# Their study commands take this, and then start no processes.
HERE = ("--workers", 1)


def run(*arguments):
    """The command in this process, which spares its start. Bad input is raised."""
    return CliRunner().invoke(bessctl, list(map(str, arguments)), catch_exceptions=False)


def run_json(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def catalogue_of(folder, *batteries):
    path = folder / "catalogue.csv"
    path.write_text("power_kw,energy_kwh,price\n" + "".join(f"{a},{b},{c}\n" for a, b, c in batteries))
    return path
