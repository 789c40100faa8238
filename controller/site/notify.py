"""Who is called out, and how soon."""

from typing import Annotated

from pydantic import Field

from controller.site.section import RelativePath, Section


class Notify(Section):
    urls_file: RelativePath  # the URLs hold passwords, so they stay out of the site file
    gather_s: Annotated[float, Field(ge=0, le=300)] = 15.0
    repeat_s: Annotated[float, Field(ge=1, le=86400)] = 900.0
    warnings_after_s: Annotated[float, Field(ge=0, le=7 * 86400)] = 600.0
