"""Telling the user why a bond lacks a figure, and what to load for it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from indexmill.bonds.compiled import day_numbers, month_numbers
from indexmill.bonds.eight_month_lag import LAG_MONTHS, OLDEST_LATEST_MONTH
from indexmill.bonds.lookups import fixings_of
from indexmill.bonds.spreads import FIXING_DAYS_OLD
from indexmill.bonds.terms import COMPOUNDED_SHIFT, IN_ADVANCE, fault_of
from indexmill.calendars.months import add_months, month_start
from indexmill.core.arrays import ONE_DAY, Days

if TYPE_CHECKING:
    from indexmill.bonds.book import BondBook


class Gaps:
    """Sentences on what one row of a book lacks."""

    def __init__(self, book: BondBook, row: int) -> None:
        self._book, self._row, self._terms = book, row, book.terms[row]
        self._bond = book.bonds.slice(int(row), 1).to_pylist()[0]
        self._name = f"Bond {self._bond['bond_id']}"

    def in_interest(self, settlement: Days) -> str:
        book, row = self._book, self._row
        if self._terms["fault"]:
            return f"{self._name} {fault_of(self._terms)}: load a corrected bonds row."
        through = day = np.minimum(settlement, book.maturity[row])
        start, is_missing = book.period_start(row, day), np.isnan(book.accrued(row, day))
        while not is_missing:
            through = day if np.isnat(start) else start
            start = book.period_start(row, through - ONE_DAY)
            if not start < through <= day:
                break
            is_missing = np.isnan(book.coupons_between(row, start, through))
        if is_missing:
            return self._in_rate(start, through)
        if np.isnan(book.coupon_rate(row, day)):
            return self._in_rate(day, day + ONE_DAY)
        return (
            f"{self._name} has all that its interest to {day} needs. A yield also needs a "
            "positive price and a known rate for every coming coupon."
        )

    def in_yield(self, day: Days, known_by: Days) -> str:
        book, row = self._book, self._row
        if not self._terms["fault"] and book.is_floating(row, day) and day < book.maturity[row]:
            return f"{self._name} has no yield, and cannot be quoted by one, since its coupons float."
        if reason := self._in_any_figure(day):
            return reason
        if self._terms["price_index"] >= 0 and (reason := self._in_price_index(day, known_by)):
            return reason
        if np.isnan(book.dirty_price_from_yield(row, day, 5.0, known_by=known_by)):
            return f"{self._name} has no payment after {day} by its terms, sinks and coupon_rates."
        return f"{self._name} has all that its yield needs, but no price above zero answers to its quote."

    def in_discount_margin(self, day: Days, known_by: Days) -> str:
        bond = self._bond
        if bond["coupon_type"] == "inverse_floating":
            return f"{self._name} is an inverse floater, which has no discount margin."
        if reason := self._in_any_figure(day):
            return reason
        if bond["margin"] is None:
            return f"{self._name} has no discount margin without its margin: load a bonds row that gives it."
        if np.isnan(self._book.discount_margin(self._row, day, 100.0, known_by)):
            return (
                f"{self._name} needs a fixing of {bond['reference_rate']} from the {FIXING_DAYS_OLD} "
                f"days before {known_by} for its discount margin: load one into series."
            )
        return f"{self._name} has all that its discount margin needs, but none answers to its quote."

    def _in_any_figure(self, day: Days) -> str:
        book, row = self._book, self._row
        if not self._terms["fault"] and day >= book.maturity[row]:
            return f"{self._name} matures on {book.maturity[row]}, which is not after the settlement date."
        if np.isnan(book.accrued(row, day)):
            return self.in_interest(day)
        return self._in_rate(day, day + ONE_DAY) if np.isnan(book.coupon_rate(row, day)) else ""

    def _in_rate(self, start: Days, through: Days) -> str:
        """For the period from `start`, whose interest up to `through` cannot be worked out."""
        bond, terms, name = self._bond, self._terms, self._name
        supply, no_rate = f"a coupon_rates row dated {start}", f"has no rate for the period from {start}"
        if terms["price_index"] >= 0 and not np.isnan(self._book.coupon_rate(self._row, start)):
            return self._in_payment(self._book.next_coupon_date(self._row, start))
        if day_numbers(start) < terms["float_from"]:
            return f"{name} has no coupon: load a bonds row that gives it, or {supply}."
        if bond["coupon_type"] == "fixed_to_floating" and bond["float_from"] is None:
            return f"{name} (fixed_to_floating) {no_rate}: load {supply}, or a bonds row with float_from."
        if bond["coupon_type"] not in ("floating", "fixed_to_floating"):
            return f"{name} ({bond['coupon_type']}) {no_rate}: load {supply}."
        absent = [term for term in ("reference_rate", "rate_method", "margin") if bond[term] is None]
        if absent or terms["fixing_calendar"] < 0:
            return (
                f"{name} {no_rate}: load {supply}, or a bonds row with {', '.join(absent or ['calendar'])}."
            )
        days = self._fixing_days(start, through)
        gaps = days[np.isnan(fixings_of(self._book.lookups, terms["fixings"], days))]
        if not len(gaps):
            return f"{name} is ex-dividend on {through}, before all of its coupon's fixings: load {supply}."
        others = f" and {len(gaps) - 1} more up to {gaps[-1]}" if len(gaps) > 1 else ""
        return (
            f"{name} needs the {bond['reference_rate']} fixing of {gaps[0]}{others}: "
            f"load it into series, or load {supply}."
        )

    def _fixing_days(self, start: Days, through: Days) -> Days:
        terms, calendar = self._terms, self._book.calendars[self._terms["fixing_calendar"]]
        lookback, end = terms["lookback_days"], self._book.next_coupon_date(self._row, start)
        if terms["method"] == COMPOUNDED_SHIFT:
            start, through, end = calendar.shift([start, through, end], -lookback)
            lookback = 0
        if terms["lockout_days"]:
            through = np.minimum(through, calendar.shift(end, -terms["lockout_days"]))
        length = 1 if terms["method"] == IN_ADVANCE else max(int((through - start) // ONE_DAY), 1)
        days = start + np.arange(length) * ONE_DAY
        days = days[calendar.is_open(days) | (days == start)]
        return np.unique(calendar.preceding(calendar.shift(days, -lookback)))

    def _in_payment(self, paid_on: Days) -> str:
        month = add_months(paid_on, -LAG_MONTHS).astype("datetime64[M]")
        return (
            f"{self._name} needs {self._bond['inflation_index']} for {month}, in its own base, "
            f"for its payment of {paid_on}: load that month into cpi."
        )

    def _in_price_index(self, day: Days, known_by: Days) -> str:
        book, row, index = self._book, self._row, self._terms["price_index"]
        latest, paid_on = fixings_of(book.lookups, index + 1, known_by), book.next_coupon_date(row, day)
        while not np.isnat(paid_on) and month_numbers(paid_on) - LAG_MONTHS <= latest:
            if np.isnan(fixings_of(book.lookups, index, month_start(add_months(paid_on, -LAG_MONTHS)))):
                return self._in_payment(paid_on)
            paid_on = book.next_coupon_date(row, paid_on)
        wanted = add_months(known_by, -OLDEST_LATEST_MONTH)
        if np.isnat(paid_on) or latest >= month_numbers(wanted):
            return ""
        return (
            f"{self._name} needs {self._bond['inflation_index']} for {wanted.astype('datetime64[M]')} "
            f"or later, known by {known_by}, to project its payments: load it into cpi."
        )
