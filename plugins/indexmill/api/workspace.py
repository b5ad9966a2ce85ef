"""`Workspace`: a method for each command. Each imports its work when called, so that opening one is quick."""

import logging
from collections.abc import Sequence
from dataclasses import astuple
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from indexmill.api.arguments import (
    Day,
    Named,
    Source,
    as_day,
    as_moment,
    as_named,
    as_paths,
    as_period,
    as_reading,
    one_of,
)
from indexmill.api.notices import warns
from indexmill.core.errors import IndexmillError, InvalidInput, MissingData
from indexmill.core.frames import as_frame
from indexmill.inputs.loading import SUMMARY_COLUMNS, load_files
from indexmill.pipeline.runs.index_ids import find_index_id
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.rulebooks.model import Rulebook
from indexmill.store import ledger, views, workspace
from indexmill.store.results import published_datasets, read_published
from indexmill.store.runs import timeline

log = logging.getLogger(__name__)

_LEVEL_COLUMNS = ["date", "index_id", "return_type", "level"]


class Workspace:
    """A folder of inputs and results, shared with the command line and Airflow.

    A `rulebook` is an id, the path of a YAML file, or a dict with such a file's keys. A day is a date, or
    text such as "2025-06-02". Whatever a person should look at is an `IndexmillWarning`.
    """

    def __init__(self, home: str | Path | None = None) -> None:
        """Open `home`, else INDEXMILL_HOME, else ./indexmill-home. It is made on first use."""
        self._workspace = workspace.Workspace(home)

    def __repr__(self) -> str:
        return f"Workspace({str(self.home)!r})"

    @property
    def home(self) -> Path:
        return self._workspace.home

    # Inputs

    @warns
    def load(
        self, *sources: Source, table: str | None = None, mapping: Named | None = None, again: bool = False
    ) -> pd.DataFrame:
        """Load files, folders and DataFrames, all or nothing, and give a row for each.

        `mapping` is a mapping file, the name of a saved one, or a mapping's keys as a dict.
        """
        if not sources:
            raise InvalidInput("Give a file, a folder or a DataFrame to load.")
        named, options = as_reading(mapping, table)
        with as_paths(*sources) as paths:
            reports = load_files(self._workspace, paths, mapping=named, options=options, again=again)
        return pd.DataFrame({name: [getattr(report, name) for report in reports] for name in SUMMARY_COLUMNS})

    @warns
    def withdraw(self, load_id: int, lines: Sequence[int] = (), *, reason: str) -> pd.DataFrame:
        """Take back a load, or some of its lines. Gives its own load_id, with file, table and rows."""
        from indexmill.governance.withdrawal import withdraw

        done = withdraw(self._workspace, int(load_id), [int(line) for line in lines], reason)
        return _frame([(done.id, done.file_name, done.table, done.row_count)], "load_id file table rows")

    @warns
    def check(self, rulebook: Named, to: Day | None = None) -> pd.DataFrame:
        """table, subject, detail and stops_run, for each thing that a run still lacks."""
        from indexmill.pipeline.runs.readiness import find_gaps

        gaps = find_gaps(self._workspace, self._rulebook(rulebook), as_day(to) if to else None)
        rows = [(gap.table, gap.subject, gap.detail, gap.stops_run) for gap in gaps]
        return _frame(rows, "table subject detail stops_run").astype({"stops_run": bool})

    @warns
    def analytics(self, settlement_days: int, calendar: str) -> pd.DataFrame:
        """Accrued interest, index ratio, yield and risk for each loaded price."""
        from indexmill.results.analytics import price_analytics

        if settlement_days not in range(31):
            raise InvalidInput(
                f"settlement_days must be a whole number from 0 to 30, not {settlement_days!r}."
            )
        return as_frame(price_analytics(self._workspace, int(settlement_days), calendar))

    # Calculating

    @warns
    def backfill(self, rulebook: Named, to: Day, *, reason: str | None = None) -> date:
        """Calculate and publish every missing day up to `to`. Gives the last day that is now published.

        At a grave breach it publishes the days before and raises `Refused`, unless a `reason` is given.
        """
        from indexmill.runner import execution

        rules = self._rulebook(rulebook)
        execution.backfill(self._workspace, rules, as_day(to), reason=reason)
        return timeline(self._workspace, rules.id)[-1].last_day

    @warns
    def run(self, rulebook: Named, day: Day, *, reason: str | None = None) -> None:
        """Calculate and publish one end of day. The day before must be published.

        A day that is held raises `Refused`, unless a `reason` is given for publishing it as it is.
        """
        from indexmill.runner import execution

        execution.run_day(self._workspace, self._rulebook(rulebook), as_day(day), reason=reason)

    @warns
    def run_many(
        self, day: Day, rulebooks: Sequence[Named] | None = None, *, group: str | None = None
    ) -> pd.DataFrame:
        """One end of day for these indices, or else for all that are due: index_id, state and detail.

        The state is `done`, `skipped`, `held` or `failed`. The last two also give a warning.
        """
        from indexmill.runner import execution
        from indexmill.runner.many_indices import each_index

        if rulebooks is not None and (group is not None or isinstance(rulebooks, str | Path | dict)):
            raise InvalidInput("Give a list of rulebooks, or a group, or neither.")
        named = None if rulebooks is None else [self._rulebook(each) for each in rulebooks]
        store, on = self._workspace, as_day(day)
        outcomes = list(
            each_index(store, on, lambda each, _: execution.run_day(store, each, on), named, group)
        )
        for outcome in outcomes:
            if outcome.state in ("held", "failed"):
                log.warning("%s: %s", outcome.index_id, outcome.detail)
        return _frame(
            [(each.index_id, each.state, each.detail) for each in outcomes], "index_id state detail"
        )

    @warns
    def dry_run(self, rulebook: Named, day: Day, *, prices: Source | None = None) -> pd.DataFrame:
        """The levels that `run` would give, with `prices` as if they were loaded. It stores nothing."""
        from indexmill.runner.dry_run import dry_run

        rules = self._rulebook(rulebook)
        with as_paths(*([] if prices is None else [prices])) as paths:
            found = dry_run(self._workspace, rules, as_day(day), paths)
        if found.hold_reasons:
            log.warning("%s would be held for %s: %s.", rules.id, as_day(day), "; ".join(found.hold_reasons))
        return as_frame(found.levels.select(_LEVEL_COLUMNS))

    @warns
    def status(self, rulebook: Named | None = None) -> pd.DataFrame:
        """index_id, last_published, status, date and detail: what is late or held, and what comes next."""
        from indexmill.governance.status.report import workspace_status

        only = None if rulebook is None else self._id(rulebook)
        rows = [
            (index.index_id, index.last_published, line.status, line.day, line.detail)
            for index in workspace_status(self._workspace, datetime.now(UTC), only)
            for line in index.lines
        ]
        return _frame(rows, "index_id last_published status date detail", "last_published", "date")

    # Reading

    def levels(
        self,
        rulebook: Named,
        *,
        first: Day | None = None,
        last: Day | None = None,
        as_of: datetime | None = None,
        held: bool = False,
    ) -> pd.DataFrame:
        """date, index_id, return_type and level, for the index and its sub-indices."""
        return self.dataset(rulebook, "levels", first=first, last=last, as_of=as_of, held=held)[
            _LEVEL_COLUMNS
        ]

    def members(
        self,
        rulebook: Named,
        *,
        first: Day | None = None,
        last: Day | None = None,
        as_of: datetime | None = None,
    ) -> pd.DataFrame:
        """rebalance_date, index_id, bond_id, amount and starting weight, for what each rebalance bought."""
        rows = self.dataset(rulebook, "members", first=first, last=last, as_of=as_of)
        bought = rows[rows["date"] == rows["rebalance_date"]].reset_index(drop=True)
        return bought[["rebalance_date", "index_id", "bond_id", "amount", "weight"]]

    def lists(self, rulebook: Named, *, first: Day | None = None, last: Day | None = None) -> pd.DataFrame:
        """The headline's previews, pro forma and final lists. `change` is joins, leaves or stays."""
        from indexmill.results.lists import headline_lists

        return as_frame(headline_lists(self._workspace, self._rulebook(rulebook), *as_period(first, last)))

    def dataset(
        self,
        rulebook: Named,
        name: str,
        *,
        first: Day | None = None,
        last: Day | None = None,
        as_of: datetime | None = None,
        held: bool = False,
    ) -> pd.DataFrame:
        """Any published dataset. With `as_of`, a time with a zone, it is given as it stood then.

        With `held`, it is that of the day which waits for approval.
        """
        moment, (start, end) = as_moment(as_of, held), as_period(first, last)
        rulebook_id = self._id(rulebook)
        if held:
            return self._held(rulebook_id, str(name), start or date.min, end or date.max)
        rows = read_published(
            self._workspace, rulebook_id, str(name), start, end, as_of=moment, use_cache=True
        )
        if rows is None:
            others = ", ".join(published_datasets(self._workspace, rulebook_id)) or "nothing"
            when = f" as of {as_of}" if as_of else ""
            raise MissingData(f"{rulebook_id} has no {name}{when}. It has published {others} in {self.home}.")
        return as_frame(rows)

    def explain(
        self,
        index: Named,
        day: Day,
        *,
        bond: str | None = None,
        return_type: str | None = None,
        as_of: datetime | None = None,
        held: bool = False,
    ) -> pd.DataFrame:
        """A day's move by bond and cause; or with `bond`, each fact and rule behind that bond's place.

        `index` is a rulebook, or the id of a sub-index.
        """
        from indexmill.results.explain import explain_bond, explain_day, layout
        from indexmill.rulebooks.loading import is_path

        index_id = index if isinstance(index, str) and not is_path(index) else self._id(index)
        asked: dict[str, Any] = {"return_type": return_type, "as_of": as_moment(as_of, held), "held": held}
        if bond is None:
            level = explain_day(self._workspace, index_id, as_day(day), **asked)
            rows = layout.day_rows(level)
        else:
            place = explain_bond(self._workspace, index_id, as_day(day), str(bond), **asked)
            rows, level = layout.bond_rows(place), place.day
        if not level.adds_up:
            raise IndexmillError(
                f"{level.unexplained:.3g} points of the move of {index_id} on {level.date} are unexplained. "
                "Call `verify` and `replay` before relying on it."
            )
        return as_frame(rows)

    def calendar(self, rulebook: Named, first: Day, last: Day) -> pd.DataFrame:
        """date and event, for each cut-off, list and rebalance."""
        from indexmill.engine.methodology import Methodology
        from indexmill.pipeline.runs.calendars import current_calendars

        as_period(first, last)
        rules = Methodology(self._rulebook(rulebook), current_calendars(self._workspace))
        start, end = as_day(first), as_day(last)
        rules.on(start).calendar.open_days(start, end)  # Refuses days that the calendars do not cover.
        return _frame(rules.events(start, end), "date event", "date")

    @warns
    def compare(
        self,
        a: Named,
        b: Named,
        *,
        first: Day | None = None,
        last: Day | None = None,
        return_type: str = "total",
        show: str = "summary",
    ) -> pd.DataFrame:
        """Backtest two rulebooks without publishing. `show` is summary, levels, weights or bonds."""
        from indexmill.results.comparison import compare

        part, (start, end) = (
            one_of(show, ("summary", "levels", "weights", "bonds"), "show"),
            as_period(first, last),
        )
        one, other = self._rulebook(a), self._rulebook(b)
        found = compare(self._workspace, one, other, first=start, last=end, return_type=return_type)
        return as_frame(getattr(found, part))

    @warns
    def reconcile(
        self,
        rulebook: Named,
        levels: Source | None = None,
        *,
        constituents: Source | None = None,
        tolerance_bps: float = 1,
        rebase: bool = False,
        first: Day | None = None,
        last: Day | None = None,
        index: str | None = None,
        return_type: str | None = None,
        mapping: Named | None = None,
        constituents_mapping: str | Path | None = None,
        show: str = "summary",
    ) -> pd.DataFrame:
        """Set what is published against someone's levels or constituents. It warns past the tolerance.

        `show` is summary, breaks, levels, weights or bonds.
        """
        from indexmill.results.reconciliation import reconcile

        part = one_of(show, ("summary", "breaks", "levels", "weights", "bonds"), "show")
        (start, end), (named, options) = as_period(first, last), as_reading(mapping)
        with as_paths(*(each for each in (levels, constituents) if each is not None)) as paths:
            found = reconcile(
                self._workspace,
                self._id(rulebook),
                None if levels is None else paths[0],
                None if constituents is None else paths[-1],
                first=start,
                last=end,
                index_id=index,
                return_type=return_type,
                tolerance_bps=tolerance_bps,
                rebase=rebase,
                mapping=named,
                options=options,
                constituents_mapping=constituents_mapping,
            )
        if not found.agrees:
            log.warning("%s", found.verdict)
        return as_frame(getattr(found, part))

    def connect(self) -> duckdb.DuckDBPyConnection:
        """A DuckDB database in memory, with views of the results, inputs and ledger. It takes no lock."""
        return views.connect(self._workspace)

    # Corrections, under four eyes

    @warns
    def override(
        self,
        rulebook: Named,
        action: str,
        day: Day,
        *,
        reason: str,
        bond: str | None = None,
        until: Day | None = None,
        bid: float | None = None,
        ask: float | None = None,
        override: int | None = None,
    ) -> int:
        """Propose an override, and give its number. It has no effect until another person approves it.

        `action` is set_price, roll_price, accept_quote, add_bond, remove_bond, rebalance or withdraw.
        """
        from indexmill.governance.overrides import ACTIONS, propose_override

        return propose_override(
            self._workspace,
            self._rulebook(rulebook),
            one_of(str(action).replace("-", "_"), ACTIONS, "action"),
            as_day(day),
            reason,
            bond_id=None if bond is None else str(bond),
            until=as_day(until) if until else None,
            bid=None if bid is None else float(bid),
            ask=None if ask is None else float(ask),
            withdraws=None if override is None else int(override),
        )

    @warns
    def restate(self, rulebook: Named, first: Day, *, reason: str) -> pd.DataFrame:
        """Propose a new version of the days from `first` on, and give each level that would change.

        The proposal's number is the result's `attrs["proposal"]`.
        """
        from indexmill.governance.restatement import propose_restatement

        number, impact = propose_restatement(self._workspace, self._rulebook(rulebook), as_day(first), reason)
        changed = as_frame(impact.by_day)
        changed.attrs["proposal"] = number
        return changed

    def proposals(self, rulebook: Named | None = None) -> pd.DataFrame:
        """The proposed overrides and restatements, with what became of each."""
        from indexmill.results.proposal_summaries import LISTED_COLUMNS, as_listed
        from indexmill.store.proposals import proposals

        found = proposals(self._workspace, None if rulebook is None else self._id(rulebook))
        return _frame([as_listed(proposal) for proposal in found], LISTED_COLUMNS)

    @warns
    def approve(self, proposal: int, *, reason: str | None = None) -> str:
        """Approve another person's override, or publish their restatement. Says what followed."""
        from indexmill.governance import decisions

        return decisions.approve(self._workspace, int(proposal), reason)

    def reject(self, proposal: int, *, reason: str) -> None:
        """Reject a proposal, or take back your own."""
        from indexmill.governance import decisions

        decisions.reject(self._workspace, int(proposal), reason)

    # Audit

    def ledger(
        self,
        kind: str | Sequence[str] = (),
        *,
        rulebook: Named | None = None,
        actor: str | None = None,
        mentions: str | None = None,
        first: Day | None = None,
        last: Day | None = None,
    ) -> pd.DataFrame:
        """The records that match, oldest first. `details` is JSON, and `summary` says it in words."""
        from indexmill.governance.audit.log import LOG_COLUMNS, log_rows

        kinds = [one_of(each, ledger.KINDS, "kind") for each in ([kind] if isinstance(kind, str) else kind)]
        only = None if rulebook is None else self._id(rulebook)
        rows = log_rows(self._workspace, kinds, only, actor, mentions, *as_period(first, last))
        records = pd.DataFrame(rows, columns=list(LOG_COLUMNS))
        return records.assign(at=pd.to_datetime(records["at"], utc=True))

    @warns
    def verify(self, head: str | None = None) -> pd.DataFrame:
        """records, files and head_hash, if nothing on record was changed or lost. Otherwise it raises.

        `head` is a head hash from an earlier call, kept elsewhere.
        """
        from indexmill.governance.audit.integrity import proved_whole

        found = proved_whole(self._workspace, head)
        return _frame([(found.record_count, found.file_count, found.head_hash)], "records files head_hash")

    @warns
    def replay(self, rulebook: Named, *, first: Day | None = None, last: Day | None = None) -> pd.DataFrame:
        """Calculate these days' runs again from their pins, and give a row for each. A difference warns."""
        from indexmill.governance.audit.replay import publications_of, replay_run

        rows = []
        for span in publications_of(self._workspace, self._id(rulebook), *as_period(first, last)):
            done = replay_run(self._workspace, span.run_id)
            if done.differences:
                log.warning("%s", "\n".join([f"Run {span.run_id} differs: {done.summary}", *done.advice()]))
            corrections = [correction.fault.name for correction in done.corrections]
            outcome = not done.differences, done.is_same_code, done.summary, corrections
            rows.append((span.run_id, span.version, span.first_day, span.last_day, *outcome))
        columns = "run_id version first_day last_day is_identical is_same_code summary corrections"
        return _frame(rows, columns, "first_day", "last_day")

    def export(
        self, rulebook: Named, output: str | Path, *, first: Day | None = None, last: Day | None = None
    ) -> pd.DataFrame:
        """Write an audit pack. Gives runs, head_hash and the zip file's sha256."""
        from indexmill.governance.audit.pack import export_pack

        pack = export_pack(self._workspace, self._id(rulebook), *as_period(first, last), Path(output))
        return _frame([astuple(pack)], "runs head_hash sha256")

    def _rulebook(self, rulebook: Named) -> Rulebook:
        return find_rulebook(self._workspace, as_named(rulebook, "A rulebook"))

    def _id(self, rulebook: Named) -> str:
        named = as_named(rulebook, "A rulebook")
        return self._rulebook(named).id if isinstance(named, dict) else find_index_id(self._workspace, named)

    def _held(self, rulebook_id: str, dataset: str, first: date, last: date) -> pd.DataFrame:
        from indexmill.results.unpublished import held_day

        held = held_day(self._workspace, rulebook_id)
        if not first <= held.run.last_day <= last:
            raise InvalidInput(f"The held day of {rulebook_id} is {held.run.last_day}, outside those days.")
        if (rows := held.read(dataset)) is None:
            raise MissingData(
                f"The held day of {rulebook_id} has no {dataset}, only {', '.join(held.datasets)}."
            )
        return as_frame(rows)


def _frame(rows: Sequence[Sequence[object]], columns: str, *days: str) -> pd.DataFrame:
    """The names in `columns` have spaces between. Those of `days` become datetime64."""
    return pd.DataFrame(list(rows), columns=columns.split()).astype(dict.fromkeys(days, "datetime64[ms]"))
