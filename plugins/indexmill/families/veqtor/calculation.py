"""The five series. The stop-loss depends on the index's own level, so this goes a day at a time."""

from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.calendars import Calendar
from indexmill.core.arrays import Days, Floats, floats_of
from indexmill.core.errors import MissingData
from indexmill.engine.contract import Selection, Step, Tables
from indexmill.engine.market import Market
from indexmill.engine.panels import panel_rows
from indexmill.engine.prices import PriceHistory
from indexmill.families.veqtor.legs import leg_returns
from indexmill.families.veqtor.rulebook import VeqtorRulebook

Row = dict[str, Any]
_RETURN_TYPES = ("excess", "total")


class VeqtorCalculator:
    """The state, `indices`, has each index's levels, weights and recent excess levels at the last close."""

    def __init__(self, rulebook: VeqtorRulebook, calendar: Calendar, market: Market) -> None:
        self._rulebook, self._calendar, self._market = rulebook, calendar, market

    def calculate(self, days: Days, prices: PriceHistory, selection: Selection, state: Tables) -> Step:
        rulebook = self._rulebook
        targets = floats_of(selection.tables["signals"], "target_volatility_weight")
        if np.isnan(targets).any():
            day = days[np.isnan(targets)][0]
            raise MissingData(
                f"{day} cannot be calculated: load {rulebook.equity_price} and {rulebook.implied_volatility} "
                f"into `series` from {self._calendar.shift(day, -rulebook.selection.history_days)}."
            )
        earning = days if state else days[1:]
        returns = leg_returns(rulebook, self._calendar, self._market, prices, earning)
        each_day = dict(zip(earning.tolist(), pa.table(returns).to_pylist(), strict=True))

        closes = state["indices"].to_pylist() if state else [None] * 3
        rows: list[Row] = []
        for day, target in zip(days.tolist(), targets.tolist(), strict=True):
            earned = each_day.get(day, {})
            headline = self._allocated(closes[0], earned, "short_term", target)
            mid_term = self._allocated(closes[1], earned, "mid_term", target)
            closes = [headline, mid_term, self._long_short(closes[2], earned, headline)]
            for suffix, close in zip(("", ".mid_term", ".x"), closes, strict=True):
                rows.append({"date": day, "index_id": rulebook.id + suffix, **close})

        table = pa.Table.from_pylist(rows, _SCHEMA)
        levels = [
            {"date": row["date"], "index_id": row["index_id"], "return_type": name, "level": row[name]}
            for row in rows
            for name in _RETURN_TYPES
            if row[name] is not None
        ]
        datasets = {
            "levels": pa.Table.from_pylist(levels),
            "index_analytics": table.drop_columns([*_RETURN_TYPES, "recent_excess"]),
            "bond_days": self._series_days(days, prices, rows[::3]),
        }
        return Step(datasets, {"indices": table[-3:]})

    def _allocated(self, before: Row | None, earned: Row, leg: str, target: float) -> Row:
        """Earn the day's return on yesterday's weights, then set today's from the levels before today."""
        stop_loss, parts = self._rulebook.stop_loss, {}
        excess = total = self._rulebook.base_value
        recent = before["recent_excess"] if before else []
        if before:
            equity, volatility = before["equity_weight"], before["volatility_weight"]
            parts = _excess_returns(earned, leg) | {
                "cash_return": earned["cash"],
                "volatility_total_return": earned[f"{leg}_total"],
            }
            excess = before["excess"] * (
                1 + equity * parts["equity_excess_return"] + volatility * parts["volatility_excess_return"]
            )
            total = before["total"] * (
                1
                + equity * earned["equity_total"]
                + volatility * earned[f"{leg}_total"]
                + before["cash_weight"] * earned["cash"]
            )
        trailing = recent[-1] / recent[0] - 1 if len(recent) > stop_loss.days else None
        is_stopped = trailing is not None and trailing <= -stop_loss.loss_percent / 100
        return parts | {
            "excess": excess,
            "total": total,
            "recent_excess": [*recent[-stop_loss.days :], excess],
            "trailing_return": trailing,
            "is_stopped": is_stopped,
            "equity_weight": 0.0 if is_stopped else 1 - target,
            "volatility_weight": 0.0 if is_stopped else target,
            "cash_weight": float(is_stopped),
        }

    def _long_short(self, before: Row | None, earned: Row, headline: Row) -> Row:
        """Long volatility and short equity, each at the headline's volatility weight."""
        excess, parts, weight = self._rulebook.base_value, {}, headline["volatility_weight"]
        if before:
            parts, held = _excess_returns(earned, "short_term"), before["volatility_weight"]
            excess = before["excess"] * (
                1 + held * parts["volatility_excess_return"] - held * parts["equity_excess_return"]
            )
        weights = {
            "equity_weight": 0 - weight,
            "volatility_weight": weight,
            "is_stopped": headline["is_stopped"],
        }
        return parts | weights | {"excess": excess, "total": None}

    def _series_days(self, days: Days, prices: PriceHistory, headline: list[Row]) -> pa.Table:
        ids = self._market.ids
        quotes = prices.at(days[:, None], np.arange(len(ids)))
        weights: Floats = np.zeros(quotes.bid.shape)
        held = {
            "equity_weight": self._rulebook.equity_total,
            "volatility_weight": self._rulebook.short_term.excess,
        }
        for name, security in zip(held, self._market.securities(list(held.values())), strict=True):
            if security >= 0:
                weights[:, security] = [row[name] for row in headline]
        columns = {"bid": quotes.bid, "quote_date": quotes.quote_date, "weight": weights}
        return panel_rows(days, "bond_id", ids, columns | {"needs_price": ~np.isnan(quotes.bid)})


def _excess_returns(earned: Row, leg: str) -> Row:
    equity = earned["equity_total"] - earned["cash"]
    return {"equity_excess_return": equity, "volatility_excess_return": earned[f"{leg}_excess"]}


_SCHEMA = pa.schema(
    {
        "date": pa.date32(),
        "index_id": pa.string(),
        **dict.fromkeys(
            ("equity_weight", "volatility_weight", "cash_weight", "trailing_return"), pa.float64()
        ),
        "is_stopped": pa.bool_(),
        **dict.fromkeys(("equity_excess_return", "volatility_excess_return"), pa.float64()),
        **dict.fromkeys(("cash_return", "volatility_total_return", *_RETURN_TYPES), pa.float64()),
        "recent_excess": pa.list_(pa.float64()),
    }
)
