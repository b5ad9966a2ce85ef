"""Breaches in single constituents: disputed prices, what a rebalance trades on, and a changed identifier."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Floats, Ints, as_days, floats_of, positions, texts_of
from indexmill.engine.contract import Family, Review
from indexmill.engine.market import Market
from indexmill.verification.breaches import Breach, Breaches, Row, factor_between, listed, rows_where
from indexmill.verification.holdings import Held
from indexmill.verification.price_files import PlaceOfQuotes
from indexmill.verification.row_checks import current_rows
from indexmill.verification.validator import Expectation, Rows

LIST = pa.schema({"bond_id": pa.string(), "amount": pa.float64()})
"""The headline's bonds with their amounts, and those of sub-indices alone with none."""
_BPS = 10_000
_SAME_BOND = ("issuer", "currency", "coupon_type", "coupon", "margin", "maturity", "seniority")


def as_list(members: pa.Table, headline: str) -> pa.Table:
    own = members.filter(pc.field("index_id") == headline).select(LIST.names).cast(LIST)
    others = members["bond_id"].cast(pa.string()).unique()
    others = others.filter(pc.invert(pc.is_in(others, own["bond_id"].combine_chunks())))
    return pa.concat_tables([own, pa.table([others, pa.nulls(len(others), pa.float64())], LIST)]).sort_by(
        "bond_id"
    )


def kinds_of_terms(bonds: pa.Table) -> Ints:
    """A number for each row, which rows share if they could describe one bond."""
    terms = [bonds[name].cast(pa.string()) for name in _SAME_BOND]
    keys = pc.binary_join_element_wise(*terms, "/", null_handling="replace")
    return positions(keys, keys.unique())


class ConstituentChecks:
    def __init__(
        self, breaches: Breaches, family: Family[Any], market: Market, held: Held, place: PlaceOfQuotes
    ) -> None:
        self._breaches, self._family, self._market, self._held = breaches, family, market, held
        self._controls, self._place = family.rulebook.controls, place

    def check_sources(self, findings: pa.Table) -> None:
        """Sources that disagree on a constituent whose first choice passed verification."""
        held, limit = self._held, self._controls.max_effect_bps
        rejected = held.rows_of(findings.filter(pc.field("action") == "rejected"))
        for check, at_most, cure in (
            ("source_conflict", 0.0, "Give their priority under `verification.sources`, or withdraw one"),
            ("source_gap", limit, "Withdraw or override the wrong one"),
        ):
            found = findings.filter(pc.field("check") == check)
            at = held.rows_of(found)
            counts = (at >= 0) & ~np.isin(at, rejected)
            found, at = found.filter(counts), at[counts]
            effects = held.by_day(at, held.weight[at] * floats_of(found, "value") * 100)
            rows = {"date": held.each_day[effects > 0], "effect_bps": effects[effects > 0]}

            def describe(row: Row, found: pa.Table = found, cure: str = cure) -> Breach:
                each = (
                    found.filter(pc.field("date") == row["date"])
                    .sort_by([("value", "descending")])
                    .to_pylist()
                )
                bids = listed(f"{f['bond_id']} {f['price_used']:g} or {f['quote']:g}" for f in each)
                return Breach(
                    f"{self._place(row['date'], None)}: the sources disagree on {row['date']}, by "
                    f"{row['value']:.1f} bp of the level: {bids}. {cure}"
                )

            words = "What sources disagree on has little effect on the level."
            self._breaches.expect(
                "prices", Expectation(check, words, "effect_bps", None, at_most), rows, describe
            )

    def check_rejections(self, findings: pa.Table, traded: dict[Any, set[str]]) -> None:
        """A rejected quote may be a real jump, which must not be left unbooked or be traded on."""
        held = self._held
        found = findings.filter((pc.field("action") == "rejected") & (pc.field("check") != "override"))
        at = held.rows_of(found)
        counts = (
            (at >= 0)
            & ~np.append(held.is_quoted, True)[at]
            & ~np.append(np.isnat(held.used.quote_date), True)[at]
        )
        found, at = found.filter(counts), at[counts]
        since, days, quote = held.used.quote_date[at], held.days[at], np.nan_to_num(floats_of(found, "quote"))
        rows = {
            "date": days,
            "subject": texts_of(found, "bond_id"),
            "since": since,
            "used": held.used.bid[at],
        }
        rows |= {"quote": quote, "effect_bps": held.weight[at] * np.abs(quote / rows["used"] - 1) * _BPS}
        last_allowed = self._family.calendar.shift(since, self._controls.max_rejected_days)
        words = "Quotes that are rejected day after day would have little effect on the level."
        lasting = Expectation("unconfirmed", words, "effect_bps", at_most=self._controls.max_effect_bps)

        def describe_lasting(row: Row) -> Breach:
            detail = (
                f"{row['subject']} stays at {row['used']:g} of {row['since']}, because its quotes since "
                "then are rejected and none confirms another. If they are right, `override accept-quote` "
                "books them"
            )
            return Breach(detail, days=[row["date"]])

        self._breaches.expect("prices", lasting, rows_where(rows, days > last_allowed), describe_lasting)

        def describe_traded(row: Row) -> Breach:
            return Breach(
                f"{self._place(row['date'], row['subject'])}: {row['subject']} joins or leaves at "
                f"{row['used']:g}, because its quote of {row['quote']:g} is rejected. If the quote is "
                "right, `override accept-quote` books it"
            )

        pairs = zip(days.tolist(), rows["subject"], strict=True)
        is_traded = np.array([bond in traded.get(day, ()) for day, bond in pairs], bool)
        rows["jump_percent"] = np.where(texts_of(found, "check") == "move", floats_of(found, "value"), 0)
        words = "No bond joins or leaves on a day when its quote's jump awaits confirmation."
        expectation = Expectation("traded_on_fallback", words, "jump_percent", at_most=0)
        self._breaches.expect("prices", expectation, rows_where(rows, is_traded), describe_traded)

    def check_entrants(self, entrants: dict[Any, set[str]]) -> None:
        pairs = [(day, bond) for day, bonds in entrants.items() for bond in sorted(bonds)]
        days, ids = as_days([day for day, _ in pairs]), [bond for _, bond in pairs]
        quotes = self._held.prices.at(days, self._market.securities(ids))
        rows = {
            "date": days,
            "subject": np.array(ids, object),
            "bid": quotes.bid,
            "quoted_on": quotes.quote_date,
        }
        rows["quote_age_days"] = (days - quotes.quote_date).view(np.int64).astype(float)
        limit = self._controls.max_entrant_quote_age_days
        expectation = Expectation(
            "stale_entrant", "A bond joins on a recent quote.", "quote_age_days", None, limit
        )

        def describe(row: Row) -> Breach:
            return Breach(
                f"{self._place(row['quoted_on'], row['subject'])}: {row['subject']} joins on {row['date']} "
                f"at a stale quote, {row['bid']:g} of {row['quoted_on']}, which is {row['value']:.0f} days "
                f"old, and the limit is {limit}. Load its price, or keep it out with `override remove-bond`"
            )

        self._breaches.expect("prices", expectation, rows_where(rows, ~np.isnat(quotes.quote_date)), describe)

    def check_amounts(self, lists: Sequence[tuple[Review, pa.Table, pa.Table | None]]) -> None:
        """Each review comes with the list in force and, if it is final, the list that it buys."""
        parts = [self._amounts_of(*each) for each in lists]
        if not parts:
            return
        rows, controls = (
            {name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
            self._controls,
        )
        is_new = np.isnan(rows["before"])
        rows["amount_factor"] = factor_between(rows["amount"], rows["before"])
        rows["amount_over_median"] = rows["amount"] / rows["median"]

        def describe(row: Row) -> Breach:
            against = "the median constituent's" if np.isnan(row["before"]) else "its"
            earlier = row["median"] if np.isnan(row["before"]) else row["before"]
            return Breach(
                f"{self._breaches.place(row)}: the amount of {row['subject']} is {row['amount']:,.0f}, "
                f"against {against} {earlier:,.0f}: a factor of {row['value']:,.0f}, and the limit is "
                f"{row['limit']:g}",
                is_grave=row["is_final"]
                and row["amount"] > earlier
                and row["value"] >= max(controls.unit_error_factor, 5 * row["limit"]),
                days=[row["date"]],
            )

        words = "A constituent's amount is of the same size as at the last rebalance."
        changed = Expectation("amount", words, "amount_factor", at_most=controls.max_amount_factor)
        self._breaches.expect("amounts", changed, rows_where(rows, ~is_new), describe)
        words = "An entrant's amount is of the same size as the other constituents'."
        new = Expectation("amount", words, "amount_over_median", at_most=controls.max_amount_over_median)
        # Real issues differ by hundreds of times, but then the largest have company.
        stands_alone = rows["amount"] > controls.max_amount_factor * rows["largest"]
        self._breaches.expect("amounts", new, rows_where(rows, is_new & stands_alone), describe)

    @cached_property
    def _amounts(self) -> Rows:
        table = self._market.tables["amounts"]
        table = table.append_column("security", [self._market.securities(table["bond_id"])])
        return current_rows(
            table, ("date", "known_on", "load_id", "security"), "bond_id", "amount", "visible_on"
        )

    @cached_property
    def _currencies(self) -> Ints:
        """A code for each row of terms."""
        currencies = self._market.tables["bonds"]["currency"]
        return positions(currencies, currencies.unique())

    def _amounts_of(
        self, review: Review, in_force: pa.Table, bought: pa.Table | None
    ) -> dict[str, np.ndarray]:
        market, count = self._market, len(self._market.ids)
        before, now = np.full((2, count + 1), np.nan)
        before[market.securities(in_force["bond_id"])] = floats_of(in_force, "amount")
        if bought is not None:
            now[market.securities(bought["bond_id"])] = floats_of(bought, "amount")
        rows = self._amounts
        securities, amounts, latest = rows["security"], rows["amount"], np.full(count, -1)
        known_by = max(day for name, day in vars(review).items() if name.endswith("cutoff"))
        is_seen = (rows["visible_on"] <= as_days(review.date)) & (rows["known_on"] <= as_days(known_by))
        seen = np.flatnonzero(is_seen & (rows["date"] <= as_days(review.rebalance_date)))
        latest[securities[seen]] = seen
        # The row that the list used, which the family's own cut-offs may make an earlier one.
        used = seen[amounts[seen] == now[securities[seen]]]
        latest[securities[used]] = used
        at = latest[(latest >= 0) & ((before > 0) | (now > 0))[:-1]]
        at = at[(amounts[at] > 0) & (amounts[at] != before[securities[at]])]
        return {
            "date": np.full(len(at), as_days(review.date)),
            "is_final": np.full(len(at), review.is_final),
            "subject": rows["bond_id"][at],
            "amount": amounts[at],
            "before": np.where(before > 0, before, np.nan)[securities[at]],
            **{
                name: values[securities[at]]
                for name, values in self._sizes_of_others(review, before, now).items()
            },
            **{name: rows[name][at] for name in ("load_id", "line")},
        }

    def _sizes_of_others(self, review: Review, before: Floats, now: Floats) -> dict[str, Floats]:
        """By security, the median amount in its currency and the largest other, an incumbent's if any."""
        market, listed_now = self._market, np.flatnonzero(now > 0)
        currencies = self._currencies[market.terms_rows(as_days(review.date), listed_now)]
        median, largest = np.full((2, len(now)), np.nan)
        for currency in np.unique(currencies):
            own = listed_now[currencies == currency]
            sizes, incumbents = np.sort(now[own]), before[own][before[own] > 0]
            median[own] = np.median(sizes)
            if len(incumbents):
                largest[own] = incumbents.max()
            elif len(own) > 1:
                largest[own] = np.where(now[own] == sizes[-1], sizes[-2], sizes[-1])
        return {"median": median, "largest": largest}

    def check_identifiers(self, kinds_of_terms: Callable[[], Ints]) -> None:
        """A constituent's quotes stop, and those of a bond with the same terms begin."""
        held, market = self._held, self._market
        bonds, unquoted = (
            market.tables["bonds"],
            np.flatnonzero(~held.is_quoted & ~np.isnat(held.used.quote_date)),
        )
        if not len(unquoted):
            return
        securities, kind, found = market.security_of_row, kinds_of_terms(), []
        has_twin = securities[np.bincount(kind)[kind] > 1]
        for security in np.intersect1d(held.securities[unquoted], has_twin).tolist():
            at = unquoted[held.securities[unquoted] == security]
            is_alike = np.isin(kind, kind[securities == security]) & (securities != security)
            for twin in np.unique(securities[is_alike]).tolist():
                begun = held.prices.at(held.days[at], np.array(twin)).first_quote_date
                succeeded = at[begun >= held.used.quote_date[at] - np.timedelta64(7, "D")]
                succeeded = succeeded[held.used.first_quote_date[succeeded] < begun[-1]]
                found += [(row, twin) for row in succeeded.tolist()]
        successor = dict(found)
        rows = {
            "date": held.days[unquoted],
            "subject": np.asarray(market.ids.take(held.securities[unquoted]), object),
            "successor": np.array([successor.get(row, -1) for row in unquoted.tolist()]),
        }
        rows["new_bonds_alike"] = (rows["successor"] >= 0) * 1.0
        words = "No new bond with the same terms is quoted in place of a constituent."

        def describe(row: Row) -> Breach:
            new = market.ids[row["successor"]].as_py()
            terms = bonds.filter(pc.field("bond_id") == new).to_pylist()[0]
            detail = (
                f"{self._breaches.place(terms)}: {new} has the terms of {row['subject']}, whose quotes "
                "stopped when its own began. If it is the same bond, load an `exchange` event for "
                f"{row['subject']}"
            )
            return Breach(detail, days=[row["date"]])

        self._breaches.expect(
            "bonds", Expectation("identifier", words, "new_bonds_alike", None, 0), rows, describe
        )
