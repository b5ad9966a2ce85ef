"""The settings of a VEQTOR index."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from indexmill.rulebooks.model import Rulebook
from indexmill.rulebooks.settings import Count, Percent, Positive, Settings

Window = Annotated[int, Field(ge=1, le=252)]
Allocation = Annotated[float, Field(ge=0, le=100)]


class VolatilityLeg(Settings):
    excess: str
    total: str
    first_month: int = Field(ge=1, le=9)
    last_month: int = Field(ge=2, le=9)
    """Built from contracts, the index rolls from its first month to its last, and holds those between."""

    @model_validator(mode="after")
    def _months_ascend(self) -> Self:
        if self.first_month >= self.last_month:
            raise ValueError("first_month must be below last_month")
        return self


class CashRate(Settings):
    series: str
    after: date = date.min
    """It is the rate for index days after this one, until the next rate takes over."""


class Futures(Settings):
    root: str
    bill_rate: str
    unscheduled_closures: list[date]
    """Closed days that still count in the roll, because nobody could plan for them."""


class Band(Settings):
    below: Positive | None = None
    up_to: Positive | None = None
    """Realised volatility in percent: `below` leaves its bound out and `up_to` takes it in."""
    down: Allocation
    none: Allocation
    up: Allocation


class Signals(Settings):
    realised_days: Window
    days_a_year: Positive
    short_average_days: Window
    long_average_days: Window
    trend_days: Window
    allocation_percent: list[Band] = Field(min_length=1)

    @model_validator(mode="after")
    def _bands_cover_everything(self) -> Self:
        *closed, last = self.allocation_percent
        bounds = [band.below or band.up_to or 0 for band in closed]
        if last.below or last.up_to or any(bool(band.below) == bool(band.up_to) for band in closed):
            raise ValueError("each band but the last needs one of `below` and `up_to`, and the last neither")
        if any(low >= high for low, high in pairwise(bounds)):
            raise ValueError("the bands must ascend")
        return self

    @property
    def history_days(self) -> int:
        """How many earlier closes a day's weight depends on."""
        longest_average = max(self.short_average_days, self.long_average_days)
        return max(self.realised_days + 1, longest_average + self.trend_days - 1)


class StopLoss(Settings):
    days: Window
    loss_percent: Percent


class SeriesVerification(Settings):
    warn_move_percent: Positive
    warn_implied_move_percent: Positive
    stale_after_days: Count


class VeqtorRulebook(Rulebook):
    equity_price: str
    equity_total: str
    implied_volatility: str
    short_term: VolatilityLeg
    mid_term: VolatilityLeg
    cash_rates: list[CashRate] = Field(min_length=1)
    futures: Futures
    selection: Signals
    stop_loss: StopLoss
    verification: SeriesVerification
