"""Each kind of derived series, as a step from one close to the next.

A close is a dict. It arrives with the day's inputs; a formula gives its level from the close before, and then
adds the position that it takes for the next day. Scalar arithmetic keeps the bits the same however the days
are split into runs.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeAlias

from indexmill.families.derived.rulebook import Decrement, DerivedRulebook, Hedge, RiskControl

Close: TypeAlias = dict[str, Any]

# As many as the longest `Lag` needs, since a dated change can lengthen one.
_CLOSES_REMEMBERED = 16


class Formula(ABC):
    @abstractmethod
    def level(self, before: Close, close: Close) -> float:
        """It may note in `close` the figures that it used."""

    def position(self, before: Close | None, close: Close) -> Close:
        """Lists are only remembered. All else is published too."""
        return {}


class Converted(Formula):
    def level(self, before: Close, close: Close) -> float:
        return before["level"] * _growth(before, close) * close["spot"] / before["spot"]


class Hedged(Formula):
    def __init__(self, settings: Hedge) -> None:
        self._settings = settings

    def level(self, before: Close, close: Close) -> float:
        close["hedge_valued_at"] = _forward_to_month_end(close)
        return _hedged_level(before, close)

    def position(self, before: Close | None, close: Close) -> Close:
        values = [*(before["recent_values"] if before else []), close["level"] / close["spot"]]
        recent = values[-_CLOSES_REMEMBERED:]
        is_month_end = close["date"] == close["month_end"]
        if before and not is_month_end:
            return _held(before) | {"recent_values": recent}
        amount = _lagged(recent, self._settings.sizing_lag_days) * self._settings.ratio_percent / 100
        # A base date inside a month hedges only what is left of it.
        sold_at = close["forward"] if is_month_end else _forward_to_month_end(close)
        return _rolled(close, amount, sold_at) | {"recent_values": recent}


class HedgedExcessReturn(Formula):
    """An excess return has no principal to sell forward: only the month's gain or loss is converted.

    That is a hedge of the whole level at the spot rate, and is published as one.
    """

    def level(self, before: Close, close: Close) -> float:
        close["hedge_valued_at"] = close["spot"]
        return _hedged_level(before, close)

    def position(self, before: Close | None, close: Close) -> Close:
        if before and close["date"] != close["month_end"]:
            return _held(before)
        return _rolled(close, close["level"] / close["spot"], close["spot"])


class Decremented(Formula):
    def __init__(self, settings: Decrement) -> None:
        self._settings = settings

    def level(self, before: Close, close: Close) -> float:
        years = (close["date"] - before["date"]).days / self._settings.days_in_year
        close["decrement_return"] = (self._settings.percent or 0) / 100 * years
        close["decrement_points"] = (self._settings.points or 0) * years
        return (
            before["level"] * (_growth(before, close) - close["decrement_return"]) - close["decrement_points"]
        )


class Geared(Formula):
    """An exposure to the underlying, restored each day. Cash makes it up to the whole, or funds it all."""

    def __init__(self, exposure: float, *, is_excess: bool) -> None:
        self._exposure, self._invested = exposure, 0 if is_excess else 1

    def level(self, before: Close, close: Close) -> float:
        interest = before["cash_weight"] * close["cash_return"]
        return before["level"] * (1 + before["exposure"] * (_growth(before, close) - 1) + interest)

    def position(self, before: Close | None, close: Close) -> Close:
        return self._weights(self._exposure)

    def _weights(self, exposure: float) -> Close:
        return {"exposure": exposure, "cash_weight": self._invested - exposure}


class RiskControlled(Geared):
    def __init__(self, settings: RiskControl, history: Sequence[float]) -> None:
        """`history` has the underlying's closes before the base date."""
        super().__init__(settings.max_exposure_percent / 100, is_excess=settings.is_excess)
        self._settings, self._history = settings, history
        self._decays = (settings.short_decay, settings.long_decay)

    def position(self, before: Close | None, close: Close) -> Close:
        settings = self._settings
        if before:
            variances, recent = before["variances"], before["recent_volatilities"]
            squares = _squared_returns([before["underlying"], close["underlying"]])
        else:
            squares = _squared_returns([*self._history, close["underlying"]])
            first, squares = squares[: settings.initial_days], squares[settings.initial_days :]
            variances = [_weighted_mean(first, decay) for decay in self._decays]
            recent = [self._yearly(max(variances))]
        for square in squares:
            variances = [d * v + (1 - d) * square for d, v in zip(self._decays, variances, strict=True)]
            recent = [*recent, self._yearly(max(variances))][-_CLOSES_REMEMBERED:]
        lagged = _lagged(recent, settings.lag_days)
        wanted = settings.target_volatility_percent / lagged if lagged else math.inf
        return self._weights(min(wanted, self._exposure)) | {
            "short_volatility": self._yearly(variances[0]),
            "long_volatility": self._yearly(variances[1]),
            "lagged_volatility": lagged,
            "variances": variances,
            "recent_volatilities": recent,
        }

    def _yearly(self, variance: float) -> float:
        return 100 * math.sqrt(self._settings.days_a_year * variance)


class Blended(Formula):
    """The weights drift with the components, and are restored at each month's last close."""

    def __init__(self, weights: dict[str, float]) -> None:
        self._weights = weights

    def level(self, before: Close, close: Close) -> float:
        return before["level"] * math.fsum(self._grown(before, close).values())

    def position(self, before: Close | None, close: Close) -> Close:
        is_rebalanced = before is None or close["date"] == close["month_end"]
        shares = self._grown(before, close) if before and not is_rebalanced else self._weights
        total = math.fsum(shares.values()) or 1.0
        return {f"{role}_weight": share / total for role, share in shares.items()} | {
            "is_rebalanced": is_rebalanced
        }

    def _grown(self, before: Close, close: Close) -> dict[str, float]:
        return {role: before[f"{role}_weight"] * _growth(before, close, role) for role in self._weights}


def formula_for(rulebook: DerivedRulebook, history: Sequence[float]) -> Formula:
    if rulebook.hedge:
        return HedgedExcessReturn() if rulebook.return_type == "excess" else Hedged(rulebook.hedge)
    if rulebook.blend:
        return Blended(rulebook.weights)
    if rulebook.conversion:
        return Converted()
    if rulebook.decrement:
        return Decremented(rulebook.decrement)
    if rulebook.risk_control:
        return RiskControlled(rulebook.risk_control, history)
    return Geared(rulebook.leverage.factor if rulebook.leverage else 1.0, is_excess=rulebook.is_excess)


def _hedged_level(before: Close, close: Close) -> float:
    hedge_gain = before["hedge_amount"] * (before["hedge_sold_at"] - close["hedge_valued_at"])
    return before["units"] * close["underlying"] * close["spot"] + hedge_gain


def _held(before: Close) -> Close:
    return {name: before[name] for name in ("units", "hedge_amount", "hedge_sold_at")} | {"is_rolled": False}


def _rolled(close: Close, amount: float, sold_at: float) -> Close:
    units = close["level"] / (close["underlying"] * close["spot"]) if close["underlying"] else 0.0
    return {"units": units, "hedge_amount": amount, "hedge_sold_at": sold_at, "is_rolled": True}


def _growth(before: Close, close: Close, role: str = "underlying") -> float:
    """An underlying that has fallen to 0 moves no more."""
    return close[role] / before[role] if before[role] else 1.0


def _lagged(recent: Sequence[float], days: int) -> float:
    """The first of them stands in for any before it."""
    return recent[-1 - days :][0]


def _forward_to_month_end(close: Close) -> float:
    """The one-month forward's premium runs off by calendar days, to nothing on the last index day."""
    left = 1 - close["date"].day / close["month_end"].day
    return close["spot"] + left * (close["forward"] - close["spot"])


def _squared_returns(closes: Sequence[float]) -> list[float]:
    returns = (math.log(now / before) if now and before else 0.0 for before, now in pairwise(closes))
    return [value * value for value in returns]


def _weighted_mean(values: Sequence[float], decay: float) -> float:
    """The last weighs most."""
    total = weights = 0.0
    for value in values:
        total, weights = decay * total + value, decay * weights + 1
    return total / weights
