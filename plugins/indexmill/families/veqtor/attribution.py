"""A VEQTOR index's move by leg, and the signals that set its weights."""

from collections.abc import Iterator, Sequence

import numpy as np

from indexmill.core.arrays import Floats
from indexmill.engine.attribution import Attributor, Fact, Period, Split, change
from indexmill.families.veqtor.rulebook import Band, VeqtorRulebook

_TRENDS = {-1: "down", 0: "none", 1: "up"}
_NOT_STORED = "not stored by that release, so the total return's volatility part is inferred from the level"


class VeqtorAttributor(Attributor[VeqtorRulebook]):
    def split(self, period: Period, return_type: str) -> Split:
        level = period.level(return_type)

        def points(leg: str, returns: Floats) -> Floats:
            return level[:-1] * period.analytics(f"{leg}_weight")[:-1] * returns[1:]

        equity, cash = period.analytics("equity_excess_return"), period.analytics("cash_return")
        if return_type == "excess":
            futures = points("volatility", period.analytics("volatility_excess_return"))
            return Split(of_index={"equity": points("equity", equity), "volatility": futures})
        in_equity, in_cash = points("equity", equity + cash), points("cash", cash)
        futures = points("volatility", period.analytics("volatility_total_return", may_be_absent=True))
        # The first release did not store that return. Only the level says what a held leg earned then.
        inferred = (change(level) - in_equity - in_cash) * (period.analytics("volatility_weight")[:-1] != 0)
        futures = np.where(np.isnan(futures), inferred, futures)
        return Split(of_index={"equity": in_equity, "volatility": futures, "cash": in_cash})

    def facts(self, period: Period) -> Iterator[Fact]:
        """The weights that earned the day's return were set at the close before, so both are given."""
        if len(period.days) > 1:
            day = period.record("index_analytics")
            for name in ("equity_excess", "volatility_excess", "volatility_total", "cash"):
                if day.get(f"{name}_return") is not None:
                    yield Fact(f"{name}_return", day[f"{name}_return"])
            if day["cash_return"] is not None and day.get("volatility_total_return") is None:
                yield Fact("volatility_total_return", None, _NOT_STORED)
            yield from self._allocation(period, -2, "held")
        yield from self._allocation(period, -1, "next")

    def _allocation(self, period: Period, row: int, when: str) -> Iterator[Fact]:
        rulebook: VeqtorRulebook = period.rules(row)
        rules, stop_loss = rulebook.selection, rulebook.stop_loss
        signals, close = period.record("signals", row), period.record("index_analytics", row)
        implied, trend = rulebook.implied_volatility, _TRENDS[signals["trend"]]
        band = _bounds(rules.allocation_percent, signals["volatility_band"])
        stop_note = "the headline's stop-loss"
        if not period.index_id.endswith(".x"):
            stop_note = f"all goes to cash if trailing_return is {-stop_loss.loss_percent / 100:g} or worse"
        facts = [
            (
                "set_on",
                close["date"],
                "at the close; " + ("earned this day" if row == -2 else "earns the next day"),
            ),
            ("signal_date", signals["signal_date"], "the last close that the signals see"),
            (
                "realised_volatility",
                signals["realised_volatility"],
                f"percent a year, over {rules.realised_days} days of {rulebook.equity_price}",
            ),
            ("short_average", signals["short_average"], f"{rules.short_average_days} days of {implied}"),
            ("long_average", signals["long_average"], f"{rules.long_average_days} days of {implied}"),
            (
                "trend",
                trend,
                f"up after {rules.trend_days} days with short_average >= long_average; down if <",
            ),
            (
                "table_cell",
                signals["target_volatility_weight"],
                f"row: volatility {band}; column: {trend}",
            ),
            (
                "trailing_return",
                close["trailing_return"],
                f"of the excess return level, over the {stop_loss.days} days before",
            ),
            ("is_stopped", close["is_stopped"], stop_note),
            *((f"{leg}_weight", close[f"{leg}_weight"], "") for leg in ("equity", "volatility", "cash")),
        ]
        yield from (Fact(f"{when}.{name}", value, note) for name, value, note in facts if value is not None)


def _bounds(bands: Sequence[Band], number: int) -> str:
    bounds = []
    if number > 1:
        lower = bands[number - 2]
        bounds.append(f"from {lower.below:g}" if lower.below else f"above {lower.up_to:g}")
    if number < len(bands):
        upper = bands[number - 1]
        bounds.append(f"below {upper.below:g}" if upper.below else f"up to {upper.up_to:g}")
    return " and ".join(bounds) or "at any level"


ATTRIBUTOR = VeqtorAttributor
