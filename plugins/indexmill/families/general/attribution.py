"""A general index's move by bond, and its rules in words."""

from collections.abc import Iterator

from indexmill.engine.attribution import Record, Verdict
from indexmill.engine.contributions import MarketValueAttributor
from indexmill.families.general.rulebook import GeneralRulebook


class GeneralAttributor(MarketValueAttributor[GeneralRulebook]):
    def universe(self) -> str:
        return f"fixed and zero coupon bonds in {self.rulebook.currency} that are not mortgage-backed"

    def requirements(self) -> dict[str, str]:
        return {
            "currency": "the index's",
            "coupon_type": "fixed or zero",
            "filters": "meets every filter; those that it fails are shown",
            "first_settlement": "on or before the limit",
            "redemption": "neither matures nor is called on or before the limit",
            "bullet": "no sinking-fund payment is known",
            "performing": "neither trades flat nor has a default rating",
            "price": "a good price on or after the limit",
            "amount": "above 0, and at least the limit",
            "rating": "composite notch at the cut-off at most the limit, if there is one; AAA is 1",
            "best_rating": "the same notch at least the limit, if there is one",
            "maturity": "on or after the limit",
            "max_maturity": "matures on or before the limit, if there is one",
            "life_at_issue": "matures on or after the limit",
            "age": "first settled on or after the limit, if there is one",
        }

    def further_verdicts(self, suffix: str, candidate: Record, listed: Record) -> Iterator[Verdict]:
        if suffix:
            belongs_to = candidate["sub_indices"] or ""
            yield Verdict(
                "sub_index", f".{suffix}" in belongs_to.split(), belongs_to, None, f"includes .{suffix}"
            )


ATTRIBUTOR = GeneralAttributor
