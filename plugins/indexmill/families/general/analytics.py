"""What a broad index adds to the usual analytics: figures to worst, spreads and discount margins."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from indexmill.bonds.analytics import BondAnalytics
from indexmill.bonds.curves import MOST_DAYS_OLD, Curves
from indexmill.core.arrays import Days, Floats, positions
from indexmill.engine.averages import by_duration
from indexmill.engine.contract import Gap
from indexmill.engine.day_to_day import require_known
from indexmill.engine.market import Market
from indexmill.engine.valuation import Valuation
from indexmill.families.general.rulebook import GeneralRulebook


class BroadAnalytics:
    """A bond has each figure only if the market has what it needs, so that a plain index pays for none."""

    def __init__(self, rulebook: GeneralRulebook, market: Market) -> None:
        self._book, self._named, self._curves = market.book, rulebook.curves, Curves(market.tables["curves"])
        self._currency = market.bond_texts("currency")
        names = [self._named.get(currency, currency) for currency in self._currency]
        self._curve, self._needs_curve = (
            positions(names, self._curves.names),
            np.isin(self._currency, list(self._named)),
        )
        self._has_calls = len(market.tables["call_schedule"]) > 0
        self._has_curves = bool(self._named) or (self._curve >= 0).any()
        self._has_floaters = any("floating" in kind for kind in set(market.bond_texts("coupon_type")))

    def __call__(
        self, bonds: Valuation, risk: dict[str, Any], value: Floats
    ) -> tuple[dict[str, Any], dict[str, tuple[Floats, Floats]]]:
        marks, book, by_bond = bonds.marks, self._book, {}
        worst = BondAnalytics(*risk.values())
        priced = (marks.rows, marks.settlement, bonds.dirty_price)
        if self._has_calls or self._has_curves:
            worst, workout = book.analytics_to_worst(*priced, worst, known_by=marks.days)
            by_bond["yield_to_worst"], by_bond["workout_date"] = worst.yield_percent, workout
            by_bond["modified_duration_to_worst"] = worst.modified_duration
        if self._has_curves:
            self._require_curves(bonds)
            by_bond |= vars(book.curve_spreads(*priced, workout, self._curves, self._curve, marks.days))
        if self._has_floaters:
            by_bond["discount_margin_bp"] = book.discount_margin(*priced, marks.days)
        return by_bond, {
            "yield_to_worst": (worst.yield_percent, by_duration(worst.modified_duration, value)),
            "modified_duration_to_worst": (worst.modified_duration, value),
            "yield_coverage": (~np.isnan(worst.yield_percent) * 1.0, value),
            **{name: (panel, value) for name, panel in by_bond.items() if name.endswith("_bp")},
        }

    def gaps(self, days: Days) -> Iterator[Gap]:
        for name in self._named.values():
            for day in days[self._curves.find(positions([name], self._curves.names), days) < 0][:1]:
                yield Gap("curves", name, _why_missing(name, day), stops_run=False)

    def _require_curves(self, bonds: Valuation) -> None:
        """Those that the rulebook names. One that is only named after a currency is used when it is there."""
        rows, days = bonds.marks.rows, bonds.days
        found = np.where(self._curves.find(self._curve[rows], days[:, None]) < 0, np.nan, 0)

        def why(day: int, bond: int) -> str:
            return _why_missing(self._named[self._currency[rows[day, bond]]], days[day])

        require_known(found, days, why, self._needs_curve[rows] & bonds.is_invested)


def _why_missing(name: str, day: np.datetime64) -> str:
    when = f"{day} or in the {MOST_DAYS_OLD} days before"
    return f"the curve {name} has no rows on {when}. Load them into `curves`."
