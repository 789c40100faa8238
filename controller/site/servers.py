"""The servers that show the site upward."""

from controller.site.section import Section


class Web(Section):
    pass
