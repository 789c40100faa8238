"""How the studies value a project."""

from controller.site.section import Section


class Economics(Section):
    pass
