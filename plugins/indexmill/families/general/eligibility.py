"""The rules that decide which bonds a general index holds."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from indexmill.families.general.filters import CouponType, Filters
from indexmill.rulebooks.custom_rules import BondSelection
from indexmill.rulebooks.settings import Count, Currency, Months, NonNegative, Notch, Settings, Years

UNIVERSE = "the bonds that are loaded"
REQUIREMENTS = {
    "currency": "one that the index admits",
    "coupon_type": "one that the index admits",
    "asset_class": "its sector does not mark it as mortgage-backed",
    "filters": "meets every filter; those that it fails are shown",
    "first_settlement": "on or before the limit",
    "redemption": "neither matures nor is called, tendered or exchanged on or before the limit",
    "bullet": "no sinking-fund payment is known, unless the index admits sinkers",
    "performing": "neither trades flat nor has a default rating",
    "price": "a good price on or after the limit; only admitted currencies and coupon types are priced",
    "amount": "above 0, and at least the limit",
    "rating": "composite notch at the cut-off at most the limit, if there is one; AAA is 1",
    "best_rating": "the same notch at least the limit, if there is one",
    "maturity": "on or after the limit",
    "max_maturity": "matures on or before the limit, if there is one",
    "life_at_issue": "matures on or after the limit",
    "age": "first settled on or after the limit, if there is one",
    "tilt": "a multiplier of its weight above 0",
    "rank": "its place by size among the bonds that pass the other rules is within any limit",
}
"""In words, what each `passes_<rule>` of `general_candidates` asks."""

_FLOORS = ("min_months_to_maturity", "best_rating_notch")
_CEILINGS = ("worst_rating_notch", "max_age_years", "largest")


def _in_one_message(given: object, validate: ValidatorFunctionWrapHandler) -> object:
    try:
        return validate(given)
    except ValidationError:
        example = "such as 500_000_000, or one for each currency, such as {EUR: 300_000_000}"
        raise ValueError(f"must be a plain number that is not negative, {example}") from None


MinAmount = Annotated[NonNegative | dict[Currency, NonNegative], WrapValidator(_in_one_message)]
Largest = Annotated[Count, Field(ge=1)]


class LimitsToStay(Settings):
    filters: Filters | None = None
    """Each field that is named here has these conditions in place of those to enter."""
    min_amount: MinAmount | None = None
    """The least amount outstanding of a member."""
    worst_rating_notch: Notch | None = None
    """The worst composite rating of a member."""
    best_rating_notch: Notch | None = None
    """The best composite rating of a member."""
    min_months_to_maturity: Months | None = None
    """The shortest remaining life of a member."""
    max_age_years: Years | None = None
    """The longest time since a member's first settlement."""
    largest: Largest | None = None
    """A member stays while it is among this many of the largest."""


class GeneralSelection(BondSelection):
    currencies: list[Currency] | None = Field(default=None, min_length=1)
    """The currencies that bonds may be in. If it is not set, only the index's own."""
    coupon_types: list[CouponType] = Field(default=["fixed", "zero"], min_length=1)
    """The kinds of coupon that bonds may have."""
    admits_sinkers: bool = False
    """Whether bonds that repay by a sinking fund are eligible."""
    filters: Filters = Filters()
    """Conditions on the fields of `bonds` and on attributes, all of which must hold. An empty field passes
    only `none_of`, unless an attribute's condition has `or_empty: true`."""
    min_amount: MinAmount = 0.0
    """The least amount outstanding, net of sinks: a number in the index's currency, or one for each currency
    in that currency, such as `{EUR: 300_000_000, JPY: 35_000_000_000}`."""
    worst_rating_notch: Notch | None = None
    """The worst eligible composite rating: 1 is AAA, and 10 is BBB-. With no bound, unrated bonds pass."""
    best_rating_notch: Notch | None = None
    """The best eligible composite rating: 11, BB+, makes a high-yield index."""
    rating_method: Literal["mean", "middle", "lowest", "highest"] = "mean"
    """How the agencies' ratings become one. The middle of two is the worse."""
    rating_of: Literal["bond", "issuer", "bond_or_issuer"] = "bond"
    """Whose ratings count. With `bond_or_issuer`, an unrated bond takes its issuer's."""
    min_months_to_maturity: Months = 12
    """The shortest remaining life, from the rebalance day. With 0, bonds are held to maturity."""
    max_years_to_maturity: Years | None = None
    """The longest remaining life, from the rebalance day."""
    min_months_at_issue: Months = 0
    """The shortest time from first settlement to maturity."""
    max_age_years: Years | None = None
    """The longest time from first settlement to the rebalance day."""
    max_price_age_days: Count = 7
    """A bond needs a good price from at most this many calendar days before the list is made."""
    largest: Largest | None = None
    """Of the bonds that pass every other rule, only this many enter: the largest by amount outstanding."""
    to_stay: LimitsToStay = LimitsToStay()
    """Easier limits for a bond that is a member already. One that is not set is the same as to enter."""

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if (self.best_rating_notch or 1) > (self.worst_rating_notch or 21):
            raise ValueError("best_rating_notch must not be above worst_rating_notch: 1 is the best")
        longest = self.max_years_to_maturity
        if longest is not None and self.min_months_to_maturity > 12 * longest:
            raise ValueError("min_months_to_maturity must not be beyond max_years_to_maturity")
        return self

    @model_validator(mode="after")
    def _staying_is_no_harder(self) -> Self:
        """Otherwise a bond between the two limits would join and leave by turns."""
        enter, stay = self.model_dump(), self.to_stay.model_dump(exclude_none=True)
        if "min_amount" in stay and isinstance(stay["min_amount"], dict) != isinstance(self.min_amount, dict):
            raise ValueError(
                "min_amount and to_stay.min_amount must both be a number, or both be by currency"
            )
        harder = [key for key in _FLOORS if stay.get(key, 0) > (enter[key] or 0)]
        harder += [key for key in _CEILINGS if key in stay and (enter[key] is None or stay[key] < enter[key])]
        to_enter, to_stay = _by_currency(self.min_amount), _by_currency(stay.get("min_amount", {}))
        harder += ["min_amount" for key, amount in to_stay.items() if amount > to_enter.get(key, amount)]
        if harder:
            raise ValueError(f"to_stay.{harder[0]} must not be harder to meet than {harder[0]}")
        return self

    def limits(self) -> list[dict[str, Any]]:
        """The limits to enter, and if they differ those to stay, as dbt reads them."""
        enter = self.model_dump(include=set(LimitsToStay.model_fields)) | {"to_stay": False}
        enter |= {"filters": self.filters.conditions(), "min_amount": _by_currency(self.min_amount)}
        easier = self.to_stay.model_dump(exclude_none=True)
        if not easier:
            return [enter]
        unchanged = [each for each in enter["filters"] if each["field"] not in easier.get("filters", ())]
        stay = enter | easier | {"to_stay": True}
        stay["filters"] = unchanged + (self.to_stay.filters or Filters()).conditions()
        stay["min_amount"] = enter["min_amount"] | _by_currency(easier.get("min_amount", {}))
        return [enter, stay]


def _by_currency(amount: float | dict[str, float]) -> dict[str, float]:
    return amount if isinstance(amount, dict) else {"any": amount}
