"""An inflation-linked index's move by bond, and its rules in words."""

import re
from collections.abc import Iterator
from datetime import date

import numpy as np

from indexmill.engine.attribution import Attributor, Fact, Period, Record, Split, Verdict, one_of
from indexmill.engine.contributions import BondRecord, as_bought, by_market_value
from indexmill.families.linkers.rulebook import LinkerRulebook


class LinkerAttributor(Attributor[LinkerRulebook]):
    def split(self, period: Period, return_type: str) -> Split:
        price = bid = period.bond("bid")
        if is_mid := period.index_id.endswith(".mid"):
            price = (bid + period.bond("ask")) / 2
        is_invested, is_total = period.bond("needs_price") == 1, return_type == "total"
        factor = as_bought(period, period.bond("sink_factor", is_invested), is_invested, "factor")
        index_ratio = as_bought(period, period.bond("index_ratio"), is_invested, "index_ratio")
        value, parts = BondRecord(
            price=np.where(factor > 0, price, np.nan),
            factor=factor,
            accrued=as_bought(period, period.bond("accrued"), is_invested, "accrued") * is_total,
            interest=period.bond("coupon_cash")[1:] * is_total,
            principal=period.bond("redemption_cash")[1:],
            index_ratio=index_ratio,
            base_price=period.member("base_price") if period.starts_at_rebalance else None,
        ).moves(period)
        if is_mid:
            parts["cost"][-1] += period.leavers() * np.nan_to_num((bid - price) * index_ratio * factor)[-1]
        return by_market_value(period, return_type, period.member("amount"), value, parts)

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
            "redemption": "not called, tendered or exchanged on or before the limit",
            "min_life": "matures on or after the limit",
            "maturity": "after the limit, the rebalance's settlement date",
        }

    def further_verdicts(self, suffix: str, candidate: Record, listed: Record) -> Iterator[Verdict]:
        """A crossed index, such as `issuer_fr_maturity_1_3`, has the conditions of each of its parts."""
        for part in re.split("_(?=ig$|ig_|issuer_|reference_|maturity_)", suffix.removesuffix(".mid")):
            yield from self._verdicts_of(part, candidate, listed)

    def _verdicts_of(self, suffix: str, candidate: Record, listed: Record) -> Iterator[Verdict]:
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
