"""The settings of a covered bond index."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from indexmill.rulebooks.custom_rules import BondSelection
from indexmill.rulebooks.model import BondRulebook
from indexmill.rulebooks.settings import (
    Count,
    Lag,
    NonNegative,
    Notch,
    Percent,
    Positive,
    Settings,
    Years,
)


class CoveredSelection(BondSelection):
    required_feature: str = Field(min_length=1)
    """The word in a bond's `features` that marks it as covered."""
    coupon_types: list[Literal["fixed", "zero"]] = Field(min_length=1)
    """The eligible kinds of coupon."""
    worst_rating_notch: Notch
    """The worst eligible composite rating: 1 is AAA, and 10 is BBB-."""
    min_amount: Positive
    """The least amount outstanding."""
    broad_universe_min_amount: NonNegative
    """A bond of this size at the cut-off may still reach `min_amount` by the rating cut-off."""
    min_years_to_maturity: Years
    """The shortest remaining life, from the month's last day."""
    max_age_years: Years
    """The longest time since first settlement, or since the last tap."""
    min_tap_amount: Positive
    """A single increase of this size makes a bond new again."""
    min_bonds: Count
    """With fewer, the age rule and then the maturity rule are relaxed, a year at a time."""
    relaxed_min_years_to_maturity: Years = Field(ge=1)
    """The maturity rule is relaxed no further than this."""

    @model_validator(mode="after")
    def _relaxing_loosens(self) -> Self:
        if self.relaxed_min_years_to_maturity > self.min_years_to_maturity:
            raise ValueError("relaxed_min_years_to_maturity must not be above min_years_to_maturity")
        return self


class IssuerCaps(Settings):
    issuer_percent: Percent
    """No issuer weighs more."""
    large_issuer_percent: Percent
    """An issuer that weighs more is large. Set it to `issuer_percent` to have that cap alone."""
    large_issuers_total_percent: Percent
    """The large issuers together weigh no more."""

    @property
    def _limits_large_issuers(self) -> bool:
        return self.large_issuer_percent < self.issuer_percent

    @property
    def min_issuers(self) -> int:
        """The fewest issuers among which every limit can hold."""
        if not self._limits_large_issuers:
            return math.ceil(round(100 / self.issuer_percent, 9))
        return 1 + math.ceil(round((100 - self.large_issuers_total_percent) / self.large_issuer_percent, 9))

    @model_validator(mode="after")
    def _one_issuer_can_fill_the_total(self) -> Self:
        in_order = self.large_issuer_percent < self.large_issuers_total_percent <= self.issuer_percent
        if self._limits_large_issuers and not in_order:
            raise ValueError(
                "large_issuers_total_percent must be above large_issuer_percent and at most issuer_percent"
            )
        return self


class CoveredRulebook(BondRulebook):
    cutoff_days: Lag
    """Terms, amounts and ratings must be known this many business days before the month's last."""
    rating_cutoff_days: Lag
    """Downgrades, and taps in the broad universe, count until this many business days before it."""
    first_preview_days: Lag
    """The first Friday preview is at least this many business days after the last rebalance."""
    selection: CoveredSelection
    """Which bonds are members."""
    caps: IssuerCaps
    """Limits on issuers' weights at a rebalance."""

    @model_validator(mode="after")
    def _cutoffs_are_ordered(self) -> Self:
        if self.rating_cutoff_days > self.cutoff_days:
            raise ValueError("rating_cutoff_days must not be above cutoff_days")
        return self
