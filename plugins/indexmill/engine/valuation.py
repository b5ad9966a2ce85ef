"""The one valuation: each bond's price, accrued interest, factor, index ratio, exchange rate and cash.

    value = (price + accrued + ex-dividend coupon) x factor x index ratio x exchange rate

Multiplying by 1 and adding 0 change no bit, so a plain bond comes out as its guide's shorter formula has it.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from indexmill.core.arrays import Bools, Days, Floats, Ints, as_days
from indexmill.engine.day_to_day import day_before, last_day, require_known, running_total
from indexmill.engine.marks import Marker, Marks
from indexmill.engine.payments import Window
from indexmill.engine.position import Cash, Position
from indexmill.engine.prices import PriceHistory, Quotes
from indexmill.engine.redemptions import Redemptions, redemptions
from indexmill.engine.timeline import NEVER


@dataclass(frozen=True)
class Valuation:
    """Panels of days by the bonds of one list. A bond that has been redeemed is all cash."""

    days: Days
    securities: Ints
    marks: Marks
    """Of the new bond after an exchange. Settlement goes no further than a redemption."""
    quotes: Quotes
    price: Floats
    """The bid, and from a redemption on the price that was paid."""
    accrued: Floats
    ex_dividend_coupon: Floats
    """The coming coupon, if the index is entitled to it."""
    factor: Floats
    """The current face for 1 of the original, and 0 once the bond is cash."""
    exchange_factor: Floats
    """The part of `factor` that comes from exchanges."""
    paid: Cash
    """On each day."""
    received: Cash
    """Since the rebalance."""
    closing: Position

    @cached_property
    def is_invested(self) -> Bools:
        return self.factor > 0

    @cached_property
    def face(self) -> Floats:
        """Current and indexed, for 1 of the original."""
        return np.where(self.is_invested, self.factor * self.marks.index_ratio, 0)

    @cached_property
    def market_value(self) -> Floats:
        """Of 100 original face, in the bond's currency, without cash."""
        return np.where(
            self.is_invested, (self.price + self.accrued + self.ex_dividend_coupon) * self.face, 0
        )

    @property
    def clean_value(self) -> Floats:
        return np.where(self.is_invested, self.price * self.face, 0)


class Valuer(Marker):
    """It buys a list of bonds, and follows them from day to day."""

    def buy(
        self, day: np.datetime64, securities: Ints, before: Position | None, xd: Floats | None
    ) -> Position:
        """Unless `xd` says otherwise, a bond that joins while ex-dividend comes without its next coupon."""
        days, since = np.array([[day]]), np.full(len(self.market.ids), NEVER)
        if before is not None:
            since[self.exchanges.successors(days, before.securities).securities] = before.held_since
        held, _, units = self.exchanges.successors(days, securities)
        accrual = self.terms.accrual(self.market.terms_rows(days, held), self.settles(days), held)
        if xd is None:
            xd = np.where((since[securities] == NEVER) & (accrual.coming_coupon[0] != 0), 0.0, 1.0)
        held_since = np.minimum(since[securities], day)
        return Position.of(
            securities, day, day, held_since=held_since, xd=xd, factor=(accrual.factor * units)[0]
        )

    def follow(self, days: Days, opening: Position, prices: PriceHistory) -> Valuation:
        """Carry a position from its close through the days. Any split of them gives the same bits."""
        today, eves, before = days[:, None], np.append(opening.date, days[:-1])[:, None], opening.figures
        held, exchange_factor, units = self.exchanges.successors(today, opening.securities)
        rows, bought = self.market.terms_rows(today, held), self.settles(as_days(opening.bought_on))
        ends, settlement, after = (
            np.maximum(self.ends(rows, held), bought),
            self.settles(today),
            self.settles(eves),
        )
        is_alive = settlement < ends
        if not is_alive.all():
            settlement, after = np.minimum(settlement, ends), np.minimum(after, ends)
        marks = self.marks(today, held, settlement, rows)
        quotes, factor = self.quotes(marks, prices), np.where(is_alive, marks.factor * units, 0)
        was_alive, opening_factor = (
            day_before(before["is_alive"], is_alive) == 1,
            day_before(before["factor"], factor),
        )
        self.require(marks, days, (opening_factor != 0) | (factor != 0))
        unpriced = "{} has no good price yet. Load one into `prices`."
        require_known(quotes.bid, days, lambda *cell: unpriced.format(self.name(marks, *cell)), factor > 0)

        # The day of an exchange still has the old bond's payments.
        payer, _, payer_units = self.exchanges.successors(eves, opening.securities)
        entitled_from = self._entitled_from(opening, rows[0], bought)
        window = Window(
            *(today, eves, payer, after, settlement),
            *(opening_factor / payer_units, was_alive, entitled_from, opening.held_since),
        )
        coupons, missed, sinks = (panel * payer_units for panel in self.terms.payments(window))
        fees = self.actions.extraordinary_payments(after, settlement, payer)
        fees = np.where(fees != 0, fees * opening_factor * marks.index_ratio, 0)
        due = running_total(before["coupons_due"], coupons + missed)
        unpaid = np.where(missed != 0, due - day_before(before["coupons_due"], due), 0)
        flows = {"unpaid_coupons": unpaid, "extraordinary": fees, "sinks": sinks}
        totals = {name: running_total(before[name], flow) for name, flow in flows.items()}

        is_owed = (settlement >= entitled_from) & (not self.conventions.pays_on_ex_date)
        is_cash = ~np.vstack([was_alive[0], is_alive])
        if is_cash.any():
            owed = np.where(is_owed, marks.accrual.coming_coupon, 0)
            ended = redemptions(self, marks, quotes.bid, owed, marks.factor * units, is_cash, before)
        else:
            ended = Redemptions(*[np.zeros(is_cash.shape)] * len(fields(Redemptions)))
        proceeds, principal = ended.proceeds, ended.principal
        closing = last_day(
            {"factor": factor, "is_alive": is_alive * 1.0, "coupons_due": due, **totals, **vars(ended)}
        )
        return Valuation(
            *(days, opening.securities, marks, quotes),
            price=np.where(is_alive, quotes.bid, ended.price_paid[1:]),
            accrued=np.where(factor > 0, marks.accrued, 0),
            ex_dividend_coupon=np.where((factor > 0) & is_owed, marks.ex_dividend_coupon, 0),
            factor=factor,
            exchange_factor=exchange_factor,
            paid=Cash(coupons, fees, sinks, np.diff(proceeds, axis=0), np.diff(principal, axis=0)),
            received=Cash(
                due - totals["unpaid_coupons"],
                totals["extraordinary"],
                totals["sinks"],
                proceeds[1:],
                principal[1:],
            ),
            closing=replace(opening, date=days[-1], figures=before | closing),
        )

    def _entitled_from(self, position: Position, rows: Ints, bought: Days) -> Days:
        dates = np.full(len(rows), bought)
        if (forgoes := position.figures["xd"] == 0).any():
            dates[forgoes] = np.fmax(self.market.book.next_coupon_date(rows[forgoes], bought), bought)
        return dates
