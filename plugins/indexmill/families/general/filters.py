"""Conditions on the fields of `bonds`, and on attributes."""

from datetime import date
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import ConfigDict, Field, StringConstraints, model_validator

from indexmill.rulebooks.settings import (
    CalendarName,
    Country,
    Currency,
    DayCount,
    IssuerType,
    Seniority,
    Settings,
)

T = TypeVar("T")
Bound = TypeVar("Bound", float, date)

CouponType = Literal["fixed", "zero", "step", "floating", "fixed_to_floating", "inflation_linked"]
BusinessDayRule = Literal["unadjusted", "following", "modified_following"]
# Features are stored in this form, so any other spelling would silently match nothing.
Feature = Annotated[str, StringConstraints(pattern=r"^[^A-Z\s,;|-]+$")]


class Choice(Settings, Generic[T]):
    one_of: list[T] | None = Field(None, min_length=1)
    """A bond needs one of these."""
    none_of: list[T] | None = None
    """A bond may have none of these."""


class Features(Choice[Feature]):
    all_of: list[Feature] | None = None
    """A bond needs all of these."""


class Range(Settings, Generic[Bound]):
    min: Bound | None = None
    """The lowest eligible value."""
    max: Bound | None = None
    """The highest eligible value."""

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min must not be above max")
        return self


class AttributeFilter(Choice[str]):
    min: float | date | None = None
    """The lowest eligible number or date."""
    max: float | date | None = None
    """The highest eligible number or date."""
    or_empty: bool = False
    """Whether a bond that has no value passes."""


class Filters(Settings):
    """Any other key names an attribute, which the rulebook must declare."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, AttributeFilter | None] = Field(init=False)

    bond_id: Choice[str] | None = None
    """The bond's identifier."""
    issuer: Choice[str] | None = None
    """The issuer. Case and spaces do not count."""
    issuer_type: Choice[IssuerType] | None = None
    """The kind of issuer."""
    country: Choice[Country] | None = None
    """The two-letter country code."""
    currency: Choice[Currency] | None = None
    """The bond's currency, out of those that the index admits."""
    sector: Choice[str] | None = None
    """The bond's sector. Case and spaces do not count."""
    features: Features | None = None
    """The bond's free words, in lower case with `_` for a space, such as `green` or `callable`."""
    seniority: Choice[Seniority] | None = None
    """The bond's rank."""
    coupon_type: Choice[CouponType] | None = None
    """The kind of coupon."""
    coupon: Range[float] | None = None
    """The coupon, in percent a year."""
    frequency: Choice[int] | None = None
    """The number of coupons a year."""
    day_count: Choice[DayCount] | None = None
    """How interest accrues."""
    calendar: Choice[CalendarName] | None = None
    """The bond's own business days."""
    business_day_rule: Choice[BusinessDayRule] | None = None
    """How a payment on a closed day moves."""
    ex_dividend_days: Range[float] | None = None
    """The length of the ex-dividend period, in business days."""
    reference_rate: Choice[str] | None = None
    """The rate that a floating coupon follows, by its name in `series`."""
    inflation_index: Choice[str] | None = None
    """The price index that a linker follows, by its name in `cpi`."""
    accrual_start: Range[date] | None = None
    """The day from which interest first accrues."""
    first_coupon: Range[date] | None = None
    """The day of the first coupon."""
    first_settlement: Range[date] | None = None
    """The day of issue."""
    maturity: Range[date] | None = None
    """The day of maturity, as for a target-year index."""

    @property
    def on_attributes(self) -> dict[str, AttributeFilter]:
        return {name: tests for name, tests in self.__pydantic_extra__.items() if tests is not None}

    def conditions(self) -> list[dict[str, Any]]:
        """A row for each test of each field, with what it compares against as a list of text."""
        return [
            {
                "field": field,
                "test": test,
                "operands": [str(item) for item in _as_list(operand)],
                "or_empty": tests.get("or_empty", False),
                "ignores_case": field in ("issuer", "sector") or field in self.on_attributes,
            }
            for field, tests in self.model_dump(exclude_none=True).items()
            for test, operand in tests.items()
            if test != "or_empty"
        ]


def _as_list(operand: object) -> list[object]:
    return operand if isinstance(operand, list) else [operand]
