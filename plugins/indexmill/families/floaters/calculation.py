"""Month-to-date returns on the starting weights, less the cost of trading, chained from month end."""

import logging
import math

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import NO_DAY, Days, Floats, Ints, days_of, floats_of, positions
from indexmill.core.errors import MissingData
from indexmill.engine.contract import Step, Tables
from indexmill.engine.day_to_day import running_total
from indexmill.engine.holding_periods import HoldingPeriodCalculator
from indexmill.engine.market import Market
from indexmill.engine.panels import index_sums, level_rows, panel_rows, ratio
from indexmill.engine.prices import PriceHistory
from indexmill.families.floaters.note_days import NoteDays, follow_notes
from indexmill.families.floaters.rulebook import FloaterRulebook
from indexmill.families.floaters.valuation import Marks, NoteValuer

log = logging.getLogger(__name__)


class FloaterCalculator(HoldingPeriodCalculator):
    """The state has two tables.

    `index` is one row: date, level, start_level (that of the last rebalance) and cost. `notes` has, for each
    member, bond_id, weight and start_value as of that rebalance, then its factor and the cash paid since.
    """

    def __init__(self, rulebook: FloaterRulebook, market: Market) -> None:
        super().__init__(market)
        self._rulebook, self._valuer = rulebook, NoteValuer(rulebook, market)
        self._index_ids = pa.array([rulebook.id])

    def rebalance(self, day: np.datetime64, members: pa.Table, prices: PriceHistory, state: Tables) -> Step:
        days, securities = np.array([day]), self.market.securities(members["bond_id"])
        marks = self._starting_marks(days, members, securities, prices)
        self._warn_of_equal_weights(day, members["eligible_count"][0].as_py())
        weight, no_cash = floats_of(members, "weight"), np.zeros((1, len(members)))
        level = (
            state["index"]["level"][0].as_py() if state else self._rulebook.rounded(self._rulebook.base_value)
        )
        cost = self._cost(members, marks, state["notes"]) if state else 0.0
        notes = NoteDays(marks, marks.sink_factor, no_cash, no_cash, no_cash)
        opening = {
            "index": pa.table({"date": days, "level": [level], "start_level": [level], "cost": [cost]}),
            "notes": pa.table(
                {
                    "bond_id": members["bond_id"],
                    "weight": weight,
                    "start_value": (notes.invested_value * marks.fx_rate)[0],
                    "factor": notes.factor[0],
                    "cash": no_cash[0],
                }
            ),
        }
        datasets = self._results(days, securities, notes, opening).datasets
        return Step({"bond_days": datasets["bond_days"]} if state else datasets, opening)

    def advance(self, days: Days, prices: PriceHistory, state: Tables, next_members: pa.Table | None) -> Step:
        securities = self.market.securities(state["notes"]["bond_id"])
        day_before, factors = days_of(state["index"], "date"), floats_of(state["notes"], "factor")
        notes = follow_notes(self._valuer, prices, days, securities, day_before, factors)
        self.require_prices(notes.marks.bid, days, securities, notes.is_invested)
        return self._results(days, securities, notes, state)

    def _starting_marks(self, days: Days, members: pa.Table, securities: Ints, prices: PriceHistory) -> Marks:
        if not len(members):
            raise MissingData(
                f"{days[0]} cannot be calculated: no note is eligible. The `candidates` dataset gives the "
                "reasons; check that prices, amounts and ratings are loaded up to the cut-off."
            )
        # A gap at the cut-off has left a weight unknown, so it is looked for there too.
        for value_days in (days_of(members, "cutoff")[None, :], days[:, None]):
            marks = self._valuer.marks(value_days, securities, prices)
            self._valuer.require(marks, days, value_days, securities)
            self._valuer.require_fx(marks, days, value_days, securities)
        self.require_prices(marks.bid, days, securities)
        return marks

    def _warn_of_equal_weights(self, day: np.datetime64, count: int) -> None:
        cap = self._rulebook.selection.note_cap_percent
        if count * cap < 100:
            message = "%s on %s: %d notes are too few for the %g%% cap, so they are weighted equally."
            log.warning(message, self._rulebook.id, day, count, cap)

    def _cost(self, members: pa.Table, marks: Marks, previous: pa.Table) -> float:
        """The spread on each rise in starting weight, as a fraction of the index."""
        if not self._rulebook.charges_transaction_cost:
            return 0.0
        before = positions(members["bond_id"], previous["bond_id"].combine_chunks())
        rise = floats_of(members, "weight") - np.append(floats_of(previous, "weight"), 0.0)[before]
        spread = (marks.ask - marks.bid) / (marks.bid + marks.accrued)
        return math.fsum(spread[0] * np.maximum(rise, 0))

    def _results(self, days: Days, securities: Ints, notes: NoteDays, state: Tables) -> Step:
        held, index, marks = state["notes"], state["index"].to_pylist()[0], notes.marks
        weight, start_value = floats_of(held, "weight"), floats_of(held, "start_value")
        paid = notes.coupon_cash + notes.sink_cash + notes.redemption_cash
        cash = running_total(floats_of(held, "cash"), paid)
        growth = (notes.invested_value + cash) * marks.fx_rate / start_value
        gross, cash_share = _weighted_sums([growth - 1, cash * marks.fx_rate / start_value], weight)
        net = gross - index["cost"]
        levels = np.array(
            [[self._rulebook.rounded(level)] for level in (index["start_level"] * (1 + net[:, 0])).tolist()]
        )

        terms = self._terms(days, securities, notes)
        is_valued = notes.is_invested | (notes.redemption_cash > 0)
        by_note = {
            "bid": np.where(is_valued, marks.bid, np.nan),
            "ask": np.where(is_valued, marks.ask, np.nan),
            "quote_date": np.where(is_valued, marks.quote_date, NO_DAY),
            "accrued": np.where(is_valued, marks.accrued, np.nan),
            "weight": weight * growth / (1 + gross),
            "needs_price": notes.is_invested,
            **terms,
            "sink_factor": notes.factor,
            "fx_rate": marks.fx_rate,
            "coupon_cash": notes.coupon_cash,
            "sink_cash": notes.sink_cash,
            "redemption_cash": notes.redemption_cash,
            "month_to_date_cash": cash,
            "month_to_date_return": growth - 1,
        }
        face = notes.factor * marks.fx_rate / start_value
        analytics = {
            "bond_count": notes.is_invested.sum(axis=1, keepdims=True),
            "month_to_date_return": net,
            "transaction_cost": index["cost"],
            "cash_weight": cash_share / (1 + gross),
            "average_coupon": _average(terms["coupon"], face, weight),
            "years_to_maturity": _average(terms["years_to_maturity"], face, weight),
        }
        datasets = {
            "levels": level_rows(days, self._index_ids, {"total": levels}),
            "index_analytics": panel_rows(days, "index_id", self._index_ids, analytics),
            "bond_days": panel_rows(days, "bond_id", self.market.id_array(securities), by_note),
        }
        closing = {
            "index": pa.Table.from_pylist([index | {"date": days[-1].item(), "level": levels[-1, 0]}]),
            "notes": held.drop_columns(["factor", "cash"])
            .append_column("factor", [notes.factor[-1]])
            .append_column("cash", [cash[-1]]),
        }
        return Step(datasets, closing)

    def _terms(self, days: Days, securities: Ints, notes: NoteDays) -> dict[str, Floats]:
        book, today = self.market.book, days[:, None]
        rows = self.market.terms_rows(today, securities)
        terms = {
            "coupon": book.coupon_rate(rows, today),
            "years_to_maturity": book.years_to_maturity(rows, today),
        }
        return {name: np.where(notes.is_invested, values, np.nan) for name, values in terms.items()}


def _weighted_sums(panels: list[Floats], weight: Floats) -> list[Floats]:
    return index_sums(panels, np.arange(len(weight)), np.zeros(len(weight), np.int64), weight, 1)


def _average(values: Floats, face: Floats, weight: Floats) -> Floats:
    """By the face held, over the notes for which the value is known."""
    known_face = np.where(np.isnan(values), 0.0, face)
    total, total_face = _weighted_sums([np.nan_to_num(values) * known_face, known_face], weight)
    return ratio(total, total_face)
