"""A covered index's move by bond, and its rules in words."""

from collections.abc import Iterator

from indexmill.engine.attribution import Attributor, Fact, Period, Split, one_of
from indexmill.engine.fixed_coupon_attribution import split_by_bond
from indexmill.families.covered.rulebook import CoveredRulebook


class CoveredAttributor(Attributor[CoveredRulebook]):
    def split(self, period: Period, return_type: str) -> Split:
        return split_by_bond(period, return_type)

    def facts(self, period: Period) -> Iterator[Fact]:
        yield Fact(
            "cash", period.record("index_analytics")["cash"], "paid since the rebalance; earns nothing"
        )

    def universe(self) -> str:
        return f"bonds with the feature `{self.rulebook.selection.required_feature}`"

    def requirements(self) -> dict[str, str]:
        selection = self.rulebook.selection
        return {
            "currency": self.rulebook.currency,
            "features": f"includes {selection.required_feature}",
            "coupon_type": one_of(selection.coupon_types),
            "first_settlement": "on or before the limit",
            "redemption": "none on or before the limit",
            "price": "has had a good price",
            "amount": "at least the limit",
            "rating": "composite notch at the cut-off at most the limit; AAA is 1",
            "rating_update": "the same at the rating cut-off",
            "age": "first settled, or last tapped, on or after the limit",
            "maturity": "on or after the limit",
        }


ATTRIBUTOR = CoveredAttributor
