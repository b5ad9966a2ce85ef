"""The moves of an RMBS index's eight return types by bond, and its rules in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from indexmill.core.arrays import Floats
from indexmill.engine.attribution import (
    Attributor,
    Fact,
    Period,
    Record,
    Split,
    Verdict,
    change,
    none_of,
    on_first_move,
    one_of,
    summed,
)
from indexmill.engine.contributions import BondRecord, as_bought, in_points
from indexmill.families.rmbs.hierarchy import branches
from indexmill.families.rmbs.return_types import YEARLY
from indexmill.families.rmbs.rulebook import RmbsRulebook


class RmbsAttributor(Attributor[RmbsRulebook]):
    def split(self, period: Period, return_type: str) -> Split:
        bid, amount, level = period.bond("bid"), period.member("amount") / 100, period.level(return_type)[0]
        base_price = period.member("base_price") if period.starts_at_rebalance else None
        is_invested = period.bond("needs_price") == 1
        factor = as_bought(period, period.bond("factor"), is_invested, "factor")
        accrued = as_bought(period, period.bond("accrued"), is_invested, "accrued")
        record = BondRecord(bid, factor, accrued, base_price=base_price)
        value, marked = record.moves(period)
        opening_value = summed(amount * value[0])
        is_new_year = (
            return_type in YEARLY and period.days[1].item().month == 1 != period.days[0].item().month
        )
        reset = {"reset": on_first_move(-level, period)} if is_new_year else {}
        if opening_value == 0:
            return Split(of_index=reset)
        if return_type == "price":
            exchanged = period.bond("exchange_factor", 1.0)
            unchanged = factor[0] / exchanged[0] * exchanged
            clean, parts = BondRecord(period.bond("price", bid), unchanged, base_price=base_price).moves(
                period
            )
            return in_points(
                level * amount / summed(amount * clean[0]), clean, {n: parts[n] for n in ("price", "cost")}
            )

        interest, principal = (_paid_each_day(period, name) for name in ("interest", "principal"))
        whole = replace(record, interest=interest, principal=principal).moves(period)[1]
        if return_type == "total":
            scale = level / (opening_value + self._opening_cash(period))
            split = in_points(scale * amount, value, whole)
            if self.rulebook.cash.investment == period.rules(0).cash.investment == "none":
                return split
            earned = np.append(0, period.analytics("month_to_date_cash_interest")[1:])
            return replace(split, of_index={"cash": scale * change(earned)})

        parts = {
            "gross_price": marked,
            "coupon_income": {"coupon": interest},
            "redemption_income": {"paydown": principal},
            "income": {"coupon": interest, "paydown": principal},
            "total_interest": {"coupon": whole["coupon"]},
            "accrued": {"coupon": marked["coupon"]},
        }[return_type]
        gross_price = period.level("gross_price")[0]
        resumed = gross_price or np.nan_to_num(period.analytics("base_gross_price", may_be_absent=True)[1])
        scale = resumed * amount / opening_value
        if return_type == "gross_price" and resumed != gross_price:
            reset = {"reset": on_first_move(resumed, period)}
        if return_type == "accrued" and (period.starts_at_rebalance or resumed != gross_price):
            reset = {"reset": on_first_move(summed(scale * (accrued * factor)[0]) - level, period)}
        return replace(in_points(scale, value, parts), of_index=reset)

    def _opening_cash(self, period: Period) -> float:
        is_kept = period.rules(0).cash.investment != "none" and not period.starts_at_rebalance
        return period.analytics("cash")[0] if is_kept else 0

    def facts(self, period: Period) -> Iterator[Fact]:
        day = period.record("index_analytics")
        yield Fact("market_value", day["market_value"], "of the bonds held, with accrued interest")
        is_dropped = self.rulebook.cash.investment == "none"
        yield Fact("cash", day["cash"], f"paid since the {'month end' if is_dropped else 'rebalance'}")

    def universe(self) -> str:
        return f"bonds with a mortgage `sector` or the feature `{self.rulebook.selection.required_feature}`"

    def requirements(self) -> dict[str, str]:
        selection, current_pay = self.rulebook.selection, self.rulebook.selection.current_pay
        seniorities = (
            f"{name}: {' or '.join(rules.seniorities)}" for name, rules in selection.sectors.items()
        )
        paying = ", ".join(name for name, rules in selection.sectors.items() if rules.current_pay_only)
        only = f"(only for {paying or 'no sector'})"
        return {
            "currency": self.rulebook.currency,
            "country": one_of(selection.countries),
            "asset_class": "its features include the limit",
            "features": none_of(selection.excluded_features),
            "coupon_type": none_of(selection.excluded_coupon_types),
            "priced_since": "first good price on or before the limit",
            "bid": f"above {selection.bid_above:g} and below {selection.bid_below:g} at the cut-off",
            "amount": "above 0",
            "factor": "above 0 at the cut-off",
            "redemption": "not called, tendered or exchanged on or before the limit",
            "vintage": one_of(selection.vintages),
            "sector": f"{one_of(selection.sectors)}, with a collateral rate if the sector is split by it",
            "seniority": "; ".join(seniorities),
            "current_pay_factor": f"from {current_pay.min_factor:g} to {current_pay.max_factor:g} {only}",
            "recent_principal": f"last paid on or after the limit {only}",
        }

    def further_verdicts(self, suffix: str, candidate: Record, listed: Record) -> Iterator[Verdict]:
        selection = self.rulebook.selection
        if candidate["sector_rank"] is not None:
            yield Verdict(
                "coverage",
                candidate["is_selected"],
                candidate["percent_covered_by_larger"],
                selection.coverage_percent,
                f"the percent of {candidate['level_3_sector']} that larger bonds cover is below the limit, "
                f"or it is among the {selection.min_bonds} largest; it ranks {candidate['sector_rank']}",
            )
        for branch in branches(selection):
            if branch.suffix.removeprefix(".") == suffix:
                for rule, wanted in (
                    ("sector", branch.sector),
                    ("collateral_rate", branch.collateral_rate),
                    ("vintage", branch.vintage),
                ):
                    value = candidate.get(f"{rule}_value", candidate.get(rule))
                    if wanted:
                        yield Verdict(f"index_{rule}", value == wanted, value, requirement=str(wanted))


def _paid_each_day(period: Period, what: str) -> Floats:
    month_to_date = period.bond(f"month_to_date_{what}")
    month_to_date[0] = 0
    return change(month_to_date)


ATTRIBUTOR = RmbsAttributor
