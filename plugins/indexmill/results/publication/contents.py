"""What goes in each file of an edition, from the datasets that its run published."""

from datetime import date, timedelta

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexmill.calendars.months import month_end
from indexmill.core.files import unchanged
from indexmill.core.version import is_before
from indexmill.engine.contract import Review
from indexmill.pipeline.runs.inputs import pinned_methodology
from indexmill.results.lists import LIST_COLUMNS, with_changes
from indexmill.results.publication.disclosure import Disclosure
from indexmill.results.publication.extra_columns import with_identifiers, with_member_columns
from indexmill.store.parquet import rows_between
from indexmill.store.results import files_of_run, published_files
from indexmill.store.runs import Span, stored_run
from indexmill.store.workspace import Workspace

_DAILY = {"levels": "levels", "analytics": "index_analytics", "bonds": "bond_days"}
_DAY = timedelta(days=1)
_IS_FINAL = pc.field("date") == pc.field("rebalance_date")


class Contents:
    """It reads the run's own files, so a restatement approved meanwhile cannot slip in under the old name."""

    def __init__(self, workspace: Workspace, span: Span) -> None:
        self._workspace, self._span = workspace, span
        self._run = stored_run(workspace, span.run_id)
        self._files = files_of_run(workspace, span.run_id)
        self._methodology = pinned_methodology(self._run)
        self._has_members = "members" in self._methodology.versions[0].marts
        self._disclosure = Disclosure(workspace, self._run)
        # A file that is lost must be written again as its release wrote it.
        self._has_short_lists = is_before(self._run.code["indexmill"], "0.2.0")

    def days(self, first: date, last: date) -> list[date]:
        """The days in the range on which the run has a level."""
        levels = self._read("levels", max(first, self._span.first_day), min(last, self._span.last_day))
        return [] if levels is None else sorted(levels["date"].unique().to_pylist())

    def of_history(self) -> dict[str, pa.Table]:
        return self._identified({"levels": self._read("levels", self._span.first_day, self._span.last_day)})

    def of_day(self, day: date) -> dict[str, pa.Table]:
        tables = {kind: self._read(dataset, day, day) for kind, dataset in _DAILY.items()}
        tables["disclosure"] = self._disclosure.of_day(day, self._read("price_checks", day, day))
        tables["projection"] = self._read("projection", day, day) or None
        return self._identified(tables) | self._lists(day)

    def _identified(self, tables: dict[str, pa.Table | None]) -> dict[str, pa.Table]:
        """Those that the run has, with the series' codes beside the levels."""
        found = {kind: table for kind, table in tables.items() if table is not None}
        if "levels" in found:
            found["levels"] = with_identifiers(found["levels"], self._methodology.rulebook)
        return found

    def _lists(self, day: date) -> dict[str, pa.Table]:
        # The calendar says whether a list is due, since one that every bond has left has no rows.
        review = next(iter(self._methodology.reviews(day, day)), None)
        is_month_end = not len(self._methodology.on(day).calculation_days(day + _DAY, month_end(day).item()))
        if not self._has_members or not (review or is_month_end):
            return {}
        tables, in_force = {}, self._final_list_before(day)
        if review and (listed := self._read("members", day, day)) is not None:
            kind, changes = _kind_of_list(review), _with_changes(in_force, listed, review)
            if not self._has_short_lists:
                rulebook = self._methodology.on(review.rebalance_date).rulebook
                changes = with_member_columns(
                    changes, listed, in_force, rulebook, is_priced=kind != "preview"
                )
            tables[kind] = changes
            in_force = listed if review.is_final else in_force
        if in_force is not None and (is_month_end or (review and review.is_final)):
            tables["components"] = _components(in_force, day)
        return tables

    def _final_list_before(self, day: date) -> pa.Table | None:
        files = published_files(
            self._workspace, self._run.rulebook_id, "members", last=day - _DAY, as_of=self._span.seq
        )
        for file in reversed(files):
            path = unchanged(file.path, file.sha256)
            dates = pq.ParquetFile(path).read(["date", "rebalance_date"])
            finals = dates.filter(_IS_FINAL & (pc.field("date") <= min(file.last_date, day - _DAY)))
            if latest := pc.max(finals["date"]).as_py():
                rows = rows_between(path, "date", latest, latest)
                since = self._methodology.reviews(latest + _DAY, day - _DAY)
                # A later rebalance that left no rows has emptied the index.
                return rows.slice(0, 0) if any(review.is_final for review in since) else rows
        return None

    def _read(self, dataset: str, first: date, last: date) -> pa.Table | None:
        parts = [
            rows_between(unchanged(self._workspace.home / file.path, file.sha256), "date", first, last)
            for file in self._files
            if file.dataset == dataset and file.first_date <= last and file.last_date >= first
        ]
        return pa.concat_tables(parts, promote_options="default") if parts else None


def _kind_of_list(review: Review) -> str:
    if review.is_final:
        return "rebalance"
    return "preview" if review.event == "preview" else "proforma"


def _with_changes(in_force: pa.Table | None, listed: pa.Table, review: Review) -> pa.Table:
    listed = listed.select(LIST_COLUMNS)
    if not listed:
        # A row of no bond, so that there is a list for the leavers to leave.
        marker = {"date": review.date, "event": review.event, "rebalance_date": review.rebalance_date}
        listed = pa.Table.from_pylist([marker], listed.schema)
    both = [in_force.select(LIST_COLUMNS), listed] if in_force else [listed]
    changes = with_changes(pa.concat_tables(both, promote_options="permissive"), review.date, review.date)
    return changes.filter(pc.field("bond_id").is_valid())


def _components(final_list: pa.Table, day: date) -> pa.Table:
    return final_list.drop_columns(["date", "event"]).add_column(0, "date", pa.repeat(day, len(final_list)))
