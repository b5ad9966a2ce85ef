"""The general family's calendar, and what it hands to dbt."""

from __future__ import annotations

import datetime as dt
import json
import logging
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from indexmill.calendars.months import add_months, month_end, month_start
from indexmill.core.arrays import ONE_DAY, Bools, Days, as_days, days_of, floats_of, texts_of
from indexmill.core.errors import InvalidInput
from indexmill.engine.bond_family import BondFamily, Conventions
from indexmill.engine.contract import Calculator, Gap, Review, Tables
from indexmill.families.general.eligibility import LimitsToStay
from indexmill.families.general.rulebook import GeneralRulebook
from indexmill.rulebooks.settings import MORTGAGE_SECTORS

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.engine.market import Market
    from indexmill.engine.review_values import ReviewGrid

log = logging.getLogger(__name__)


class General(BondFamily[GeneralRulebook]):
    rulebook_type = GeneralRulebook
    tables = (*BondFamily.tables, "series", "cpi", "call_schedule", "curves")
    marts = (*BondFamily.marts, "projection")

    @property
    def conventions(self) -> Conventions:
        rules = self.rulebook
        return Conventions(
            currencies=tuple(rules.currencies),
            max_fx_age_days=rules.max_fx_age_days,
            deflation_floor=rules.deflation_floor,
            values_at_last_yield=rules.missing_quote == "last_yield",
        )

    @property
    def _follows_month_ends(self) -> bool:
        return self.rulebook.schedule.day == "last_calendar_day"

    def calculation_days(self, first: dt.date, last: dt.date) -> Days:
        days = np.arange(np.datetime64(first), np.datetime64(last) + ONE_DAY)
        month_ends = days[(days == month_end(days)) & self._follows_month_ends]
        return np.union1d(self.calendar.open_days(first, last), month_ends)

    def events(self, first: dt.date, last: dt.date) -> list[tuple[dt.date, str]]:
        """A projected list is part of each day's calculation, and no event of the review calendar."""
        return [(day, event) for day, event in super().events(first, last) if event != "preview"]

    def reviews_in(self, month: dt.date) -> list[Review]:
        """The lists of this month's rebalance, and those of the next that fall in this month."""
        schedule, end = self.rulebook.schedule, month_end(month).item()
        by_day: dict[dt.date, Review] = {}
        projected = self.calculation_days(month, end).tolist() if schedule.projected else []
        for later in (add_months(month, ahead).item() for ahead in range(13)):
            if schedule.rebalances_in(later.month):
                day, cutoff = self._rebalance_and_cutoff(later)
                events = dict.fromkeys(projected, "preview") | {cutoff: "selection", day: "rebalance"}
                lists = {on: Review(on, event, day, min(on, cutoff)) for on, event in events.items()}
                by_day = {on: review for on, review in lists.items() if month <= on <= min(day, end)} | by_day
                if day >= end:
                    break
        return [by_day[day] for day in sorted(by_day)]

    def base_review(self) -> Review:
        day = self.rulebook.base_date
        rebalance, cutoff = self._rebalance_and_cutoff(day)
        if rebalance < day and self.rulebook.schedule.day == "first_business_day":
            _, cutoff = self._rebalance_and_cutoff(add_months(day, 1).item())
        return Review(day, "rebalance", day, min(cutoff, day))

    def _rebalance_and_cutoff(self, in_month: dt.date) -> tuple[dt.date, dt.date]:
        calendar, schedule = self.calendar, self.rulebook.schedule
        first, last = calendar.following(month_start(in_month)), calendar.last_open_day_of_month(in_month)
        if schedule.day == "first_business_day":
            return first.item(), calendar.shift(first, -schedule.cutoff_days).item()
        day = month_end(in_month) if self._follows_month_ends else last
        return day.item(), max(calendar.shift(last, -schedule.cutoff_days).item(), first.item())

    def settlement(self, days: Days) -> Days:
        rule, days = self.rulebook.settlement, as_days(days)
        if rule == "business_days":
            return self.calendar.settlement(days, self.rulebook.settlement_days)
        ends_month = (rule == "next_calendar_day_or_month") & (
            days >= self.calendar.last_open_day_of_month(days)
        )
        return np.where(ends_month, month_end(days), days)[()] + ONE_DAY

    def state_layout(self) -> object:
        return self.rulebook.settlement_days, self.rulebook.settlement, self.rulebook.hedge is None

    def in_universe(self, bonds: pa.Table) -> Bools:
        """The bonds whose quotes are verified. Those of other indices must raise no alarm in this one."""
        return (
            np.isin(texts_of(bonds, "coupon_type"), self.rulebook.selection.coupon_types)
            & np.isin(texts_of(bonds, "currency"), self.rulebook.currencies)
            & ~np.isin(texts_of(bonds, "sector"), MORTGAGE_SECTORS)
        )

    def quotes(self, market: Market, loaded: pa.Table) -> pa.Table:
        """Quotes dated on closed days do not count."""
        return loaded.filter(self.calendar.is_open(days_of(loaded, "date")))

    def selection_tables(self, market: Market, pinned_rulebook: Mapping[str, Any]) -> Tables:
        """dbt judges every bond that is loaded, except in a run from before `currencies` was a setting."""
        if faults := [f"attributes, {gap.subject}: {gap.detail}." for gap in self._attribute_gaps(market)]:
            raise InvalidInput("\n".join(faults[:10]))
        return market.unfiltered if "currencies" in pinned_rulebook["selection"] else market.tables

    def selection_settings(self) -> dict[str, Any]:
        """Records go as JSON text, which has the same type when there are none."""
        rulebook, selection, slices = self.rulebook, self.rulebook.selection, self.rulebook.sub_indices
        slicings = [*slices.by, *(" ".join(map(_as_group, names)) for names in slices.crossed)]
        group_caps = {_as_group(name): percent / 100 for name, percent in rulebook.caps.groups.items()}
        return {
            **selection.model_dump(exclude={"to_stay", *LimitsToStay.model_fields}),
            "currencies": rulebook.currencies,
            "mortgage_sectors": list(MORTGAGE_SECTORS),
            "limits": json.dumps(selection.limits()),
            "attribute_types": json.dumps(rulebook.attributes),
            "entry_price": rulebook.entry_price,
            "cash": rulebook.cash,
            "weighs_equally": rulebook.weights.basis == "equal",
            "tilt_by": rulebook.weights.tilt_by or "",
            "tilts": json.dumps(rulebook.weights.folded_tilts()),
            "tilt_otherwise": float(rulebook.weights.tilt_otherwise),
            "bond_cap": rulebook.caps.bond_percent / 100,
            "issuer_cap": rulebook.caps.issuer_percent / 100,
            "group_caps": json.dumps(group_caps),
            "slicings": slicings + ["maturity_band"] * bool(slices.maturity_bounds),
            "maturity_bounds": slices.maturity_bounds,
            "bands_include_upper_bound": slices.maturity_on_bound == "shorter_band",
            "is_projected": rulebook.schedule.projected,
        }

    def warn_of_list(self, day: np.datetime64, members: pa.Table) -> None:
        """Log what the headline's final list could not do as the rulebook asks."""
        where = f"{self.rulebook.id} on {day}"
        if not len(members):
            log.warning("%s: no bond is eligible, so the levels stand until the next rebalance.", where)
            return
        if (multiple := floats_of(members, "cap_multiple")[0]) > 1 + 1e-9:
            message = "%s: %d bonds of %d issuers cannot meet the caps, so these are %.4g times as high."
            log.warning(message, where, len(members), len(members["issuer"].unique()), multiple)
        if len(outside := np.flatnonzero(texts_of(members, "outside_caps") != "")):
            message = "%s: %d members lack a capped field, so its cap does not limit them. %s has no %s."
            first = [members[name][outside[0]] for name in ("bond_id", "outside_caps")]
            log.warning(message, where, len(outside), *first)

    def gaps(self, market: Market, days: Days) -> Iterator[Gap]:
        yield from super().gaps(market, days)
        yield from self._attribute_gaps(market)

    def _attribute_gaps(self, market: Market) -> Iterator[Gap]:
        from indexmill.families.general.attributes import attribute_gaps

        return attribute_gaps(market, self.rulebook.attributes)

    def review_values(self, grid: ReviewGrid) -> dict[str, Any]:
        """Only a projected list needs each bond's risk, which is slow to find."""
        values = super().review_values(grid)
        if not self.rulebook.schedule.projected:
            return values | dict.fromkeys(("dirty_price", "modified_duration"), np.zeros(len(values["bid"])))
        marks = grid.marks()
        return values | {
            "dirty_price": values["bid"] + marks.accrued + marks.ex_dividend_coupon,
            "modified_duration": grid.risk(marks)["modified_duration"],
        }

    def calculator(self, market: Market) -> Calculator:
        from indexmill.families.general.calculation import GeneralCalculator

        return GeneralCalculator(self, market)


def _as_group(name: str) -> str:
    """In a cap or a crossing, `maturity` is the band, and not the date."""
    return "maturity_band" if name == "maturity" else name
