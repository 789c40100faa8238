"""Where the page is served, and whether it may give orders."""

from typing import Annotated

from pydantic import Field

from controller.site.section import RelativePath, Section

HostName = Annotated[str, Field(min_length=1, max_length=253)]


class Web(Section):
    host: HostName = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8080
    names: list[HostName] = Field(default_factory=list)
    token_file: RelativePath | None = None
