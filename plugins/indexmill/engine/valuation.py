"""The one valuation: each bond's price, accrued interest, factor, index ratio, exchange rate and cash.

    value = (price + accrued + ex-dividend coupon) x factor x index ratio x exchange rate

Multiplying by 1 and adding 0 change no bit, so a plain bond comes out as its guide's shorter formula has it.
"""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from indexmill.bonds.unused_terms import UnusedTerm, unused_terms
from indexmill.core.arrays import Bools, Days, Floats, Ints, as_days
from indexmill.engine.day_to_day import day_before, last_day, require_known, running_total
from indexmill.engine.marks import Marker, Marks
from indexmill.engine.payments import Window
from indexmill.engine.position import AT_REDEMPTION, Cash, Position
from indexmill.engine.prices import PriceHistory, Quotes
from indexmill.engine.redemptions import redemptions
from indexmill.engine.timeline import NEVER
from indexmill.engine.uniform import is_uniform, product, total, uniform, zero_unless

log = logging.getLogger(__name__)

_MOST_WARNINGS = 10
"""At one rebalance. `indexmill check` lists them all."""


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
        return zero_unless(self.is_invested, product(self.factor, self.marks.index_ratio))

    @cached_property
    def dirty_price(self) -> Floats:
        """What a buyer would pay, from which yields follow. NaN once the bond is cash."""
        return np.where(self.is_invested, self.price + self.accrued, np.nan)

    @cached_property
    def market_value(self) -> Floats:
        """Of 100 original face, in the bond's currency, without cash."""
        worth = total(self.price, self.accrued, self.ex_dividend_coupon)
        return zero_unless(self.is_invested, product(worth, self.face))

    @property
    def clean_value(self) -> Floats:
        return zero_unless(self.is_invested, product(self.price, self.face))


class Valuer(Marker):
    """It buys a list of bonds, and follows them from day to day."""

    @cached_property
    def _unused_terms(self) -> list[UnusedTerm]:
        """Those of which no warning has been given yet."""
        return [] if self.conventions.follows_reports else unused_terms(self.market.book)

    def warn_of_unused_terms(self, securities: Ints) -> None:
        is_bought = np.isin(self.market.securities([term.bond_id for term in self._unused_terms]), securities)
        for term in list(compress(self._unused_terms, is_bought))[:_MOST_WARNINGS]:
            log.warning("%s", term.sentence)
        self._unused_terms = list(compress(self._unused_terms, ~is_bought))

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
        ends = np.maximum(self.ends(rows, held), bought)
        settlement, after = self.settles(today), self.settles(eves)
        is_alive = settlement < ends
        is_cash = ~np.vstack([before["is_alive"] == 1, is_alive])
        if any_redeemed := is_cash.any():
            settlement, after = np.minimum(settlement, ends), np.minimum(after, ends)

        marks = self.marks(today, held, settlement, rows)
        quotes, face = self.quotes(marks, prices), product(marks.factor, units)
        factor = zero_unless(is_alive, face)
        opening_factor, is_invested = day_before(before["factor"], factor), factor > 0
        self.require(marks, days, (opening_factor != 0) | (factor != 0))
        unpriced = "{} has no good price yet. Load one into `prices`."
        require_known(quotes.bid, days, lambda *cell: unpriced.format(self.name(marks, *cell)), is_invested)

        entitled_from = self._entitled_from(opening, rows[0], bought)
        was_held, since = ~is_cash[:-1], opening.held_since
        window = Window(today, eves, held, after, settlement, opening_factor, was_held, entitled_from, since)
        paid, received, closing = self._income(window, opening, marks)
        is_owed = (settlement >= entitled_from) & (not self.conventions.pays_on_ex_date)
        price, closing = quotes.bid, closing | dict.fromkeys(AT_REDEMPTION, np.zeros(len(opening.securities)))
        if any_redeemed:
            owed = zero_unless(is_owed, marks.accrual.coming_coupon)
            ended = redemptions(self, marks, quotes.bid, owed, face, is_cash, before)
            price, closing = np.where(is_alive, price, ended.price[1:]), closing | ended.closing
            received = replace(
                received, redemption=ended.proceeds[1:], redeemed_principal=ended.principal[1:]
            )
            paid = replace(
                paid,
                redemption=np.diff(ended.proceeds, axis=0),
                redeemed_principal=np.diff(ended.principal, axis=0),
            )
        closing |= {"factor": factor[-1], "is_alive": is_alive[-1] * 1.0}
        return Valuation(
            *(days, opening.securities, marks, quotes, price),
            accrued=zero_unless(is_invested, marks.accrued),
            ex_dividend_coupon=zero_unless(is_invested & is_owed, marks.ex_dividend_coupon),
            factor=factor,
            exchange_factor=exchange_factor,
            paid=paid,
            received=received,
            closing=replace(opening, date=days[-1], figures=before | closing),
        )

    def _income(
        self, window: Window, opening: Position, marks: Marks
    ) -> tuple[Cash, Cash, dict[str, Floats]]:
        """All but redemptions: the cash of each day, that since the rebalance, and the totals to remember."""
        before, face = opening.figures, window.opening_factor
        # The day of an exchange still has the old bond's payments.
        payer, _, units = self.exchanges.successors(window.eves, opening.securities)
        window = replace(
            window, securities=payer, opening_factor=face if is_uniform(units, 1) else face / units
        )
        coupons, missed, sinks = (product(panel, units) for panel in self.terms.payments(window))
        fees = self.actions.extraordinary_payments(window.after, window.through, payer)
        if not is_uniform(fees, 0):
            fees = zero_unless(fees != 0, fees * face * marks.index_ratio)
        due = running_total(before["coupons_due"], total(coupons, missed))
        if not is_uniform(missed, 0):
            missed = zero_unless(missed != 0, due - day_before(before["coupons_due"], due))
        flows = {"unpaid_coupons": missed, "extraordinary": fees, "sinks": sinks}
        totals = {name: running_total(before[name], flow) for name, flow in flows.items()}
        unpaid, nothing = totals["unpaid_coupons"], uniform(0.0, face.shape)
        received = (due if is_uniform(unpaid, 0) else due - unpaid, totals["extraordinary"], totals["sinks"])
        closing = last_day(totals | {"coupons_due": due})
        return Cash(coupons, fees, sinks, nothing, nothing), Cash(*received, nothing, nothing), closing

    def _entitled_from(self, position: Position, rows: Ints, bought: Days) -> Days:
        dates = np.full(len(rows), bought)
        if (forgoes := position.figures["xd"] == 0).any():
            dates[forgoes] = np.fmax(self.market.book.next_coupon_date(rows[forgoes], bought), bought)
        return dates
