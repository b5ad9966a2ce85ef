"""A covered index's rules in words."""

from indexmill.engine.attribution import one_of
from indexmill.engine.contributions import MarketValueAttributor
from indexmill.families.covered.rulebook import CoveredRulebook


class CoveredAttributor(MarketValueAttributor[CoveredRulebook]):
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
