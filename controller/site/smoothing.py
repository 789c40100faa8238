"""How the battery spares the gensets' ramps."""

from controller.site.section import Section


class Smoothing(Section):
    pass
