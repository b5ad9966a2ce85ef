"""Approved price overrides, applied to the quotes before they are verified."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Bools, Days, Ints, as_days, days_of, floats_of
from indexmill.engine.contract import Family
from indexmill.engine.market import Market
from indexmill.engine.overrides import PRICE_ACTIONS, Override
from indexmill.engine.prices import PriceHistory, quote_keys
from indexmill.verification.findings import findings, in_order

_QUOTES = pa.schema({"date": pa.date32(), "bond_id": pa.string(), "bid": pa.float64(), "ask": pa.float64()})


class PriceOverrides:
    """Those of some days. The limits on a quote that an override sets are waived."""

    def __init__(
        self, overrides: Sequence[Override], family: Family[Any], market: Market, first: date, last: date
    ) -> None:
        self._market = market
        self._by_quote = {
            (day, security): override
            for override in overrides
            if override.action in PRICE_ACTIONS and override.first <= last and override.last >= first
            if (security := int(market.securities([str(override.bond_id)])[0])) >= 0
            for day in family.calendar.open_days(
                max(first, override.first), min(last, override.last)
            ).tolist()
        }
        self._days = as_days([day for day, _ in self._by_quote])
        self._securities = np.array([security for _, security in self._by_quote], np.int64)
        self._keys = quote_keys(self._days, self._securities)
        self._actions = np.array([override.action for override in self._by_quote.values()])
        self._quoted = np.full(len(self._keys), np.nan)

    def applied_to(self, quotes: pa.Table) -> pa.Table:
        if not self._by_quote:
            return quotes
        keys = quote_keys(days_of(quotes, "date"), self._market.securities(quotes["bond_id"]))
        is_overridden = np.isin(keys, self._keys)
        touched = quotes.filter(is_overridden)
        loaded = dict(zip(keys[is_overridden].tolist(), floats_of(touched, "bid"), strict=True))
        self._quoted = np.array([loaded.get(key, np.nan) for key in self._keys.tolist()])
        rows = [
            {"date": day, "bond_id": override.bond_id, "bid": override.bid, "ask": override.ask}
            for (day, _), override in self._by_quote.items()
            if override.action != "roll_price"
        ]
        ours = pa.Table.from_pylist(rows, _QUOTES)
        return pa.concat_tables([quotes.filter(~is_overridden), ours], promote_options="default")

    def is_waived(self, days: Days, securities: Ints) -> Bools:
        return (
            np.isin(quote_keys(days, securities), self._keys) if self._by_quote else np.zeros(len(days), bool)
        )

    def noted_in(self, found: pa.Table, prices: PriceHistory) -> pa.Table:
        """The findings, with one for each overridden quote. Its `value` is the override's number."""
        if not self._by_quote:
            return found
        parts, used = [found], prices.at(self._days, self._securities).bid
        numbers = np.array([float(override.id) for override in self._by_quote.values()])
        is_rolled = self._actions == "roll_price"
        for action, at in (("rejected", is_rolled), ("warned", ~is_rolled)):
            ids = self._market.ids.take(self._securities[at])
            figures = {"quote": self._quoted[at], "price_used": used[at], "value": numbers[at]}
            parts.append(findings("override", action, self._days[at], ids, **figures))
        return in_order(parts)
