"""A run's pins, opened: its family, market, reviews and chunks of days."""

import os
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

from indexmill.calendars import Calendars
from indexmill.errors import InvalidInput
from indexmill.families.bond_family import months_between
from indexmill.families.contract import Review
from indexmill.families.market import Market
from indexmill.pipeline.inputs import family_of, read_market
from indexmill.pipeline.staging import Staging
from indexmill.progress import Progress
from indexmill.rulebooks.loading import validated
from indexmill.store.inputs import stored_files
from indexmill.store.runs import Run, load_arrivals
from indexmill.store.workspace import Workspace

CHUNK_VARIABLE = "INDEXMILL_CHUNK_BOND_DAYS"
_DEFAULT_CHUNK_BOND_DAYS = 1_000_000
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Chunk:
    """Calendar days that are worked on together. Their number bounds memory and changes no result."""

    first: date
    last: date


class RunContext:
    def __init__(
        self, workspace: Workspace, run: Run, progress: Progress, folder: Path | None = None
    ) -> None:
        self.workspace, self.run, self.progress = workspace, run, progress
        self.family = family_of(validated(run.rulebook), Calendars.from_pinned(run.calendars))
        self.staging = Staging(workspace, run, folder)

    @cached_property
    def market(self) -> Market:
        return read_market(self.workspace, self.family, load_arrivals(self.workspace, self.run))

    @cached_property
    def reviews(self) -> list[Review]:
        """The lists made on the run's days."""
        return self.reviews_between(self.run.first_day, self.run.last_day)

    @cached_property
    def coming_reviews(self) -> list[Review]:
        """Later lists, which may look back at this run's prices. A year ahead covers every family."""
        return self.reviews_between(self.run.last_day + _DAY, self.run.last_day + timedelta(days=400))

    def reviews_between(self, first: date, last: date) -> list[Review]:
        base_date = self.family.rulebook.base_date
        regular = self.family.reviews(max(first, base_date + _DAY), last) if last > base_date else []
        return [self.family.base_review(), *regular] if first <= base_date <= last else regular

    @cached_property
    def chunks(self) -> list[Chunk]:
        """The first run starts at the first quote ever loaded, since earlier verdicts decide base prices."""
        first, last = self.run.first_day, self.run.last_day
        if self.run.parent_id is None:
            files = stored_files(self.workspace, self.family.quote_table, self.run.through_load)
            first = min([first, *(file.first_date for file in files)])
        setting = os.environ.get(CHUNK_VARIABLE, str(_DEFAULT_CHUNK_BOND_DAYS))
        if not setting.isdecimal():
            raise InvalidInput(f"{CHUNK_VARIABLE} must be a whole number, not {setting!r}.")
        bond_days = self.staging.remembered("chunk_bond_days", int(setting))
        months = max(1, bond_days // (22 * max(1, len(self.market.ids))))
        starts = [first, *list(months_between(first, last))[months::months]]
        return list(map(Chunk, starts, [*(start - _DAY for start in starts[1:]), last]))

    def report(self, stage: str, done: int, total: int) -> None:
        self.progress(f"{self.run.rulebook_id}: {stage}", done, total)
