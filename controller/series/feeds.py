"""What the controller is told from outside the plant."""

from typing import Protocol

from controller.series.series import Series


class Feeds(Protocol):
    """Each call answers at once, from memory, with what has been published by that time."""

    def prices(self, utc_s: float) -> Series | None:
        """`price_per_mwh`, and `import_price_per_mwh` if there is one, from some days back where known."""

    def forecast(self, utc_s: float) -> Series | None:
        """A provider's forecast, with any of the series columns."""

    def price_at(self, utc_s: float) -> float | None: ...

    def reserve_order_at(self, utc_s: float) -> float | None:
        """A dispatcher's reserve order in kW."""
