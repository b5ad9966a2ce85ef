"""What one rulebook had published at some moment, and who published it."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import select

from indexmill.calendars import Calendars
from indexmill.calendars.months import month_end
from indexmill.core.errors import InvalidInput, MissingData
from indexmill.engine.attribution import Attributor, attributor_for
from indexmill.engine.bond_family import months_between
from indexmill.engine.contract import Family, Review
from indexmill.engine.methodology import Methodology
from indexmill.engine.overrides import in_force
from indexmill.results.explain.packed import PackedFiles
from indexmill.results.explain.stored import Dataset, DatedFile
from indexmill.rulebooks.loading import validated
from indexmill.rulebooks.model import Rulebook
from indexmill.store import ledger
from indexmill.store.proposals import proposals
from indexmill.store.results import files_of_run
from indexmill.store.runs import Moment, Run, RunFile, Span, pinned_rulebooks, stored_run, timeline
from indexmill.store.schema import publications
from indexmill.store.workspace import Workspace

if TYPE_CHECKING:
    from indexmill.results.unpublished import Unpublished


@dataclass(frozen=True)
class Publication:
    """The run that speaks for a day."""

    run_id: str
    kind: str
    version: int
    published_at: str | None
    """None for a day that is not published, as are `published_by` and `ledger_record`."""
    published_by: str | None
    reason: str | None
    """Why it was restated, or released after being held."""
    context: dict[str, str]
    """Where it was published from, such as an Airflow run and its log."""
    ledger_record: int | None
    rulebook_id: str
    rulebook_sha256: str
    through_load: int


class History:
    def __init__(
        self,
        workspace: Workspace,
        rulebook_id: str,
        as_of: Moment,
        unpublished: "Unpublished | None" = None,
        *,
        use_cache: bool = False,
    ) -> None:
        """`unpublished` is a calculated run that is read as if it came next. The cache serves a walk through
        many published days.
        """
        self.workspace, self.rulebook_id, self._as_of = workspace, rulebook_id, as_of
        self._spans = timeline(workspace, rulebook_id, as_of)
        self._unpublished, self._use_cache = unpublished, use_cache and not unpublished
        if unpublished:
            run = unpublished.run
            self._spans = [span for span in self._spans if span.last_day < run.first_day]
            self._spans.append(
                Span(run.id, run.kind, run.first_day, run.last_day, run.through_load, 1, "", 0)
            )
        if not self._spans:
            raise MissingData(self._why_nothing())
        self.first_day, self.last_day = self._spans[0].first_day, self._spans[-1].last_day
        self._datasets: dict[str, Dataset] = {}
        self._run_files: dict[str, dict[Path, RunFile]] = {}
        self._lists: dict[date, list[Review]] = {}
        self._runs: dict[str, Run] = {}
        self._rulebook_pins = pinned_rulebooks(workspace, rulebook_id) if self._use_cache else {}
        self._rulebooks: dict[str, Rulebook] = {}

    def _why_nothing(self) -> str:
        with self.workspace.catalog.read() as connection:
            ids: list[str] = sorted(connection.scalars(select(publications.c.rulebook_id).distinct()))
        if self.rulebook_id in ids:
            return f"{self.rulebook_id} had published nothing by {self._as_of}."
        others = f" These are: {', '.join(ids)}." if ids else ""
        return f"Nothing is published under the id {self.rulebook_id!r}.{others}"

    def __getitem__(self, dataset: str) -> Dataset:
        if dataset not in self._datasets:
            self._datasets[dataset] = Dataset(
                PackedFiles(self.workspace, self.rulebook_id, dataset, self._spans[-1].seq).between
                if self._use_cache
                else partial(self._files, dataset)
            )
        return self._datasets[dataset]

    def _files(self, dataset: str, first: date, last: date) -> Iterator[DatedFile]:
        """Run by run, since listing the files of thousands of nightly runs takes seconds."""
        for span in self._spans[self._position(first) : self._position(last) + 1]:
            if span.run_id not in self._run_files:
                self._run_files[span.run_id] = self._files_of(span.run_id)
            for path, file in self._run_files[span.run_id].items():
                if file.dataset == dataset and file.first_date <= last and file.last_date >= first:
                    yield DatedFile(path, min(file.last_date, span.last_day))

    def _files_of(self, run_id: str) -> dict[Path, RunFile]:
        if staged := self._staged(run_id):
            return staged.staging.results()
        return {self.workspace.home / file.path: file for file in files_of_run(self.workspace, run_id)}

    def _staged(self, run_id: str) -> "Unpublished | None":
        return self._unpublished if self._unpublished and self._unpublished.run.id == run_id else None

    def day_before(self, day: date) -> date | None:
        """The last earlier day with levels."""
        earlier = (day - timedelta(days=back) for back in range(1, (day - self.first_day).days + 1))
        return next((eve for eve in earlier if len(self["levels"].on(eve))), None)

    def forget_before(self, day: date) -> None:
        ongoing = self.span(min(day, self.last_day)).run_id
        self._runs = {run_id: found for run_id, found in self._runs.items() if run_id == ongoing}
        for dataset in self._datasets.values():
            dataset.forget_before(day)

    def span(self, day: date) -> Span:
        """Days before the base date are the first run's, which verified their quotes."""
        return self._spans[self._position(day)]

    def _position(self, day: date) -> int:
        return bisect_left(self._spans, day, key=lambda span: span.last_day)

    def run(self, day: date) -> Run:
        run_id = self.span(day).run_id
        if run_id not in self._runs:
            staged = self._staged(run_id)
            self._runs[run_id] = staged.run if staged else stored_run(self.workspace, run_id)
        return self._runs[run_id]

    def rules(self, day: date, of_day: date | None = None) -> Rulebook:
        """Those that the day's run had for it, or for another day."""
        return self._rulebook(day).as_of(of_day or day)

    def attributor(self, day: date, of_day: date | None = None) -> Attributor[Any]:
        return attributor_for(self.rules(day, of_day))

    def _rulebook(self, day: date) -> Rulebook:
        """Runs that pinned the same one share it."""
        run_id = self.span(day).run_id
        pin = self._rulebook_pins.get(run_id, run_id)
        if pin not in self._rulebooks:
            self._rulebooks[pin] = validated(self.run(day).rulebook)
        return self._rulebooks[pin]

    def publication(self, day: date) -> Publication:
        span = self.span(day)
        with self.workspace.catalog.read() as connection:
            records = ledger.records(connection, subject=span.run_id)
        record = next((record for record in records if record.seq == span.seq), None)
        return Publication(
            run_id=span.run_id,
            kind=span.kind,
            version=span.version,
            published_at=record.at if record else None,
            published_by=record.actor if record else None,
            reason=self._reason(span, records),
            context=record.facts.get("context", {}) if record else {},
            ledger_record=record.seq if record else None,
            rulebook_id=self.rulebook_id,
            rulebook_sha256=self.run(day).pins["rulebook"],
            through_load=span.through_load,
        )

    def _reason(self, span: Span, records: list[ledger.Record]) -> str | None:
        for proposal in proposals(self.workspace, self.rulebook_id) if span.kind == "restatement" else []:
            if proposal.decision and proposal.decision.facts.get("run_id") == span.run_id:
                return f"{proposal.reason} (proposal {proposal.id}, by {proposal.author})"
        releases = (record for record in records if record.kind == "approval")
        return next((f"{record.reason} (held, and released by {record.actor})" for record in releases), None)

    @cached_property
    def methodology(self) -> Methodology:
        run, rulebook = self.run(self.last_day), self._rulebook(self.last_day)
        return Methodology(rulebook, Calendars.from_pinned(run.calendars), in_force(run.overrides))

    @property
    def family(self) -> Family[Any]:
        return self.methodology.versions[0]

    def lists_in(self, month: date) -> list[Review]:
        """From the pinned calendar, since a list with no members leaves no row."""
        if month not in self._lists:
            has_lists = "members" in self.family.marts
            self._lists[month] = self.methodology.reviews(month, month_end(month).item()) if has_lists else []
        return self._lists[month]

    def lists_through(self, day: date) -> Iterator[Review]:
        """Those made by the day's close, the latest first."""
        months = list(months_between(self.first_day, day)) if "members" in self.family.marts else []
        for month in reversed(months):
            yield from (review for review in reversed(self.lists_in(month)) if review.date <= day)

    def is_rebalance(self, day: date) -> bool:
        return any(review.date == day and review.is_final for review in self.lists_in(day.replace(day=1)))

    def rebalance_before(self, day: date) -> date | None:
        return next((r.date for r in self.lists_through(day) if r.is_final and r.date < day), None)

    def return_types(self, index_id: str, day: date) -> list[str]:
        """Those that the index published on the day; an error says why there are none."""
        if not self.first_day <= day <= self.last_day:
            by = f" as of {self._as_of}" if self._as_of else ""
            raise InvalidInput(
                f"{self.rulebook_id} is published from {self.first_day} to {self.last_day}{by}, not on {day}."
            )
        levels = self["levels"].on(day)
        if not len(levels):
            before = self.day_before(day)
            raise InvalidInput(f"{self.rulebook_id} is not calculated on {day}, a {day:%A}. Try {before}.")
        if not len(own := levels.where(index_id=index_id)):
            others = ", ".join(dict.fromkeys(levels["index_id"]))
            raise InvalidInput(f"{index_id} has no level on {day}. These have: {others}.")
        return list(own["return_type"])
