"""Who is called out, and how soon."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from controller.site.section import RelativePath, Section


class Notify(Section):
    urls_file: RelativePath  # the URLs hold passwords, so they stay out of the site file
    gather_s: Annotated[float, Field(ge=0, le=300)] = 15.0
    repeat_s: Annotated[float, Field(ge=1, le=86400)] = 900.0
    warnings_after_s: Annotated[float, Field(ge=0, le=7 * 86400)] = 600.0

    @field_validator("urls_file", mode="before")
    @classmethod
    def _is_no_url(cls, given: Any) -> Any:
        """Or each error about the missing file would quote the password."""
        if "://" in str(given):
            raise ValueError("this is a URL; put it in a file of its own, and give that file's path here")
        return given
