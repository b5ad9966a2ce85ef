"""An inflation-linked index's move by bond, and its rules in words."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from indexmill.engine.attribution import (
    Attributor,
    Fact,
    Period,
    Record,
    Split,
    Verdict,
    change,
    in_points,
    on_first_move,
    one_of,
)
from indexmill.families.linkers.rulebook import LinkerRulebook


class LinkerAttributor(Attributor[LinkerRulebook]):
    def split(self, period: Period, return_type: str) -> Split:
        price = bid = period.bond("bid")
        if is_mid := period.index_id.endswith(".mid"):
            price = (bid + period.bond("ask")) / 2
        is_alive, is_total = period.bond("needs_price") == 1, return_type == "total"
        ratio, accrued = np.where(is_alive, period.bond("index_ratio"), 0), period.bond("accrued") * is_total
        entry = (price[0] - period.member("base_price")) * ratio[0] * period.starts_at_rebalance
        parts = {
            "price": np.where(is_alive[1:], change(price) * ratio[:-1], 0),
            "inflation": np.where(is_alive[1:], (price + accrued)[1:] * change(ratio), 0),
            "paydown": period.bond("redemption_cash")[1:] - np.where(is_alive[1:], 0, (price * ratio)[:-1]),
            "cost": on_first_move(entry, period),
        }
        if is_total:
            parts["coupon"] = change(accrued) * ratio[:-1] + period.bond("coupon_cash")[1:]
        if is_mid:
            parts["cost"][-1] += period.leavers() * (bid - price)[-1] * ratio[-1]
        value = ((price + accrued) * ratio)[:-1] - on_first_move(entry, period)
        amount = period.member("amount")
        worth = value @ amount
        # Once everything has matured the level stands.
        points = period.level(return_type)[:-1] / np.where(worth == 0, np.inf, worth)
        return in_points(np.outer(points, amount), value, **parts)

    def facts(self, period: Period) -> Iterator[Fact]:
        day = period.record("index_analytics")
        yield Fact(
            "market_value", day["market_value"], "of the bonds held, with accrued interest and indexation"
        )
        yield Fact("cash", day["cash"], "coupons and redemptions of the day, reinvested at its close")
        yield from (Fact(name, day[name]) for name in ("total_divisor", "price_divisor"))

    def universe(self) -> str:
        has_nominals = "breakeven" in self.rulebook.sub_indices.publish
        return (
            "inflation-linked bonds" + has_nominals * f" and fixed-coupon {self.rulebook.currency} sovereigns"
        )

    def requirements(self) -> dict[str, str]:
        selection = self.rulebook.selection
        countries = (
            f"{c} (from {selection.joined[c]})" if c in selection.joined else c for c in selection.countries
        )
        return {
            "coupon_type": "inflation_linked",
            "issuer_type": "sovereign",
            "country": one_of(countries),
            "currency": self.rulebook.currency,
            "inflation_index": one_of(selection.inflation_indices),
            "fixed_base": "its base index is never reset",
            "settled": "first settled on or before the limit",
            "amount": "at least the limit, before indexation",
            "quoted": "a good price dated on or after the limit",
            "maturity": "after the limit, the rebalance's settlement date",
        }

    def further_verdicts(self, suffix: str, candidate: Record, listed: Record) -> Iterator[Verdict]:
        kind, _, wanted = suffix.partition("_")
        if kind == "ig":
            count, least = (
                candidate["investment_grade_ratings"],
                self.rulebook.sub_indices.min_investment_grade_ratings,
            )
            yield Verdict(
                suffix,
                count >= least,
                count,
                least,
                "the issuer's investment-grade ratings, at least the limit",
            )
        elif kind in ("issuer", "reference"):
            value = candidate["country_value" if kind == "issuer" else "inflation_index_value"]
            yield Verdict(suffix, (value or "").lower() == wanted, value, requirement=wanted.upper())
        elif kind == "maturity":
            maturity, (low, high) = candidate["maturity_value"], wanted.split("_")
            start = _years_after(listed["rebalance_date"], int(low))
            yield Verdict("band_start", maturity >= start, maturity, start, "matures on or after the limit")
            if high != "plus":
                end = _years_after(listed["rebalance_date"], int(high))
                yield Verdict("band_end", maturity < end, maturity, end, "matures before the limit")
        elif kind == "breakeven":
            is_nominal = candidate["coupon_type_value"] == "fixed" and candidate["is_investable"]
            requirement = (
                "this index holds instead, for each linker, the issuer's fixed-coupon bond nearest in "
                "maturity that passes currency, settled, amount, quoted and maturity"
            )
            yield Verdict("nominal", is_nominal, candidate["coupon_type_value"], requirement=requirement)


def _years_after(day: date, years: int) -> date:
    try:
        return day.replace(year=day.year + years)
    except ValueError:
        return day.replace(year=day.year + years, day=28)


ATTRIBUTOR = LinkerAttributor
