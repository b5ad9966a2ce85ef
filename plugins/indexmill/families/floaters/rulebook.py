"""The settings of a floating-rate index."""

import math
from decimal import ROUND_HALF_UP, Decimal
from typing import Literal, Self

from pydantic import Field, model_validator

from indexmill.rulebooks.custom_rules import BondSelection
from indexmill.rulebooks.model import BondRulebook
from indexmill.rulebooks.settings import (
    CalendarName,
    Count,
    Currency,
    IssuerType,
    Lag,
    Months,
    Notch,
    Percent,
    Positive,
    Years,
)

CouponType = Literal["floating", "fixed_to_floating", "inverse_floating"]


class FloaterSelection(BondSelection):
    currencies: list[Currency] = Field(min_length=1)
    """A note in another currency than the index's needs the series `FX_<its><the index's>`."""
    coupon_types: list[CouponType] = Field(min_length=1)
    """The eligible kinds of coupon."""
    issuer_types: list[IssuerType] = Field(min_length=1)
    """The eligible kinds of issuer."""
    excluded_features: list[str]
    """A note with any of these features is not eligible."""
    min_amount: Positive
    """The least amount x sink factor, in the index's currency."""
    worst_rating_notch: Notch
    """The worst eligible composite rating: 1 is AAA, and 10 is BBB-."""
    min_months_at_issue: Months
    """The shortest time from first settlement to maturity."""
    min_months_to_maturity: Months
    """The shortest remaining life."""
    max_years_to_maturity: Years
    """The longest remaining life."""
    maturity_measured_from: Literal["rebalance", "cutoff"]
    """The day from which remaining life counts."""
    maturity_bucket_percents: list[Percent] = Field(min_length=1)
    """The weights of equally numerous buckets of notes, the longest first."""
    note_cap_percent: Percent
    """The most that one note weighs at the cut-off."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if not math.isclose(sum(self.maturity_bucket_percents), 100):
            raise ValueError("maturity_bucket_percents must add up to 100")
        if self.min_months_to_maturity > 12 * self.max_years_to_maturity:
            raise ValueError("min_months_to_maturity must not be beyond max_years_to_maturity")
        return self


class FloaterRulebook(BondRulebook):
    review_calendar: CalendarName
    """The business days that the cut-off and the announcement count."""
    cutoff_days: Lag
    """The cut-off is this many business days before the next month."""
    announcement_days: Lag
    """The new list is announced this many business days before the next month."""
    level_decimals: int | None = Field(None, ge=0, le=10)
    """Levels are rounded half up to this, and months chain from the rounded level. Null rounds nothing."""
    charges_transaction_cost: bool
    """Whether a rise in a note's weight costs its bid-ask spread."""
    redemption_value: Literal["last_bid", "event_price"]
    """The clean price at which a called, tendered or converted note becomes cash."""
    max_fx_age_days: Count
    """A day without an exchange rate takes one at most this many calendar days older."""
    selection: FloaterSelection
    """Which notes are members, and what they weigh."""

    def rounded(self, level: float) -> float:
        if self.level_decimals is None:
            return level
        return float(Decimal(str(level)).quantize(Decimal(10) ** -self.level_decimals, ROUND_HALF_UP))

    @model_validator(mode="after")
    def _dates_are_ordered(self) -> Self:
        if not 1 <= self.announcement_days <= self.cutoff_days:
            raise ValueError("announcement_days must be from 1 to cutoff_days")
        return self
