"""What the operating commands share: finding the controller, and naming its alarms and orders."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import click

from controller.cli import options
from controller.errors import InputError
from controller.runtime.data_dir import default_data_dir
from controller.runtime.local_socket.client import fetch_status
from controller.site.model import Site

F = TypeVar("F", bound=Callable[..., Any])

by_option = click.option("--by", metavar="NAME", help="Your name for the log, beside your account's.")


def site_or_folder(command: F) -> F:
    site = click.argument("site_name", metavar="[SITE]", required=False)
    return site(options.data_dir_option(options.set_option(command)))


class Place(NamedTuple):
    folder: Path
    site: Site | None  # if the user named one


def place_of(site_name: str | None, data_dir: Path | None, settings: tuple[str, ...]) -> Place:
    if settings and site_name is None:
        raise InputError("--set changes a site file; give SITE too")
    site = None if site_name is None else options.open_site(site_name, settings)
    if data_dir is not None:
        return Place(data_dir, site)
    if site is None:
        raise InputError("which site? Name its site file, or give the controller's --data-dir")
    return Place(default_data_dir(site.name), site)


def live_folder(place: Place) -> Path:
    """For what changes something: it must reach the site that the user has in mind."""
    name = fetch_status(place.folder)["site"]
    if place.site is not None and place.site.name != name:
        raise InputError(
            f"{place.folder}: the controller here runs {name!r}, not {place.site.name!r}; check --data-dir"
        )
    return place.folder


def number_or_all(text: str, option: str) -> int | None:
    if text != "all" and not re.fullmatch(r"[0-9]{1,18}", text):
        raise InputError(f"{option} {text}: give a number from the list, or `all`")
    return None if text == "all" else int(text)
