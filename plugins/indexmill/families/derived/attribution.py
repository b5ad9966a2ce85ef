"""A derived series' move, split between its underlying and what it adds."""

from collections.abc import Iterator

import numpy as np

from indexmill.core.arrays import Floats
from indexmill.engine.attribution import Attributor, Fact, Period, Split, change
from indexmill.families.derived.rulebook import DerivedRulebook

_NOTES = {
    "underlying_date": "of the underlying's level",
    "spot": "the new currency for one unit of the underlying's",
    "forward": "one month, outright",
    "hedge_valued_at": "the forward rate to the month's last index day",
    "is_rolled": "whether a new forward was sold at the close",
    "is_rebalanced": "whether the weights were restored at the close",
    "units": "of the underlying, held",
    "hedge_amount": "of the underlying's currency, sold forward",
    "cash_rate": "percent a year: the fixing of the day before, and any spread",
    "exposure": "set at the close, for the next day",
    "cash_weight": "set at the close, for the next day",
    "short_volatility": "percent a year",
    "long_volatility": "percent a year",
    "lagged_volatility": "the higher of the two, `lag_days` earlier; it sets the exposure",
}


class DerivedAttributor(Attributor[DerivedRulebook]):
    def split(self, period: Period, return_type: str) -> Split:
        before = period.level(return_type)[:-1]
        parts = {name: np.where(before > 0, part, 0) for name, part in self._parts(period, before).items()}
        floor = np.maximum(-(before + sum(parts.values())), 0)
        return Split(of_index=parts | ({"floor": floor} if floor.any() else {}))

    def _parts(self, period: Period, before: Floats) -> dict[str, Floats]:
        figure = period.analytics
        if self.rulebook.blend:
            return {
                str(each.index or each.series): _earned(before * figure(f"{role}_weight")[:-1], figure(role))
                for role, each in self.rulebook.underlyings.items()
            }
        underlying = figure("underlying")
        earned = _earned(before, underlying)
        if self.rulebook.conversion:
            return {
                "underlying": earned,
                "fx": (before + earned) * change(figure("spot")) / figure("spot")[:-1],
            }
        if self.rulebook.hedge:
            units, spot, valued_at = figure("units")[:-1], figure("spot"), figure("hedge_valued_at")
            opened_at = np.where(figure("is_rolled") == 1, figure("hedge_sold_at"), valued_at)[:-1]
            return {
                "underlying": units * change(underlying) * spot[:-1],
                "fx": units * underlying[1:] * change(spot),
                "hedge": figure("hedge_amount")[:-1] * (opened_at - valued_at[1:]),
            }
        if self.rulebook.decrement:
            charge = before * figure("decrement_return")[1:] + figure("decrement_points")[1:]
            return {"underlying": earned, "decrement": -charge}
        interest = before * figure("cash_weight")[:-1] * figure("cash_return")[1:]
        return {"underlying": figure("exposure")[:-1] * earned, "cash": interest}

    def facts(self, period: Period) -> Iterator[Fact]:
        names = {role: each.name for role, each in self.rulebook.underlyings.items()}
        yield Fact("method", self.rulebook.method, f"of {', '.join(names.values())}")
        notes = _NOTES | (names if self.rulebook.blend else {})
        closes = {"previous.": -2, "": -1} if len(period.days) > 1 else {"": -1}
        for prefix, row in closes.items():
            for name, value in period.record("index_analytics", row).items():
                if name not in ("date", "index_id") and value is not None:
                    yield Fact(prefix + name, value, "" if prefix else notes.get(name, ""))


def _earned(invested: Floats, levels: Floats) -> Floats:
    return np.where(levels[:-1] == 0, 0, invested * change(levels) / levels[:-1])


ATTRIBUTOR = DerivedAttributor
