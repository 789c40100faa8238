"""The little of a site file that call-outs need."""

from collections.abc import Callable, Mapping
from typing import Any
from zoneinfo import ZoneInfo

from controller.errors import InputError
from controller.site.notify import Notify
from controller.site.reader import load_site, site_path
from controller.site.section import Name, Section, ZoneName
from controller.site.toml_file import read_toml, validated


class SiteFacts(Section):
    name: Name
    timezone: ZoneName
    notify: Notify

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


def load_facts(site_name: str, settings: Mapping[str, Any], warn: Callable[[str], None]) -> SiteFacts:
    """A slip elsewhere in the file keeps the controller from starting, which is just when to call someone."""
    try:
        site = load_site(site_name, settings)
    except InputError as error:
        path = site_path(site_name)
        tables = {key: value for key, value in read_toml(path).items() if key in SiteFacts.model_fields}
        if settings or "notify" not in tables:
            raise
        facts = validated(SiteFacts, tables, site_name, path.resolve().parent)
        warn(f"{error}. Call-outs go on, but the controller will not start with this file")
        return facts
    if site.notify is None:
        raise InputError(
            f'{site_name}: notify.urls_file: missing; add a table [notify] with urls_file = "FILE",'
            " and put one Apprise URL on each line of that file"
        )
    return SiteFacts(name=site.name, timezone=site.timezone, notify=site.notify)
