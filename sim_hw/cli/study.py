"""The options and the output that the study commands share."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from controller.cli import options
from controller.cli.output import print_json, print_table, progress_bar, say, warn
from controller.errors import InputError, unwritable
from controller.series.series import Series
from controller.site.battery import Battery
from controller.site.model import Site
from sim_hw.studies.reports.findings import Findings, Table, trust_text
from sim_hw.studies.reports.page import page_of
from sim_hw.studies.sweep import Sweep


def numbers_option(
    name: str, each: options.Number, help: str, default: str | None = None
) -> Callable[[Any], Any]:
    """An option that takes numbers between commas, and gives them in rising order."""

    def parse(ctx: click.Context, param: click.Parameter, text: str | None) -> list[float] | None:
        return None if text is None else sorted({each.convert(part, param, ctx) for part in text.split(",")})

    return click.option(name, metavar="A,B,…", callback=parse, default=default, help=help)


def _names(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> list[str]:
    return list(dict.fromkeys(name.strip() for text in given for name in text.split(",")))


strategies_option = click.option(
    "--strategy",
    "strategies",
    multiple=True,
    metavar="NAME",
    callback=_names,
    help="Use this strategy, not the site's own. Name several to compare them.",
)
step_option = click.option(
    "--step",
    "step_s",
    type=options.Number(0.1, 86400),
    metavar="SECONDS",
    help="The controller's cycle. Default: a minute on an island, and the series' step at a grid site.",
)
seed_option = click.option(
    "--seed", type=click.IntRange(0), default=0, metavar="N", help="The same seed gives the same result."
)


def common_options(command: Callable[..., None]) -> Callable[..., None]:
    """`--set`, `--json` and `--report`, which every study has."""
    report_option = click.option(
        "--report", "report_path", type=options.FILE, help="Write a report with plots to this HTML file."
    )
    return options.set_option(options.json_option(report_option(command)))


def sweep_options(command: Callable[..., None]) -> Callable[..., None]:
    """`--workers` and `--cluster`, for a study of many jobs."""
    workers_option = click.option(
        "--workers",
        type=click.IntRange(1),
        metavar="N",
        help="Run this many jobs at once. Default: one a core.",
    )
    cluster_option = click.option("--cluster", metavar="ADDRESS", help="Run the jobs on this Dask scheduler.")
    return workers_option(cluster_option(command))


def require_island(site: Site, command: str) -> None:
    if site.kind != "island":
        raise InputError(f"{site.name}: `{command}` studies gensets, and this site has none; try `size`")


def battery_of(site: Site) -> Battery:
    if site.battery is None:
        raise InputError(
            f"{site.name}: the study needs a battery's losses and range of charge; add a table [battery]"
        )
    return site.battery


def without_reserve_orders(series: Series) -> Series:
    """For studies that scale the wind: a dispatcher's orders were for the park as it is."""
    if orders := [name for name in ("reserve_kw", "reserve_use") if name in series]:
        warn(f"leaving out {' and '.join(orders)}: the wind is scaled, so reserve follows the site's rule")
    columns = {name: values for name, values in series.columns.items() if name not in orders}
    return Series(series.start_s, series.step_s, columns)


@contextmanager
def sweeping(description: str, workers: int | None, cluster: str | None) -> Iterator[Sweep]:
    def warn_over_the_bar(message: str) -> None:
        click.echo("\r\x1b[K" * sys.stderr.isatty(), nl=False, err=True)
        warn(message)

    with progress_bar(description) as progress, Sweep(warn_over_the_bar, progress, workers, cluster) as sweep:
        yield sweep


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields where to write. Half a file would pass for a whole one, so it takes its name only at the end."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.part") if target.is_file() or not path.exists() else path
    try:
        yield draft
        if draft != path:
            draft.replace(target)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        if draft != path:
            with suppress(OSError):
                draft.unlink()


def write_report(path: Path, findings: Findings) -> None:
    with replacing(path) as draft:
        draft.write_text(page_of(findings), encoding="utf-8")


def present(result: Mapping[str, Any], findings: Findings, as_json: bool, report_path: Path | None) -> None:
    """In a terminal the answer comes last, where it stays in sight."""
    if as_json:
        for caveat in findings.caveats:
            warn(caveat)
        print_json(result)
    else:
        for line in (findings.title, findings.basis, ""):
            say(line)
        for part in findings.parts:
            if isinstance(part, Table):
                for table in part.narrow or [part]:
                    print_table(table.headers, table.rows, table.title, table.text_columns)
        for paragraph in (
            *findings.notes,
            "",
            *findings.answer,
            *findings.caveats,
            *filter(None, [trust_text(findings)]),
        ):
            say(paragraph)
    if report_path:
        write_report(report_path, findings)
