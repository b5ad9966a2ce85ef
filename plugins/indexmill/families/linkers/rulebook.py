"""The settings of an inflation-linked index."""

from collections.abc import Sequence
from datetime import date
from fnmatch import filter as matching
from itertools import product, zip_longest
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from indexmill.rulebooks.custom_rules import BondSelection
from indexmill.rulebooks.model import BondRulebook
from indexmill.rulebooks.settings import (
    AscendingYears,
    Count,
    Country,
    Lag,
    Months,
    NonNegative,
    Notch,
    Settings,
)

SubIndex = Literal["ig", "mid", "breakeven", "issuer", "reference", "maturity"]
Crossing = Annotated[list[Literal["ig", "issuer", "reference", "maturity"]], Field(min_length=2)]


class LinkerSelection(BondSelection):
    after_day_of_month: int = Field(ge=0, le=22)
    """Selection Day is the first business day after this day of the month."""
    countries: list[Country] = Field(min_length=1)
    """The countries whose sovereigns' bonds are eligible."""
    joined: dict[Country, date] = Field(default_factory=dict)
    """The day from which a country counts, if it has not always."""
    inflation_indices: list[str] = Field(min_length=1)
    """The price indices, by their names in `cpi`, that a bond may be linked to."""
    resetting_indices: list[str] = Field(default_factory=list)
    """Bonds linked to these reset their base at each coupon, as BTP Italia does, and are excluded."""
    min_amount: NonNegative
    """The least amount outstanding, before indexation."""
    min_months_to_maturity: Months = 0
    """The shortest remaining life, from the rebalance day. With 0, bonds are held to maturity."""


class SubIndices(Settings):
    publish: list[SubIndex]
    """The kinds of sub-index to calculate."""
    crossed: list[Crossing] = Field(default=[])
    """Each combination gets an index: `[[issuer, maturity]]` gives `.issuer_fr_maturity_1_3` and its like."""
    mid_versions: list[str] = Field(default=[])
    """The sub-indices that also have a mid version, by suffix, with `*` for any text: `[ig, issuer_*]` gives
    `.ig.mid`, `.issuer_fr.mid` and so on. The headline's is `mid` in `publish`."""
    maturity_bounds: AscendingYears = Field(min_length=1)
    """The lower bound of each maturity band, in years from the rebalance day. The last band is open."""
    min_investment_grade_ratings: Count
    """The agencies that must rate an issuer investment grade for its bonds to be in `.ig`."""
    worst_investment_grade_notch: Notch
    """The worst rating that is investment grade: 1 is AAA, and 10 is BBB-."""


class LinkerRulebook(BondRulebook):
    settlement_days: Lag
    """Accrued interest and index ratios are taken this many business days on."""
    deflation_floor: bool
    """Whether principal is repaid at no less than par."""
    selection: LinkerSelection
    """Which bonds are members."""
    sub_indices: SubIndices
    """The indices that are published beside the headline."""

    @model_validator(mode="after")
    def _sub_indices_exist(self) -> Self:
        if any(len(set(kinds)) < len(kinds) for kinds in self.sub_indices.crossed):
            raise ValueError("sub_indices.crossed: a kind cannot be crossed with itself")
        for pattern in self.sub_indices.mid_versions:
            if not matching(self._suffixes(), pattern):
                examples = ", ".join(self._suffixes()[:4]) or "none"
                cause = f"{pattern} matches no sub-index that these settings publish, such as: {examples}"
                raise ValueError(f"sub_indices.mid_versions: {cause}")
        return self

    def _suffixes(self) -> list[str]:
        """Of every sub-index at bid that could have a bond."""
        bounds = self.sub_indices.maturity_bounds
        of_kind = {
            "ig": ["ig"],
            "breakeven": ["breakeven"],
            "issuer": [f"issuer_{country.lower()}" for country in self.selection.countries],
            "reference": [f"reference_{name.lower()}" for name in self.selection.inflation_indices],
            "maturity": [f"maturity_{low}_{high or 'plus'}" for low, high in zip_longest(bounds, bounds[1:])],
        }
        crossings: list[Sequence[str]] = [
            *([kind] for kind in self.sub_indices.publish if kind != "mid"),
            *self.sub_indices.crossed,
        ]
        return [
            "_".join(parts) for kinds in crossings for parts in product(*(of_kind[kind] for kind in kinds))
        ]

    def list_settings(self) -> dict[str, Any]:
        """What dbt reads of the selection and the sub-indices."""
        selection, sub_indices = self.selection, self.sub_indices
        at_mid = {
            each for pattern in sub_indices.mid_versions for each in matching(self._suffixes(), pattern)
        }
        return {
            **selection.model_dump(exclude={"after_day_of_month", "joined"}),
            "countries": [
                {"code": c, "since": selection.joined.get(c, date.min)} for c in selection.countries
            ],
            **sub_indices.model_dump(),
            "crossed": [" ".join(kinds) for kinds in sub_indices.crossed],
            "mid_versions": [f"{self.id}.{suffix}" for suffix in sorted(at_mid)],
        }
