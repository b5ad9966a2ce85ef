"""The checks that can hold a day, applied to each calculated chunk. They decide no level."""

from collections import Counter
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Days, Ints, as_days, days_of
from indexmill.core.errors import MissingData
from indexmill.engine.contract import Family, Review, Step, Tables
from indexmill.pipeline.runs.context import Chunk, RunContext
from indexmill.pipeline.runs.screening import FAILURES
from indexmill.pipeline.stages import select
from indexmill.store.inputs import load_names, read_input
from indexmill.store.results import read_published
from indexmill.store.runs import publication_seq
from indexmill.verification import headline
from indexmill.verification.breaches import Breach, Breaches, listed
from indexmill.verification.constituents import LIST, ConstituentChecks, as_list, kinds_of_terms
from indexmill.verification.corporate_actions import check_coupons, check_events
from indexmill.verification.holdings import Held
from indexmill.verification.names import check_misspelt_ids, misspelt_rows
from indexmill.verification.price_files import PriceFileChecks
from indexmill.verification.price_indices import check_price_indices
from indexmill.verification.remittances import check_remittances, reports_in_order
from indexmill.verification.row_checks import Scope
from indexmill.verification.series import check_series
from indexmill.verification.validator import Rows, Validator

STAGE = "controls"
"""Names their stored state: the last level, the list in force, and what days are usually like."""


class RunControls:
    def __init__(self, context: RunContext) -> None:
        self._context, self._market = context, context.market
        self._file_names = load_names(context.workspace, context.run.through_load)

    def opening_state(self) -> Tables:
        context, run = self._context, self._context.run
        state = context.opening_state(STAGE) or (self._published_state() if run.parent_id else {})
        held = state["list"]["bond_id"] if "list" in state else pa.array([], pa.string())
        if lost := held.filter(self._market.securities(held) < 0).to_pylist():
            raise MissingData(
                f"{run.rulebook_id} holds {listed(lost)}, whose terms have been withdrawn or rejected. Load "
                "them into `bonds` again, with --again if the file is the same."
            )
        return state

    def _published_state(self) -> Tables:
        """A run of release 0.1.0 stored none, so what it published stands in."""
        context, run = self._context, self._context.run
        eve, seq = run.first_day - timedelta(days=1), publication_seq(context.workspace, run.parent_id)
        levels = read_published(context.workspace, run.rulebook_id, "levels", eve, eve, as_of=seq)
        state = {"level": headline.judged_levels(levels, run.rulebook_id)}
        if members := context.opening_state(select.STAGE).get("members"):
            state["list"] = as_list(members, run.rulebook_id)
        return state

    def check(
        self, validator: Validator, chunk: Chunk, step: Step, held: Held, found: Tables, state: Tables
    ) -> tuple[Tables, Tables]:
        """The chunk's datasets, and the state after it. `found` is what the verify stage kept."""
        context, market, findings = self._context, self._market, found["findings"]
        family, breaches = context.methodology.on(chunk.first), Breaches(validator, self._file_names)
        levels = headline.judged_levels(step.datasets["levels"], context.run.rulebook_id)
        days = days_of(levels, "date")
        day_before = days_of(state["level"], "date")[0] if state else days[0]
        headline.check_moves(
            breaches, family, pa.concat_tables([state["level"], levels]) if state else levels
        )
        headline.add_fallbacks(breaches, family, findings)

        files = PriceFileChecks(breaches, family.rulebook.controls, held, family.quote_table, self._place)
        files.check_copies(found["files"])
        files.check_scale()
        after = {**state, "level": levels[-1:], **files.check_deliveries(state, family.calendar)}
        if "accrued" in held.bond_days.column_names:
            files.check_dirty_prices(self._first_maturities)
        if "members" in family.marts:
            after["list"] = self._check_constituents(breaches, family, chunk, held, findings, state)

        scope = Scope(breaches, family, market, held.bond_days, held.prices, days, day_before)
        for check in (check_series, check_price_indices, check_events, check_coupons):
            check(scope)
        check_misspelt_ids(scope, self._misspelt)
        if "remittances" in market.tables:
            check_remittances(scope, self._reports)
        failures = self._users_failures(
            breaches, found["expectation_failures"], days, day_before if state else None
        )
        datasets = {"breaches": breaches.table()} | (
            {"expectation_failures": failures} if context.screen.expectations else {}
        )
        return datasets, after

    def _users_failures(
        self, breaches: Breaches, of_quotes: pa.Table, days: Days, day_before: np.datetime64 | None
    ) -> pa.Table:
        """Each on the first calculated day on which its row counts, which may be the base date."""
        of_tables = self._context.screened.failures
        after, last = date.min if day_before is None else day_before.item(), days[-1].item()
        rows = [
            row | {"date": days[days.searchsorted(row["date"])].item()}
            for row in [*of_tables, *(row for row in of_quotes.to_pylist() if row["date"] in days)]
            if after < row["date"] <= last
        ]
        for row in (row for row in rows if row["action"] == "hold"):
            breaches.add("expectation", row["table"], row, Breach(row["detail"]))
        return pa.Table.from_pylist(sorted(rows, key=lambda row: (row["date"], row["detail"])), FAILURES)

    def _check_constituents(
        self,
        breaches: Breaches,
        family: Family[Any],
        chunk: Chunk,
        held: Held,
        findings: pa.Table,
        state: Tables,
    ) -> pa.Table:
        """Give the list that is in force afterwards."""
        context, in_force = self._context, state.get("list", LIST.empty_table())
        marts = select.selected_in(context, chunk)
        lists: list[tuple[Review, pa.Table, pa.Table | None]] = []
        entrants, traded, counts = {}, {}, {}
        for review in context.reviews_in(chunk):
            if not review.is_final:
                lists += [(review, in_force, None)] * (review.event != "preview")
                continue
            members = marts["members"].select(["date", "index_id", *LIST.names])
            bought = as_list(members.filter(pc.field("date") == review.date), context.run.rulebook_id)
            before, now = (set(each["bond_id"].to_pylist()) for each in (in_force, bought))
            entrants[review.date], traded[review.date] = now - before, now ^ before
            counts[review.date] = len(bought) - bought["amount"].null_count
            lists.append((review, in_force, bought))
            in_force = bought
        checks = ConstituentChecks(breaches, family, self._market, held, self._place)
        checks.check_sources(findings)
        checks.check_rejections(findings, traded)
        checks.check_entrants(entrants)
        checks.check_amounts(lists)
        checks.check_identifiers(lambda: self._kinds_of_terms)
        headline.check_not_empty(breaches, counts)
        return in_force

    @cached_property
    def _first_maturities(self) -> Days:
        """By each bond's first terms, which is near enough to tell short bonds from long ones."""
        first_terms = self._market.terms_rows(as_days(date.min), np.arange(len(self._market.ids)))
        return days_of(self._market.tables["bonds"], "maturity")[first_terms]

    def _place(self, day: date, subject: str | None) -> str:
        context, table = self._context, self._context.family.quote_table
        rows = read_input(context.workspace, table, context.run.through_load, day, day)
        ids = rows["bond_id" if "bond_id" in rows.column_names else "series"]
        rows = rows.filter(self._market.securities(ids) >= 0 if subject is None else pc.equal(ids, subject))
        if subject and len(rows):
            last = rows[-1:].to_pylist()[0]
            return f"{self._file_names[last['load_id']]}, line {last['line']} (load {last['load_id']})"
        loads = Counter(rows["load_id"].to_pylist()).most_common()
        return listed((f"{self._file_names[load]} (load {load})" for load, _ in loads), 3) or f"`{table}`"

    @cached_property
    def _kinds_of_terms(self) -> Ints:
        return kinds_of_terms(self._market.tables["bonds"])

    @cached_property
    def _misspelt(self) -> Rows:
        return misspelt_rows(self._market.unfiltered)

    @cached_property
    def _reports(self) -> Rows:
        return reports_in_order(self._market)
