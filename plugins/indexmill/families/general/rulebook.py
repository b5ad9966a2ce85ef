"""The settings of a general bond index."""

import difflib
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, StringConstraints, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from indexmill.families.general.eligibility import GeneralSelection
from indexmill.families.general.filters import AttributeFilter, Filters
from indexmill.families.general.schedule import RebalanceSchedule
from indexmill.families.general.weights import WeightCaps, Weighting
from indexmill.rulebooks.model import BondRulebook
from indexmill.rulebooks.settings import AscendingYears, Count, Currency, Lag, NonNegative, Settings

AttributeName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*$")]
AttributeType = Literal["text", "number", "date"]
Fault: TypeAlias = tuple[tuple[str, ...], str]
"""The keys of a setting, and what is wrong with it."""

BOND_FIELDS = ("rating", *Filters.model_fields)
# Each attribute becomes a column of `members`, beside these.
_MEMBER_COLUMNS = """date review_date event rebalance_date index_id amount bid ask accrued ex_dividend_coupon
    share_at_ask base_price xd base_dirty_price factor index_ratio fx_rate base_value tilt cap_factor
    cap_multiple holds_cash is_entrant uncapped_weight weight change outside_caps size headline_weight
    weight_percent"""
RESERVED_NAMES = {*BOND_FIELDS, *_MEMBER_COLUMNS.split(), "maturity_band"} - {"sector"}


class GeneralSubIndices(Settings):
    by: list[str] = Field(default=[])
    """Each value of each of these fields or attributes gets an index, such as `.country_de`. `rating` gives
    letter grades, such as `.rating_bbb`."""
    maturity_bounds: AscendingYears = Field(default=[])
    """The years at which maturity bands start: `[1, 5]` gives `.maturity_1_5` and `.maturity_5_plus`."""
    maturity_on_bound: Literal["longer_band", "shorter_band"] = "longer_band"
    """The band of a bond whose remaining life is exactly a bound."""
    crossed: list[Annotated[list[str], Field(min_length=2)]] = Field(default=[])
    """Each combination of values gets an index: `[[currency, maturity]]` gives `.currency_usd_maturity_1_5`
    and its like. Here `maturity` is the band."""


class Hedge(Settings):
    ratio_percent: NonNegative = Field(100, le=200)
    """The share of each foreign currency's starting weight that is sold one month forward."""


class GeneralRulebook(BondRulebook):
    schedule: RebalanceSchedule = RebalanceSchedule()
    """When the index is rebalanced."""
    settlement_days: Lag = 0
    """Accrued interest, coupons and redemptions are taken this many business days on."""
    settlement: Literal["business_days", "next_calendar_day", "next_calendar_day_or_month"] = "business_days"
    """With `business_days`, `settlement_days` holds. With `next_calendar_day_or_month`, a month's last
    business day settles on the first of the next month, and other days as with `next_calendar_day`."""
    entry_price: Literal["bid", "ask"] = "bid"
    """The price paid for a new member, and for an increase in a member's amount. Bonds are valued at bid."""
    cash: Literal["held", "reinvested"] = "held"
    """Coupons and redemptions are held without interest until the rebalance, or reinvested that day."""
    missing_quote: Literal["last_price", "last_yield"] = "last_price"
    """What a bond with no good quote on a day is valued at."""
    max_fx_age_days: Count = 4
    """A missing exchange rate or forward falls back on one of at most this many calendar days before."""
    deflation_floor: bool = True
    """Whether a linker's principal is repaid at no less than par."""
    curves: dict[Currency, str] = Field(default={})
    """For each currency, the name in `curves` of the curve that G-spreads and Z-spreads are measured against.
    A curve that is over 10 days old stops the run."""
    attributes: dict[AttributeName, AttributeType] = Field(default={})
    """The fields of the `attributes` table that it uses, such as `{industry: text, esg_score: number}`.
    They work wherever a bond's field does, and are shown beside each member."""
    selection: GeneralSelection = GeneralSelection()
    """Which bonds are members."""
    weights: Weighting = Weighting()
    """What members weigh before the caps."""
    caps: WeightCaps = WeightCaps()
    """Limits on weights. If too few bonds are eligible to meet them, all rise in proportion."""
    sub_indices: GeneralSubIndices = GeneralSubIndices()
    """Slices of the index, which hold its capped amounts."""
    hedge: Hedge | None = None
    """Adds the return type `hedged`, which needs each foreign currency's one-month forward in `series`."""

    @property
    def currencies(self) -> list[str]:
        """Those that bonds may be in."""
        return self.selection.currencies or [self.currency]

    @model_validator(mode="after")
    def _blocks_agree(self) -> Self:
        faults = [
            *self._name_faults(),
            *self._filter_faults(),
            *self._grouping_faults(),
            *self._other_faults(),
        ]
        if faults:
            # In this form, each fault is reported at the line of its own key.
            details = [
                InitErrorDetails(
                    type=PydanticCustomError("setting", "{why}", {"why": why}), loc=keys, input={}
                )
                for keys, why in faults
            ]
            raise ValidationError.from_exception_data(type(self).__name__, details)
        return self

    def _unknown(self, name: str) -> str:
        near = difflib.get_close_matches(name, [*BOND_FIELDS, *self.attributes], n=1, cutoff=0.7)
        hint = f"did you mean {near[0]}?" if near else f"the fields are {', '.join(BOND_FIELDS)}"
        return f"{name} is neither a field of a bond nor declared under `attributes`; {hint}"

    def _name_faults(self) -> Iterator[Fault]:
        for name in sorted(RESERVED_NAMES.intersection(self.attributes)):
            yield ("attributes", name), f"a bond or a member has a {name} already, so use another name"

    def _filter_faults(self) -> Iterator[Fault]:
        blocks = {
            ("selection",): self.selection.filters,
            ("selection", "to_stay"): self.selection.to_stay.filters,
        }
        for keys, filters in blocks.items():
            for name, tests in (filters.on_attributes if filters else {}).items():
                if name == "rating":
                    yield (*keys, "filters", name), "use worst_rating_notch and best_rating_notch"
                elif name not in self.attributes:
                    yield (*keys, "filters", name), self._unknown(name)
                elif why := _misfit(tests, self.attributes[name]):
                    yield (*keys, "filters", name), why

    def _grouping_faults(self) -> Iterator[Fault]:
        crossed = [name for names in self.sub_indices.crossed for name in names]
        named = {("sub_indices", "by"): self.sub_indices.by, ("sub_indices", "crossed"): crossed}
        for keys, names in (named | {("caps", "groups"): list(self.caps.groups)}).items():
            for name in names:
                if name not in (*BOND_FIELDS, *self.attributes):
                    yield keys, self._unknown(name)
            if "maturity" in names and keys[-1] != "by" and not self.sub_indices.maturity_bounds:
                yield keys, "maturity is a band here, so set sub_indices.maturity_bounds"
        if any(len(set(names)) < len(names) for names in self.sub_indices.crossed):
            yield ("sub_indices", "crossed"), "a field cannot be crossed with itself"
        if "features" in self.caps.groups:
            yield ("caps", "groups"), "a bond can have several features, so cap by an attribute instead"

    def _other_faults(self) -> Iterator[Fault]:
        if self.settlement != "business_days" and self.settlement_days:
            yield ("settlement_days",), f"must be 0 with settlement: {self.settlement}"
        amounts, to_stay = self.selection.min_amount, self.selection.to_stay.min_amount
        if isinstance(amounts, dict) and set(amounts) != set(self.currencies):
            yield ("selection", "min_amount"), f"must name exactly {', '.join(self.currencies)}"
        if isinstance(to_stay, dict) and not set(to_stay) <= set(self.currencies):
            yield ("selection", "to_stay", "min_amount"), f"may name only {', '.join(self.currencies)}"
        if not set(self.curves) <= set(self.currencies):
            yield ("curves",), f"may name only {', '.join(self.currencies)}"
        if name := self.weights.tilt_by:
            kind = self.attributes.get(name)
            if kind not in ("text", "number"):
                yield ("weights", "tilt_by"), f"declare {name} under `attributes`, as text or number"
            elif (kind == "text") != bool(self.weights.tilts):
                yield ("weights", "tilts"), f"must {'' if kind == 'text' else 'not '}be set: {name} is {kind}"


def _misfit(tests: AttributeFilter, kind: AttributeType) -> str | None:
    bounds: list[Any] = [bound for bound in (tests.min, tests.max) if bound is not None]
    if kind == "text":
        return "it is declared as text, so use one_of or none_of" if bounds else None
    if tests.one_of is not None or tests.none_of is not None:
        return f"it is declared as a {kind}, so use min or max"
    if any(isinstance(bound, date) != (kind == "date") for bound in bounds):
        return f"it is declared as a {kind}, so its bounds must be {kind}s"
    return "min must not be above max" if bounds != sorted(bounds) else None
