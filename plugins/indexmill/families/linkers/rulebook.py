"""The settings of an inflation-linked index."""

from datetime import date
from itertools import pairwise
from typing import Literal

from pydantic import Field, field_validator

from indexmill.rulebooks.model import BondRulebook
from indexmill.rulebooks.settings import Count, Country, Lag, NonNegative, Settings, Years

SubIndex = Literal["ig", "mid", "breakeven", "issuer", "reference", "maturity"]


class LinkerSelection(Settings):
    after_day_of_month: int = Field(ge=0, le=22)
    """Selection Day is the first business day after this day of the month."""
    countries: list[Country] = Field(min_length=1)
    joined: dict[Country, date] = Field(default_factory=dict)
    """The day from which a country counts, if it has not always."""
    inflation_indices: list[str] = Field(min_length=1)
    resetting_indices: list[str] = Field(default_factory=list)
    """Bonds linked to these reset their base at each coupon, as BTP Italia does, and are excluded."""
    min_amount: NonNegative
    """The least amount outstanding, before indexation."""


class SubIndices(Settings):
    publish: list[SubIndex]
    maturity_bounds: list[Years] = Field(min_length=1)
    """The lower bound of each maturity band, in years from the rebalance day. The last band is open."""
    min_investment_grade_ratings: Count
    worst_investment_grade_notch: int = Field(ge=1, le=21)
    """AAA is 1, and BBB- is 10."""

    @field_validator("maturity_bounds")
    @classmethod
    def _ascend(cls, bounds: list[int]) -> list[int]:
        if any(low >= high for low, high in pairwise(bounds)):
            raise ValueError("must ascend")
        return bounds


class LinkerRulebook(BondRulebook):
    settlement_days: Lag
    """Accrued interest and index ratios are taken this many business days on."""
    deflation_floor: bool
    """Whether principal is repaid at no less than par."""
    selection: LinkerSelection
    sub_indices: SubIndices
