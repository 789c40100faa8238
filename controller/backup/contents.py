"""What a backup holds. It is a ZIP file, so any computer can look inside."""

from pathlib import PurePosixPath
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel

MANIFEST = "backup.json"
# The site file, and whatever else goes in its folder.
SITE, SITE_FILE = "site", "site/site.toml"
# What the site file names outside its folder. It is restored beside the site file, never to where it was.
ELSEWHERE = "site/elsewhere"
DATA = "data"


def _stays_inside(name: str) -> str:
    parts = PurePosixPath(name).parts
    if len(parts) < 2 or parts[0] not in (SITE, DATA) or ".." in parts or "\0" in name:
        raise ValueError
    return name


Member = Annotated[str, AfterValidator(_stays_inside)]


class Manifest(BaseModel):
    format: Literal[1]
    release: str
    site: str
    made: str
    files: list[Member]
    folders: list[Member]  # that must exist, though their files are not kept
    secrets: list[Member]  # among the files
    notes: list[str]  # for whoever restores it
