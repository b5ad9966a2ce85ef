"""Accidents that befall a whole day's prices, and that no single quote gives away."""

import math
from collections.abc import Callable
from datetime import date
from itertools import pairwise
from statistics import median

import numpy as np
import pyarrow as pa
from pandas.util import hash_array

from indexmill.calendars import Calendar
from indexmill.core.arrays import ONE_DAY, Days, Floats, Ints, as_days, days_of, floats_of
from indexmill.engine.contract import Tables
from indexmill.rulebooks.controls import Controls
from indexmill.verification.breaches import Breach, Breaches, Row, factor_between, listed
from indexmill.verification.holdings import Held
from indexmill.verification.sources import Candidates
from indexmill.verification.validator import Expectation

PlaceOfQuotes = Callable[[date, str | None], str]
"""The file of a day's quotes or, given a bond, its line."""

_USUAL_DAYS = 5
_FEWEST_BONDS = 3
_SAMPLED_BONDS = 200
"""No more of a day's bonds are needed to tell dirty prices from clean ones."""
_LONGEST_YEARS = 30
_CHANCE = 1e-3
"""So many prices must stand still that chance would do it less often than this."""
_REMEMBERED_FILES = 260
_FEWEST_DISTINCT_BIDS = 6
_DAY_SHARES = pa.schema(dict.fromkeys(("unchanged", "missing"), pa.float64()))
_FILES = pa.schema({"date": pa.date32(), "fingerprint": pa.uint64(), "copy_of": pa.date32()})


def find_copies(quotes: Candidates, remembered: pa.Table | None) -> tuple[pa.Table, pa.Table]:
    """Each day with the earlier day, if any, whose bids it repeats; and what to remember for later days.

    The day just before is left to `check_deliveries`. Prices that go round in a cycle are no accident.
    """
    files = remembered.to_pylist() if remembered else []
    known = len(files)
    if len(quotes.days):
        first = quotes.days.min()
        day = (quotes.days - first).view(np.int64)
        sums = np.zeros(day.max() + 1, np.uint64)
        np.add.at(sums, day, hash_array(quotes.bid, categorize=False))
        for offset in np.flatnonzero(np.bincount(day)).tolist():
            fingerprint, recent = int(sums[offset]), files[-_REMEMBERED_FILES:]
            same = [file["date"] for file in recent if file["fingerprint"] == fingerprint]
            on = (first + np.timedelta64(offset, "D")).item()
            is_copy = same and same[-1] != recent[-1]["date"]
            is_copy = is_copy and len(np.unique(quotes.bid[day == offset])) >= _FEWEST_DISTINCT_BIDS
            files.append({"date": on, "fingerprint": fingerprint, "copy_of": same[0] if is_copy else None})
    new = [
        file | ({"copy_of": None} if any(f["copy_of"] for f in files[max(0, at - _USUAL_DAYS) : at]) else {})
        for at, file in enumerate(files[known:], known)
    ]
    return pa.Table.from_pylist(new, _FILES), pa.Table.from_pylist(files[-_REMEMBERED_FILES:], _FILES)


class PriceFileChecks:
    def __init__(
        self, breaches: Breaches, controls: Controls, held: Held, table: str, place: PlaceOfQuotes
    ) -> None:
        self._breaches, self._controls, self._held = breaches, controls, held
        self._table, self._place = table, place
        self._paired = np.flatnonzero(held.is_quoted & ~np.isnan(held.bid_before))
        """The rows with a quote of the day, and an earlier one."""

    def check_copies(self, files: pa.Table) -> None:
        files = files.filter(np.isin(days_of(files, "date"), self._held.each_day))
        days, originals = days_of(files, "date"), days_of(files, "copy_of")
        rows = {"date": days, "original": originals, "earlier_days_alike": (~np.isnat(originals)) * 1.0}
        expectation = Expectation(
            "resent", "A day's bids are no earlier day's.", "earlier_days_alike", None, 0
        )

        def describe(row: Row) -> Breach:
            return Breach(
                f"{self._place(row['date'], None)}: every bid of {row['date']} is that of {row['original']}, "
                "as if that day's file had been sent again"
            )

        self._breaches.expect(self._table, expectation, rows, describe)

    def check_deliveries(self, state: Tables, calendar: Calendar) -> Tables:
        """A file sent again, or part of one: many more prices than usual stand still, or are absent.

        What is usual is the median of the last five days without that breach, which the state remembers.
        """
        held, controls, paired = self._held, self._controls, self._paired
        counts, expected = held.by_day(paired), held.by_day(np.arange(len(held.days)))
        unchanged = held.by_day(paired[held.used.bid[paired] == held.bid_before[paired]])
        absent = held.by_day(np.flatnonzero(~held.is_quoted))
        usual = state["usual_days"].to_pydict() if "usual_days" in state else self._first_impression(calendar)
        still, missing = np.zeros((2, len(counts)))
        for day, count in enumerate(counts.tolist()):
            if count:
                share, normal = unchanged[day] / count, median(usual["unchanged"])
                if normal < 1 and max(normal, 0.05) ** unchanged[day] < _CHANCE:
                    still[day] = round(100 * (share - normal) / (1 - normal), 10)
                if still[day] <= controls.max_unchanged_percent:
                    usual["unchanged"] = [*usual["unchanged"][1:], share]
            share, normal = absent[day] / expected[day], median(usual["missing"])
            # Where quotes are often absent, their number swings too much to tell anything.
            if absent[day] >= _FEWEST_BONDS and 200 * normal <= controls.max_newly_missing_percent:
                missing[day] = round(100 * (share - normal), 10)
            usual["missing"] = [*usual["missing"][1:], share]

        rows = {"date": held.each_day, "unchanged_percent": still, "newly_missing_percent": missing}
        rows |= {"unchanged": unchanged, "quoted": counts, "absent": absent, "expected": expected}
        words = "The prices that usually move have moved."
        resent = Expectation("resent", words, "unchanged_percent", at_most=controls.max_unchanged_percent)
        self._breaches.expect(self._table, resent, rows, self._describe_unchanged)
        words = "The constituents that are usually quoted have good quotes."
        partial = Expectation(
            "partial", words, "newly_missing_percent", None, controls.max_newly_missing_percent
        )
        self._breaches.expect(self._table, partial, rows, self._describe_missing)
        return {"usual_days": pa.table(usual, _DAY_SHARES)}

    def _first_impression(self, calendar: Calendar) -> dict[str, list[float]]:
        """With nothing remembered, the quotes before the first day say what is usual."""
        held = self._held
        first = np.flatnonzero(held.days == held.days[:1]) if len(held.days) else np.empty(0, np.int64)
        before = held.prices.at(held.days[first] - ONE_DAY, held.securities[first])
        has_moved = (before.unchanged_since == before.quote_date) & (
            before.first_quote_date < before.quote_date
        )
        was_quoted = before.quote_date >= calendar.shift(held.days[first], -1)
        shares = {"unchanged": has_moved, "missing": was_quoted}
        return {name: [1 - each.sum() / max(1, len(each))] * _USUAL_DAYS for name, each in shares.items()}

    def _describe_unchanged(self, row: Row) -> Breach:
        return Breach(
            f"{self._place(row['date'], None)}: {row['unchanged']:.0f} of {row['quoted']:.0f} bids of "
            f"{row['date']} are unchanged, as if an earlier day's file had been sent again"
        )

    def _describe_missing(self, row: Row) -> Breach:
        held = self._held
        absent = np.flatnonzero((held.days == as_days(row["date"])) & ~held.is_quoted).tolist()
        return Breach(
            f"{self._place(row['date'], None)}: {row['absent']:.0f} of {row['expected']:.0f} constituents "
            f"have no good quote for {row['date']}, as if part of the prices had not come: "
            f"{listed(map(held.bond_id, absent))}"
        )

    def check_dirty_prices(self, maturity: Days) -> None:
        """Each bid has risen by its own accrued interest. `maturity` is by security."""
        held, paired = self._held, self._paired
        each_day = [
            at[:: len(at) // _SAMPLED_BONDS + 1]
            for at in np.split(paired, paired.searchsorted(held.day_starts[1:]))
        ]
        at = np.concatenate(each_day)
        figures = (
            held.used.bid[at] - held.bid_before[at],
            np.nan_to_num(floats_of(held.bond_days, "accrued")[held.rows[at]]),
            np.clip(
                (maturity[held.securities[at]] - held.days[at]).view(np.int64) / 365.25, 0, _LONGEST_YEARS
            ),
        )
        ends = np.cumsum([0, *map(len, each_day)]).tolist()
        odds = [_dirty_odds(*(each[start:end] for each in figures)) for start, end in pairwise(ends)]
        rows = {"date": held.each_day, "dirty_price_odds": np.array(odds)[: len(held.each_day)]}
        words = "The day's moves do not match the bonds' accrued interest."
        expectation = Expectation(
            "dirty", words, "dirty_price_odds", None, self._controls.max_dirty_price_odds
        )

        def describe(row: Row) -> Breach:
            return Breach(
                f"{self._place(row['date'], None)}: the bids of {row['date']} rose by their bonds' accrued "
                "interest, so they look like dirty prices. If they are, load them with `price_type` set to "
                "`dirty`"
            )

        self._breaches.expect(self._table, expectation, rows, describe)

    def check_scale(self) -> None:
        """Prices that verification accepted, as a market move or as confirmed, on another scale.

        One bond may have defaulted. For several at once, or the only one, it is grave.
        """
        held, paired = self._held, self._paired
        factors = factor_between(held.used.bid[paired], held.bid_before[paired])
        by_row = np.ones(len(held.days))
        by_row[paired] = factors
        largest = np.maximum.reduceat(by_row, held.day_starts) if len(by_row) else by_row
        limit = self._controls.max_price_factor
        words = "No constituent's accepted bid is on another scale than its last."
        rows = {"date": held.each_day, "largest_price_factor": largest}

        def describe(row: Row) -> Breach:
            that_day = held.days[paired] == as_days(row["date"])
            moved: Ints = paired[that_day & (factors > limit)]
            first, more = moved[0], f", and {len(moved) - 1} more did likewise" * (len(moved) > 1)
            return Breach(
                f"{self._place(row['date'], held.bond_id(first))}: {held.bond_id(first)} goes from "
                f"{held.bid_before[first]:g} to {held.used.bid[first]:g} on {row['date']}{more}. These look "
                "like yields or another unit. If they are yields, load them with `price_type` set to "
                "`yield`",
                is_grave=len(moved) > 1 or (that_day.sum() == 1 and self._table == "prices"),
            )

        expectation = Expectation("scale", words, "largest_price_factor", at_most=limit)
        self._breaches.expect(self._table, expectation, rows, describe)


def _dirty_odds(change: Floats, accrued: Floats, years_left: Floats) -> float:
    """The likelihood ratio of `change = accrued + noise` to `change = noise`, with normal noise.

    It is the larger of two: taken as they are, where a market's move makes many bonds count as few; and
    net of a move that is common to all or in proportion to life. A bond in distress is left out.
    """
    is_calm = np.abs(change) <= np.abs(accrued) + 5
    change, accrued, years_left = change[is_calm], accrued[is_calm], years_left[is_calm]
    if len(change) < _FEWEST_BONDS or median(change.tolist()) <= 0:
        return 0.0
    both = np.column_stack([change, change - accrued])
    market = np.column_stack([np.ones(len(both)), years_left, np.sqrt(years_left)])
    net = both - market @ np.linalg.lstsq(market, both, rcond=None)[0]
    evidence = []
    for noise, count in ((both, min(len(both), 4)), (net, min(len(both) - market.shape[1], 50))):
        # Prices are rounded, so some noise is always there.
        clean, dirty = (noise**2).mean(axis=0) + 1e-4
        evidence.append(count / 2 * math.log10(clean / dirty))
    # Rounded, since the last bits of a least-squares fit depend on the processor.
    return 10.0 ** round(min(max(evidence), 12), 2)
