"""Each held note's value and payments, day by day."""

from dataclasses import dataclass, replace

import numpy as np

from indexmill.core.arrays import Bools, Days, Floats, Ints
from indexmill.engine.events import PAR
from indexmill.engine.holding_periods import require_known
from indexmill.engine.prices import PriceHistory
from indexmill.families.floaters.valuation import Marks, NoteValuer


@dataclass(frozen=True)
class NoteDays:
    """Panels of days by notes. Cash is the day's, per 100 original face in the note's currency."""

    marks: Marks
    factor: Floats
    """The sink factor at the close, and 0 once the note is cash."""
    coupon_cash: Floats
    sink_cash: Floats
    redemption_cash: Floats

    @property
    def is_invested(self) -> Bools:
        return self.factor > 0

    @property
    def invested_value(self) -> Floats:
        return np.where(self.is_invested, (self.marks.bid + self.marks.accrued) * self.factor, 0.0)


def follow_notes(
    valuer: NoteValuer,
    prices: PriceHistory,
    days: Days,
    securities: Ints,
    day_before: Days,
    factor_before: Floats,
) -> NoteDays:
    """Carry notes from the close of `day_before`, when they had these factors, through the days."""
    today, yesterday = days[:, None], np.append(day_before, days[:-1])[:, None]
    redeemed_on = valuer.redeemed_on(today, securities)
    is_redeemed = redeemed_on <= today
    # A redemption on a closed day is valued on that day and booked on the next open one.
    value_day = np.clip(redeemed_on, yesterday, today)
    # Its cash stays in the note's currency, and is converted at each day's own rate.
    marks = replace(valuer.marks(value_day, securities, prices), fx_rate=valuer.fx_rate(today, securities))

    factors = np.vstack([factor_before, np.where(is_redeemed, 0.0, marks.sink_factor)])
    factors = np.where(np.logical_and.accumulate(factors > 0), factors, 0.0)
    opening, was_invested = factors[:-1], factors[:-1] > 0

    coupons = valuer.coupons(yesterday, value_day, securities)
    valuer.require(marks, days, value_day, securities, was_invested, coupons)
    valuer.require_fx(marks, days, today, securities)
    sinks = (opening - marks.sink_factor) * valuer.events.sink_price(value_day, securities)
    redeems = was_invested & is_redeemed
    price = _redemption_price(valuer, marks, value_day, securities)

    def why(day: int, note: int) -> str:
        return f"{valuer.market.ids[securities[note]]} is redeemed with no price. Load one into `events`."

    require_known(price, days, why, redeems)
    return NoteDays(
        marks=marks,
        factor=factors[1:],
        coupon_cash=np.where(was_invested, coupons * opening, 0.0),
        sink_cash=np.where(was_invested, sinks, 0.0),
        redemption_cash=np.where(redeems, (price + marks.accrued) * marks.sink_factor, 0.0),
    )


def _redemption_price(valuer: NoteValuer, marks: Marks, days: Days, securities: Ints) -> Floats:
    at_bid = valuer.rulebook.redemption_value == "last_bid"
    early = marks.bid if at_bid else valuer.events.redemption_price(days, securities)
    return np.where(np.isnat(valuer.events.redeemed_on(days, securities)), PAR, early)
