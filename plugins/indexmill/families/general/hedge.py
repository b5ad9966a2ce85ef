"""The currency hedge: each foreign currency is sold a month forward, at its weight in the index.

    hedged(t) = hedged(r) x (total(t) / total(r) + ratio x sum(weight x (F(r) - V(t)) / S(r)))
    V(t)      = S(t) + (1 - d / D) x (F(t) - S(t))

r is the last roll: a rebalance, or a month's last index day. d is t's day of the month, and D the last's.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from indexmill.calendars.months import month_end, month_start
from indexmill.core.arrays import Days, Floats, floats_of
from indexmill.engine.contract import Gap
from indexmill.engine.day_to_day import require_known
from indexmill.engine.holdings import HEADLINE, Holdings
from indexmill.engine.panels import panel_rows, ratio
from indexmill.engine.valuation import Valuation, Valuer
from indexmill.families.general.family import General

_SOLD, _SOLD_AT = "sold_", "rate_"


class Hedge:
    """Its state has each index's two levels at the last roll, and by currency what it then sold."""

    def __init__(self, family: General, valuer: Valuer) -> None:
        assert family.rulebook.hedge is not None
        self._family, self._rates, self._ratio = (
            family,
            valuer.rates,
            family.rulebook.hedge.ratio_percent / 100,
        )
        self._points = {currency: valuer.rates.forward_points(currency) for currency in valuer.rates.spots}

    def last_day_of_month(self, day: np.datetime64) -> np.datetime64:
        return self._family.calculation_days(month_start(day).item(), month_end(day).item())[-1]

    def roll(
        self, holdings: Holdings, bonds: Valuation, invested: Floats, levels: dict[str, Floats]
    ) -> pa.Table:
        """At the last close of `bonds`, when 100 face of each was worth `invested` with its cash."""
        days, currencies = bonds.days[-1:], self._rates.currency[bonds.marks.rows[-1]]
        parts = {currency: (invested * (currencies == currency))[None, :] for currency in self._points}
        sums = holdings.sums(parts | {"": invested[None, :]})
        state = {name: levels[name][-1] for name in ("total", "hedged")}
        for currency in self._points:
            weight = ratio(sums[currency], sums[""], otherwise=0)[0]
            spot, points = self._known(currency, days, is_needed=weight.any())
            # Inside a month, only what is left of it is hedged.
            left = self._left_of_month(days)
            state[_SOLD + currency] = np.where(weight == 0, 0, self._ratio * weight / spot)
            state[_SOLD_AT + currency] = np.broadcast_to(
                spot + np.where(left == 0, 1, left) * points, weight.shape
            )
        return pa.table({"index_id": holdings.index_ids, **state})

    def follow(self, days: Days, total: Floats, state: pa.Table) -> tuple[Floats, Floats, pa.Table]:
        """The hedged levels, the hedge's return since the roll, and the `hedges` dataset."""
        currencies = [name.removeprefix(_SOLD) for name in state.column_names if name.startswith(_SOLD)]
        gain, left = np.zeros(total.shape), self._left_of_month(days)
        names = ("sold", "sold_at", "spot", "forward", "valued_at")
        shown = dict(zip(names, np.empty((len(names), len(days), len(currencies))), strict=True))
        shown["forward_date"] = np.empty(shown["spot"].shape, "datetime64[D]")
        for column, currency in enumerate(currencies):
            sold, sold_at = floats_of(state, _SOLD + currency), floats_of(state, _SOLD_AT + currency)
            spot, points = self._known(currency, days, is_needed=sold.any())
            valued_at = spot + left * points
            gain += np.where(sold == 0, 0, sold * (sold_at - valued_at[:, None]))
            figures = (
                sold[HEADLINE],
                sold_at[HEADLINE],
                spot,
                spot + points,
                valued_at,
                self._points[currency].dates(days),
            )
            for panel, figure in zip(shown.values(), figures, strict=True):
                panel[:, column] = figure
        hedged = floats_of(state, "hedged") * (total / floats_of(state, "total") + gain)
        return hedged, gain, panel_rows(days, "currency", pa.array(currencies, pa.string()), shown)

    def gaps(self, days: Days) -> Iterator[Gap]:
        """Whether a currency is held is only known after selection, so a gap may stop nothing."""
        for currency, points in self._points.items():
            for day in days[np.isnan(points.at(days))][:1]:
                yield Gap("series", points.name, self._why_missing(currency, day), stops_run=False)

    def _left_of_month(self, days: Days) -> Floats:
        last, start = self.last_day_of_month(days[-1]), month_start(days[-1])
        return (last - days).astype(float) / ((last - start).astype(float) + 1)

    def _known(self, currency: str, days: Days, *, is_needed: np.bool_) -> tuple[Floats, Floats]:
        """Spot and forward points. A day with no forward takes the last points, on its own spot."""
        spot, points = self._rates.spots[currency].at(days), self._points[currency].at(days)
        require_known(
            (spot + points)[:, None],
            days,
            lambda day, _: self._why_missing(currency, days[day]),
            bool(is_needed),
        )
        return spot, points

    def _why_missing(self, currency: str, day: np.datetime64) -> str:
        points, spot = self._points[currency], self._rates.spots[currency]
        when = f"{day} or one of the {points.max_age_days} days before"
        return f"the hedge needs {points.name} and {spot.name} for {when}. Load them into `series`."
