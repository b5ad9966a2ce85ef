"""The daily chain of every index of the family, with its divisors and analytics."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Bools, Days, Floats, Ints, bools_of, floats_of, positions
from indexmill.engine.averages import coupon_and_life, index_analytics, measures
from indexmill.engine.calculator import BondCalculator
from indexmill.engine.chaining import by_daily_divisor
from indexmill.engine.contract import Step, Tables
from indexmill.engine.day_to_day import last_day
from indexmill.engine.holdings import HEADLINE, Holdings, carried_on
from indexmill.engine.panels import level_rows, panel_rows, ratio
from indexmill.engine.valuation import Valuation
from indexmill.families.linkers.family import Linkers

_RETURN_TYPES = ("total", "price")


@dataclass(frozen=True)
class _Sides:
    """Panels widened for the mid indices: after the bonds at bid come those that are also held at mid."""

    holdings: Holdings
    price: Floats
    again: Ints
    """The bond of each further column."""

    def __call__(self, panel: Any) -> Any:
        return np.hstack([panel, panel[:, self.again]]) if len(self.again) else panel


class LinkerCalculator(BondCalculator[Linkers]):
    """The state is `members`, and `indices`: each index's levels, and the values that tomorrow divides by."""

    def rebalance(self, members: pa.Table, bonds: Valuation, state: Tables) -> Step:
        index_ids, levels, starting = carried_on(
            state.get("indices"), members, _RETURN_TYPES, self.rulebook.base_value
        )
        kept = members.select(
            [n for n in ("index_id", "bond_id", "amount", "has_nominal") if n in members.column_names]
        )
        holdings = Holdings.of(self.market, kept, bonds.securities, index_ids)
        # Entrants count at the offer, so the opening values go by holding and not by bond.
        clean, scale = floats_of(members, "base_price"), bonds.marks.scale[0, holdings.bond]
        opening = {"total": (clean + floats_of(members, "accrued")) * scale, "price": clean * scale}
        values = holdings.opening_sums(opening)
        divisors = {name: values[name] / levels[name] for name in levels}
        datasets = self._datasets(kept, self._sides(holdings, bonds, None), bonds, divisors)
        datasets["levels"] = level_rows(
            bonds.days, index_ids.take(starting), {n: v[:, starting] for n, v in levels.items()}
        )
        datasets["index_analytics"] = datasets["index_analytics"].take(starting)
        return Step(
            datasets, {"members": kept, "indices": _index_state(bonds.days, index_ids, levels, values)}
        )

    def advance(self, bonds: Valuation, state: Tables, next_members: pa.Table | None) -> Step:
        indices, index_ids = state["indices"], state["indices"]["index_id"].combine_chunks()
        sides = self._sides(
            Holdings.of(self.market, state["members"], bonds.securities, index_ids), bonds, next_members
        )
        panels = {"total": _value(sides, bonds, sides(bonds.accrued)), "price": _value(sides, bonds, 0.0)}
        sums = sides.holdings.sums(
            panels | {"total_cash": sides(bonds.paid.total), "price_cash": sides(bonds.paid.principal)}
        )
        levels, divisors = {}, {}
        for name in _RETURN_TYPES:
            level, value = floats_of(indices, name), floats_of(indices, f"{name}_value")
            levels[name], divisors[name] = by_daily_divisor(level, value, sums[name], sums[f"{name}_cash"])
        datasets = self._datasets(state["members"], sides, bonds, divisors)
        datasets["levels"] = level_rows(bonds.days, index_ids, levels)
        return Step(datasets, {"indices": _index_state(bonds.days, index_ids, levels, last_day(sums))})

    def _sides(self, holdings: Holdings, bonds: Valuation, next_members: pa.Table | None) -> _Sides:
        """An index whose id ends in `.mid` is at mid, and sells its leavers at bid (5.1)."""
        bid, mid, count = bonds.quotes.bid, (bonds.quotes.bid + bonds.quotes.ask) / 2, len(bonds.securities)
        is_mid = np.asarray(pc.ends_with(holdings.index_ids, ".mid"), bool)[holdings.index]
        if not is_mid.any() or np.array_equal(bid, mid):
            return _Sides(holdings, bid, holdings.bond[:0])
        leaves: Bools = np.zeros(len(is_mid), bool)
        if next_members is not None:
            span, held = len(self.market.ids), np.broadcast_to(bonds.marks.securities, bid.shape)[-1]
            listed = positions(next_members["index_id"], holdings.index_ids) * span + self.market.securities(
                next_members["bond_id"]
            )
            leaves = ~np.isin(holdings.index * span + held[holdings.bond], listed)
        keys = holdings.bond + count * is_mid * (1 + leaves)
        is_column = np.arange(3 * count) < count
        is_column[keys] = True
        columns = np.flatnonzero(is_column)
        again, is_sold = columns[count:] % count, columns[count:] >= 2 * count
        further = mid[:, again]
        further[-1, is_sold] = bid[-1, again[is_sold]]
        return _Sides(replace(holdings, bond=columns.searchsorted(keys)), np.hstack([bid, further]), again)

    def _datasets(
        self, members: pa.Table, sides: _Sides, bonds: Valuation, divisors: dict[str, Floats]
    ) -> Tables:
        """The analytics of the guide's Appendix A."""
        holdings, marks, count = sides.holdings, bonds.marks, len(bonds.securities)
        accrued, shape = sides(bonds.accrued), bonds.price.shape
        wide = replace(
            marks, rows=sides(marks.rows), settlement=sides(np.broadcast_to(marks.settlement, shape))
        )
        risk = measures(self.valuer, wide, np.where(sides(bonds.is_invested), sides.price + accrued, np.nan))
        terms = coupon_and_life(self.valuer, bonds, once_cash=0)
        value = _value(sides, bonds, accrued)
        figures = (
            risk | {n: sides(v) for n, v in terms.items()},
            value,
            sides(bonds.factor * 100),
            sides(bonds.paid.total),
        )
        analytics = index_analytics(holdings, *figures)

        breakeven_rate, bond_count = np.full(analytics["yield"].shape, np.nan), analytics.pop("bond_count")
        (nominals,) = positions([f"{self.rulebook.id}.breakeven"], holdings.index_ids)
        if nominals >= 0:
            is_matched = holdings.index == HEADLINE
            if "has_nominal" in members.column_names:
                is_matched &= bools_of(members, "has_nominal")
            real_yield = index_analytics(holdings.only(is_matched), *figures)["yield"][:, HEADLINE]
            breakeven_rate[:, nominals] = analytics["yield"][:, nominals] - real_yield
        analytics |= {"breakeven_rate": breakeven_rate, "bond_count": bond_count}
        analytics |= {f"{name}_divisor": divisor for name, divisor in divisors.items()}
        held_value = (value * holdings.headline_amounts(value.shape[1]) / 100)[:, :count]
        weight = ratio(held_value, analytics["market_value"][:, [HEADLINE]], otherwise=0)
        by_bond = {
            "weight": weight,
            "needs_price": bonds.is_invested,
            "settlement_date": self.family.settlement(marks.days),
            "accrued": bonds.accrued,
            "index_ratio": np.where(bonds.is_invested, marks.index_ratio, np.nan),
            "coupon_cash": bonds.paid.interest,
            "redemption_cash": bonds.paid.principal,
            "years_to_maturity": terms["years_to_maturity"],
            **{name: panel[:, :count] for name, panel in risk.items()},
            "sink_factor": bonds.factor,
            "weight_percent": np.round(weight * 100, 3),
        }
        return {
            "index_analytics": panel_rows(bonds.days, "index_id", holdings.index_ids, analytics),
            "bond_days": self.bond_days(bonds, by_bond),
        }


def _value(sides: _Sides, bonds: Valuation, accrued: Floats | float) -> Floats:
    return np.where(sides(bonds.is_invested), (sides.price + accrued) * sides(bonds.face), 0)


def _index_state(
    days: Days, index_ids: pa.Array, levels: dict[str, Floats], values: dict[str, Floats]
) -> pa.Table:
    closing = last_day(levels) | {f"{name}_value": values[name] for name in _RETURN_TYPES}
    return panel_rows(days[-1:], "index_id", index_ids, closing)
