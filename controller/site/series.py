"""Where the site's series are, and how to read them."""

from controller.site.section import RelativePath, Section


class SeriesFiles(Section):
    """What `demo`, `simulate`, `plan` and the studies run on when no file is named."""

    file: RelativePath | None = None
    prices: RelativePath | None = None


class FeedFolders(Section):
    """Folders that `run` watches for prices and for a provider's forecasts."""

    prices: RelativePath | None = None
    forecasts: RelativePath | None = None
