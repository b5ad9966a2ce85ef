"""What a bond accrues and pays while it lives: by its terms, or by its trustee's reports."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from indexmill.bonds.day_counts import ACT_ACT, day_count_codes, year_fraction
from indexmill.calendars.months import add_months
from indexmill.core.arrays import (
    ONE_DAY,
    Bools,
    Days,
    Floats,
    Ints,
    as_days,
    days_of,
    floats_of,
    ints_of,
    texts_of,
)
from indexmill.engine.corporate_actions import PAR, CorporateActions
from indexmill.engine.day_to_day import require_known
from indexmill.engine.market import Market
from indexmill.engine.remittances import Remittances
from indexmill.engine.timeline import NEVER
from indexmill.engine.uniform import uniform, zero_unless


class Accrual(NamedTuple):
    """Interest is per 100 current face, whether or not the bond trades flat."""

    interest: Floats
    coming_coupon: Floats
    """While the bond is ex-dividend."""
    factor: Floats
    report: Ints | None = None


@dataclass(frozen=True)
class Window:
    """Panels of days by bonds: each day's step from the close before."""

    days: Days
    eves: Days
    securities: Ints
    after: Days
    through: Days
    """The settlement dates of the eve and of the day. Neither goes beyond a redemption."""
    opening_factor: Floats
    is_held: Bools
    """Not redeemed by the eve."""
    entitled_from: Days
    """By bond. Coupons dated up to this went to the seller."""
    held_since: Days


class Payments(NamedTuple):
    """Panels, per 100 original face."""

    coupons: Floats
    missed_coupons: Floats
    principal: Floats


class ByTerms:
    """Coupons by the bond's schedule and principal by its sinks, each at the index ratio of its own date."""

    def __init__(self, market: Market, actions: CorporateActions, pays_on_ex_date: bool) -> None:
        self._market, self._book, self._actions = market, market.book, actions
        self._pays_on_ex_date = pays_on_ex_date
        bonds, kinds = market.tables["bonds"], market.bond_texts("coupon_type")
        self._goes_ex_dividend = (ints_of(bonds, "ex_dividend_days") > 0).any()
        self._is_linked = "cpi" in market.tables and (kinds == "inflation_linked").any()
        is_fixed = np.isin(kinds, ["fixed", "inflation_linked"]) & ~_has_supplied_rates(market)
        self._fixed_coupon = np.select([kinds == "zero", is_fixed], [0, floats_of(bonds, "coupon")], np.nan)
        self.maturity, self.why_missing = market.book.maturity, market.book.why_missing
        self.redemption_price = market.book.redemption_price

    def accrual(self, rows: Ints, settlement: Days, securities: Ints) -> Accrual:
        interest, factor = self._book.accrued(rows, settlement), self.factor(settlement, securities)
        return Accrual(interest, self._coming_coupon(rows, settlement), factor)

    def factor(self, settlement: Days, securities: Ints) -> Floats:
        return self._actions.sink_factor(settlement, securities)

    def coupon_rate(self, rows: Ints, settlement: Days, accrual: Accrual) -> Floats:
        fixed = self._fixed_coupon[rows]
        return self._book.coupon_rate(rows, settlement) if np.isnan(fixed).any() else fixed

    def index_ratios(self, rows: Ints, dates: Days, known_by: Days) -> Floats:
        if self._is_linked:
            return self._market.indexation.index_ratios(rows, dates, known_by)
        return uniform(1.0, rows.shape)

    def payments(self, window: Window) -> Payments:
        rows = self._paying_terms(window)
        return Payments(*self._coupons(window, rows), self._sinks(window, rows))

    def _coupons(self, window: Window, rows: Ints) -> tuple[Floats, Floats]:
        """Those paid, on the factor before the day's sink, and those missed by a bond that is flat then."""
        book, missed = self._book, uniform(0.0, rows.shape)
        coupons = book.coupons_between(rows, np.maximum(window.after, window.entitled_from), window.through)
        coupons = zero_unless(window.opening_factor != 0, coupons)
        if self._pays_on_ex_date and self._goes_ex_dividend:
            owed = [
                self._owed(rows, window, *each)
                for each in ((window.days, window.through), (window.eves, window.after))
            ]
            change, cells = owed[0] - owed[1], np.nonzero((coupons != 0) | (owed[0] != owed[1]))
        else:
            change, cells = missed, np.nonzero(coupons)
        if not len(cells[0]):
            return missed, missed
        days, after, through, securities = _at(
            cells, rows, window.days, window.after, window.through, window.securities
        )
        rows, factor, due = rows[cells], window.opening_factor[cells], coupons[cells]
        due_on = book.next_coupon_date(rows, after)
        is_missed = self._actions.is_flat(np.fmin(due_on, days), securities)
        paid = np.where(is_missed, 0, due) + change[cells]
        require_known(paid[:, None], days, lambda at, _: book.why_missing(rows[at], through[at]))
        coupons[cells] = np.where(
            np.abs(paid) > 1e-12, paid * factor * self._ratios_of(rows, due_on, days), 0
        )
        if is_missed.any():
            missed = np.zeros(coupons.shape)
            missed[cells] = np.nan_to_num(due) * is_missed * factor
        return coupons, missed

    def _sinks(self, window: Window, rows: Ints) -> Floats:
        sunk = window.opening_factor - self.factor(window.through, window.securities)
        # After an exchange the opening factor is a quotient, whose last bit is no sink.
        cells = np.nonzero(window.is_held & (np.abs(sunk) > 1e-14))
        if not len(cells[0]):
            return uniform(0.0, rows.shape)
        days, through, securities = _at(cells, rows, window.days, window.through, window.securities)
        (price, dates), principal = self._actions.last_sink(through, securities), np.zeros(rows.shape)
        principal[cells] = sunk[cells] * price * self._ratios_of(rows[cells], dates, days)
        return principal

    def _paying_terms(self, window: Window) -> Ints:
        """A coupon is paid under the terms in force before its date: new ones govern the next period."""
        market, days, securities = self._market, window.days, window.securities
        rows, before = market.terms_rows(days, securities), market.terms_rows(window.eves, securities)
        if not market.has_versions or (rows == before).all():
            return rows
        due_on = np.fmin(self._book.next_coupon_date(before, window.after), days)
        return market.terms_rows(days, securities, known_by=due_on - ONE_DAY)

    def _coming_coupon(self, rows: Ints, settlement: Days) -> Floats:
        if self._goes_ex_dividend:
            return self._book.ex_dividend_coupon(rows, settlement)
        return uniform(0.0, rows.shape)

    def _owed(self, rows: Ints, window: Window, days: Days, settlement: Days) -> Floats:
        is_flat = self._actions.is_flat(np.minimum(days, settlement), window.securities)
        is_owed = (settlement >= window.entitled_from) & ~is_flat & window.is_held
        return np.where(is_owed, self._coming_coupon(rows, settlement), 0)

    def _ratios_of(self, rows: Ints, dates: Days, days: Days) -> Floats:
        """The index ratios of a few payments, as known on the days that book them."""
        ratios = self.index_ratios(rows, dates, days)
        require_known(
            ratios[:, None],
            days,
            lambda at, _: self._market.indexation.why_missing(rows[at], dates[at], days[at]),
        )
        return ratios


class ByReports:
    """Interest, principal and the factor as the latest report has them. Before any, the bond's terms hold."""

    def __init__(self, market: Market, actions: CorporateActions) -> None:
        self._market, self._actions, self.remittances = market, actions, Remittances(market)
        bonds = market.tables["bonds"]
        self._day_count = day_count_codes(texts_of(bonds, "day_count"))
        self.frequency = np.maximum(ints_of(bonds, "frequency"), 1)
        """By row. A zero-coupon bond has none, and its yield is annual."""
        self._coupon, self._accrual_start = floats_of(bonds, "coupon"), days_of(bonds, "accrual_start")
        self._asks_book = np.isnan(self._coupon) | _has_supplied_rates(market)
        self.redemption_price, self.maturity = np.full(len(bonds), PAR), np.full(len(bonds), NEVER)
        """The date in `bonds` is only the legal final one: the factor says whether a bond is alive."""

    def accrual(self, rows: Ints, settlement: Days, securities: Ints) -> Accrual:
        reports = self.remittances
        latest = reports.latest(settlement, securities)
        nothing = uniform(0.0, rows.shape)
        found = Accrual(nothing, nothing, reports.factor[latest], latest)
        start = np.where(latest < 0, self._accrual_start[rows], reports.accrual_start[latest])
        years = self._years(rows, start, np.maximum(start, settlement))
        interest = self.coupon_rate(rows, settlement, found) * years
        return found._replace(interest=zero_unless(found.factor > 0, interest))

    def factor(self, settlement: Days, securities: Ints) -> Floats:
        return self.remittances.factor[self.remittances.latest(settlement, securities)]

    def coupon_rate(self, rows: Ints, settlement: Days, accrual: Accrual) -> Floats:
        assert accrual.report is not None
        coupon = self.remittances.coupon[accrual.report]
        if (unreported := accrual.report < 0).any():
            coupon[unreported] = self._coupon[rows[unreported]]
            if (asks := unreported & self._asks_book[rows]).any():
                rate = self._market.book.coupon_rate(
                    rows[asks], np.broadcast_to(settlement, rows.shape)[asks]
                )
                coupon[asks] = np.where(np.isnan(rate), coupon[asks], rate)
        return coupon

    def report_date(self, accrual: Accrual) -> Days:
        """The payment date of the report in force."""
        return self.remittances.paid_on[accrual.report]

    def index_ratios(self, rows: Ints, dates: Days, known_by: Days) -> Floats:
        return uniform(1.0, rows.shape)

    def payments(self, window: Window) -> Payments:
        """A bond that trades flat pays neither interest nor principal."""
        days = window.days
        interest, principal = self.remittances.cash(
            window.eves[0, 0], days[:, 0], window.securities, window.held_since
        )
        pays = window.is_held & ~self._actions.is_flat(days, window.securities)
        return Payments(zero_unless(pays, interest), uniform(0.0, pays.shape), zero_unless(pays, principal))

    def why_missing(self, row: int, settlement: object) -> str:
        name = self._market.tables["bonds"]["bond_id"][row]
        start, end = as_days(["2000-01-01", "2000-02-01"])
        if self._day_count[row] != ACT_ACT and np.isnan(year_fraction(self._day_count[row], start, end)):
            day_count = self._market.bond_texts("day_count")[row]
            return f"{name} counts {day_count}, which needs a coupon schedule. Load its terms with another."
        return f"{name} has no coupon. Load a report with one into `remittances`."

    def _years(self, rows: Ints, start: Days, end: Days) -> Floats:
        day_count, frequency = self._day_count[rows], self.frequency[rows]
        years = year_fraction(day_count, start, end)
        if (day_count == ACT_ACT).any():
            years = np.where(day_count == ACT_ACT, _periods(start, end, 12 // frequency) / frequency, years)
        return years


def _periods(start: Days, end: Days, months: Ints) -> Floats:
    """Whole periods of these months, and the actual share of the next. A payment delay spans two."""
    whole = (end.astype("datetime64[M]") - start.astype("datetime64[M]")).view(np.int64) // months
    whole -= add_months(start, whole * months) > end
    began, ends = add_months(start, whole * months), add_months(start, (whole + 1) * months)
    return whole + (end - began) / (ends - began)


def _has_supplied_rates(market: Market) -> Bools:
    bonds, rates = (market.securities(market.tables[name]["bond_id"]) for name in ("bonds", "coupon_rates"))
    return np.isin(bonds, rates)


def _at(cells: tuple[Ints, ...], like: np.ndarray, *panels: np.ndarray) -> list[np.ndarray]:
    return [np.broadcast_to(panel, like.shape)[cells] for panel in panels]
