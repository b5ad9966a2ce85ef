"""The settings of an RMBS index."""

from datetime import date, timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from indexmill.rulebooks.custom_rules import BondSelection
from indexmill.rulebooks.model import BondRulebook, RuleDate
from indexmill.rulebooks.settings import (
    Count,
    Country,
    Lag,
    Month,
    NonNegative,
    Percent,
    Positive,
    Seniority,
    Settings,
)

Sector = Literal["prime", "alt_a", "option_arm", "subprime"]
CouponType = Literal[
    "fixed", "zero", "floating", "fixed_to_floating", "inverse_floating", "step", "inflation_linked"
]
COLLATERAL_RATES = ("fixed", "hybrid_arm")


class Schedule(Settings):
    first_rebalance: RuleDate
    """The first rebalance after the base date: a month's last day. None comes before it."""
    months: list[Month]
    """Later rebalances are on the last calendar day of these months."""
    cutoff_days: Lag
    """Business days from the cut-off to the rebalance."""
    announcement_days: Lag
    """Business days from the published list to the rebalance."""
    priced_list_days: Lag
    """Business days from the list with closing prices to the rebalance."""

    @field_validator("first_rebalance")
    @classmethod
    def _ends_a_month(cls, day: date) -> date:
        if (day + timedelta(1)).day != 1:
            raise ValueError("must be the last day of a month")
        return day

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.cutoff_days >= self.announcement_days > self.priced_list_days > 0:
            raise ValueError("needs cutoff_days >= announcement_days > priced_list_days > 0")
        return self


class SectorRules(Settings):
    seniorities: list[Seniority] = Field(min_length=1)
    """The eligible ranks of tranche."""
    by_collateral_rate: bool = False
    """Whether fixed and hybrid ARM collateral are ranked and published apart."""
    current_pay_only: bool = False
    """Whether its bonds must also meet `current_pay`."""


class CurrentPay(Settings):
    min_factor: NonNegative
    """The lowest eligible share of the original face that is still outstanding."""
    max_factor: Positive
    """The highest such share."""
    principal_within_months: int = Field(ge=1, le=600)
    """Some principal must have been paid this recently at the cut-off."""


class RmbsSelection(BondSelection):
    countries: list[Country] = Field(min_length=1)
    """The eligible countries."""
    required_feature: str = Field(min_length=1)
    """The word in a bond's `features` that marks it as a non-agency RMBS."""
    excluded_features: list[str]
    """A bond with any of these features is not eligible."""
    excluded_coupon_types: list[CouponType]
    """A bond with one of these kinds of coupon is not eligible."""
    priced_since: RuleDate
    """A bond needs a good price dated on or before this day."""
    bid_above: NonNegative
    """The bid at the cut-off must be above this."""
    bid_below: Positive
    """The bid at the cut-off must be below this."""
    vintages: list[Annotated[int, Field(ge=1960, le=2099)]] = Field(min_length=1)
    """The eligible years of origination."""
    sectors: dict[Sector, SectorRules] = Field(min_length=1)
    """The eligible sectors, each with its own rules."""
    current_pay: CurrentPay
    """What shows that a bond is being paid down, in the sectors that ask for it."""
    coverage_percent: Percent
    """In each level-3 sector, the largest bonds are taken until they reach this share of its balance."""
    min_bonds: Count
    """The fewest bonds of a level-3 sector, if it has that many."""


class Cash(Settings):
    investment: Literal["none", "monthly", "daily"] = "none"
    """`none` drops cash at each month end. Otherwise it is kept until the rebalance, and earns the
    money-market rate from the month end after it is paid (`monthly`) or from the day it is paid (`daily`)."""
    rate_series: str | None = None
    """The money-market rate's name in `series`."""
    days_in_year: Literal[360, 365] = 360
    """The year that the money-market rate is quoted on."""
    max_rate_age_days: Count = 7
    """An older fixing stops the run."""

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if self.investment != "none" and not self.rate_series:
            raise ValueError("needs a rate_series to invest at")
        return self


class RmbsRulebook(BondRulebook):
    schedule: Schedule
    """When the index is rebalanced."""
    selection: RmbsSelection
    """Which bonds are members."""
    cash: Cash = Cash()
    """What becomes of interest and principal once they are paid."""
