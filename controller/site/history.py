"""What the site box keeps, and how much of it."""

from controller.site.section import Section


class History(Section):
    pass
