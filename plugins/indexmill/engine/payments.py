"""What a bond accrues and pays while it lives: by its terms, or by its trustee's reports."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from indexmill.bonds.day_counts import ACT_ACT, day_count_codes, year_fraction
from indexmill.calendars.months import add_months
from indexmill.core.arrays import ONE_DAY, Bools, Days, Floats, Ints, days_of, floats_of, ints_of, texts_of
from indexmill.engine.corporate_actions import CorporateActions
from indexmill.engine.day_to_day import require_known
from indexmill.engine.market import Market
from indexmill.engine.remittances import Remittances
from indexmill.engine.timeline import NEVER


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
        self._goes_ex_dividend = ints_of(market.tables["bonds"], "ex_dividend_days") > 0
        self._is_linked = market.bond_texts("coupon_type") == "inflation_linked"
        self.maturity, self.why_missing = market.book.maturity, market.book.why_missing

    def accrual(self, rows: Ints, settlement: Days, securities: Ints) -> Accrual:
        interest, factor = self._book.accrued(rows, settlement), self.factor(settlement, securities)
        return Accrual(interest, self._coming_coupon(rows, settlement), factor)

    def factor(self, settlement: Days, securities: Ints) -> Floats:
        return self._actions.sink_factor(settlement, securities)

    def coupon_rate(self, rows: Ints, settlement: Days, accrual: Accrual) -> Floats:
        return self._book.coupon_rate(rows, settlement)

    def index_ratios(self, rows: Ints, dates: Days, known_by: Days) -> Floats:
        if "cpi" in self._market.tables and self._is_linked[rows].any():
            return self._market.indexation.index_ratios(rows, dates, known_by)
        return np.broadcast_to(1.0, rows.shape)

    def payments(self, window: Window) -> Payments:
        book, rows = self._book, self._paying_terms(window)
        after = np.maximum(window.after, window.entitled_from)
        due = np.where(window.is_held, book.coupons_between(rows, after, window.through), 0)
        coupons, missed = due, np.zeros(due.shape)
        if (is_due := due != 0).any():
            due_on = book.next_coupon_date(rows[is_due], _at(is_due, after))
            on = np.fmin(due_on, _at(is_due, window.days))
            is_missed = np.zeros(due.shape, bool)
            is_missed[is_due] = self._actions.is_flat(on, _at(is_due, window.securities))
            coupons, missed = np.where(is_missed, 0, due), np.where(is_missed, np.nan_to_num(due), 0)
        if self._pays_on_ex_date and self._goes_ex_dividend[rows].any():
            coupons = coupons + self._owed(rows, window, window.days, window.through)
            coupons = coupons - self._owed(rows, window, window.eves, window.after)
            coupons = np.where(np.abs(coupons) <= 1e-12, 0, coupons)

        def why(day: int, bond: int) -> str:
            return book.why_missing(rows[day, bond], np.broadcast_to(window.through, rows.shape)[day, bond])

        coupons = np.where(window.opening_factor == 0, 0, coupons * window.opening_factor)
        require_known(coupons, window.days[:, 0], why)
        if (pays := coupons != 0).any():
            due_on = book.next_coupon_date(rows[pays], _at(pays, window.after))
            coupons[pays] *= self._ratios_of(pays, rows, due_on, window)
        sunk = np.where(
            window.is_held, window.opening_factor - self.factor(window.through, window.securities), 0
        )
        # After an exchange the opening factor is a quotient, whose last bit is no sink.
        sinks, principal = np.abs(sunk) > 1e-14, np.zeros(due.shape)
        if sinks.any():
            price, dates = self._actions.last_sink(_at(sinks, window.through), _at(sinks, window.securities))
            principal[sinks] = sunk[sinks] * price * self._ratios_of(sinks, rows, dates, window)
        return Payments(coupons, missed * window.opening_factor, principal)

    def _paying_terms(self, window: Window) -> Ints:
        """A coupon is paid under the terms in force before its date: new ones govern the next period."""
        market, days, securities = self._market, window.days, window.securities
        rows, before = market.terms_rows(days, securities), market.terms_rows(window.eves, securities)
        if not (rows != before).any():
            return rows
        due_on = np.fmin(self._book.next_coupon_date(before, window.after), days)
        return market.terms_rows(days, securities, known_by=due_on - ONE_DAY)

    def _coming_coupon(self, rows: Ints, settlement: Days) -> Floats:
        if self._goes_ex_dividend[rows].any():
            return self._book.ex_dividend_coupon(rows, settlement)
        return np.broadcast_to(0.0, rows.shape)

    def _owed(self, rows: Ints, window: Window, days: Days, settlement: Days) -> Floats:
        is_flat = self._actions.is_flat(np.minimum(days, settlement), window.securities)
        is_owed = (settlement >= window.entitled_from) & ~is_flat & window.is_held
        return np.where(is_owed, self._coming_coupon(rows, settlement), 0)

    def _ratios_of(self, cells: Bools, rows: Ints, dates: Days, window: Window) -> Floats:
        """The index ratios of a few payments."""
        rows, days = rows[cells], _at(cells, window.days)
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
        supplied = market.securities(market.tables["coupon_rates"]["bond_id"])
        self._asks_book = np.isnan(self._coupon) | np.isin(market.securities(bonds["bond_id"]), supplied)
        self.maturity = np.full(len(bonds), NEVER)
        """The date in `bonds` is only the legal final one: the factor says whether a bond is alive."""

    def accrual(self, rows: Ints, settlement: Days, securities: Ints) -> Accrual:
        reports = self.remittances
        latest = reports.latest(settlement, securities)
        nothing = np.broadcast_to(0.0, rows.shape)
        found = Accrual(nothing, nothing, reports.factor[latest], latest)
        start = np.where(latest < 0, self._accrual_start[rows], reports.accrual_start[latest])
        years = self._years(rows, start, np.maximum(start, settlement))
        interest = self.coupon_rate(rows, settlement, found) * years
        return found._replace(interest=np.where(found.factor > 0, interest, 0))

    def factor(self, settlement: Days, securities: Ints) -> Floats:
        return self.remittances.factor[self.remittances.latest(settlement, securities)]

    def coupon_rate(self, rows: Ints, settlement: Days, accrual: Accrual) -> Floats:
        assert accrual.report is not None
        coupon = self.remittances.coupon[accrual.report]
        if (unreported := accrual.report < 0).any():
            coupon[unreported] = self._coupon[rows[unreported]]
            if (asks := unreported & self._asks_book[rows]).any():
                rate = self._market.book.coupon_rate(rows[asks], _at(asks, settlement))
                coupon[asks] = np.where(np.isnan(rate), coupon[asks], rate)
        return coupon

    def report_date(self, accrual: Accrual) -> Days:
        """The payment date of the report in force."""
        return self.remittances.paid_on[accrual.report]

    def index_ratios(self, rows: Ints, dates: Days, known_by: Days) -> Floats:
        return np.broadcast_to(1.0, rows.shape)

    def payments(self, window: Window) -> Payments:
        """A bond that trades flat pays neither interest nor principal."""
        days = window.days
        interest, principal = self.remittances.cash(
            window.eves[0, 0], days[:, 0], window.securities, window.held_since
        )
        pays = window.is_held & ~self._actions.is_flat(days, window.securities)
        return Payments(np.where(pays, interest, 0), np.zeros(pays.shape), np.where(pays, principal, 0))

    def why_missing(self, row: int, settlement: object) -> str:
        name = self._market.tables["bonds"]["bond_id"][row]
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


def _at(cells: Bools, panel: np.ndarray) -> np.ndarray:
    return np.broadcast_to(panel, cells.shape)[cells]
