"""A run's pins, opened: its rules, market, reviews and chunks of days."""

import os
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any, Self

from indexmill.core.errors import InvalidInput
from indexmill.core.progress import Progress
from indexmill.core.sharing import shared
from indexmill.engine.bond_family import months_between
from indexmill.engine.contract import Family, Review, Tables
from indexmill.engine.market import Market
from indexmill.pipeline.runs.inputs import pinned_methodology, read_market
from indexmill.pipeline.runs.screening import Screen, Screened
from indexmill.pipeline.runs.staging import Staging
from indexmill.pipeline.runs.visibility import sightings_of
from indexmill.store.inputs import stored_files
from indexmill.store.results import closing_state
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace

CHUNK_VARIABLE = "INDEXMILL_CHUNK_BOND_DAYS"
REWOUND = "rewind"
"""The step that holds a restatement's opening state, when it starts inside an earlier run."""
_DEFAULT_CHUNK_BOND_DAYS = 600_000
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Chunk:
    """Calendar days that are worked on together. Their number bounds memory and changes no result."""

    first: date
    last: date

    def step(self, stage: str) -> str:
        return f"{stage}-{self.first}"


@dataclass(frozen=True)
class Batch:
    """Lists that one dbt call can make."""

    family: Family[Any]
    reviews: list[Review]


class RunContext:
    def __init__(
        self, workspace: Workspace, run: Run, progress: Progress, folder: Path | None = None
    ) -> None:
        self.workspace, self.run, self.progress = workspace, run, progress
        self.methodology = pinned_methodology(run)
        self.family = self.methodology.on(run.first_day)
        """For what no change of rules can alter, such as its tables and marts."""
        self.staging, self._is_aside = Staging(workspace, run, folder), folder is not None
        self.stage = ""
        """The one that a failure is put down to."""

    def for_another_thread(self, is_coming: Callable[[str], bool], progress: Progress) -> Self:
        """It shares the chunks and the market's tables, and nothing that a stage changes."""
        chunks, market, other = self.chunks, self.market.twin(), copy(self)
        other.chunks, other.market, other.progress = chunks, market, progress
        other.staging = Staging(self.workspace, self.run, self.staging.folder, is_coming)
        return other

    @cached_property
    def market(self) -> Market:
        return self._screened_market[0]

    @property
    def screened(self) -> Screened:
        """What users' expectations found in the market's tables."""
        return self._screened_market[1]

    @cached_property
    def screen(self) -> Screen:
        return Screen(self.workspace, self.run)

    @cached_property
    def _screened_market(self) -> tuple[Market, Screened]:
        market = self._loaded_market()
        tables, screened = self.screen.market(market, self.family.quote_table)
        if any(tables[name] is not table for name, table in market.unfiltered.items()):
            market = Market(self.family.universe(tables), tables, market.calendars)
        # An index that sees the same rows has already worked out the bonds' schedules.
        depends_on = market.ids, market.unfiltered, self.run.pins["calendars"]
        first = shared("market", depends_on, lambda: market)
        return market if first is market else first.twin(), screened

    def _loaded_market(self) -> Market:
        sightings = sightings_of(self.workspace, self.run)
        # A replay is a proof, so it trusts only the files that the ledger has hashed.
        use_cache = not self._is_aside
        return read_market(
            self.workspace,
            self.family,
            sightings,
            self.run.upstream_id,
            use_cache=use_cache,
            is_first_edition=self.run.is_first_edition,
        )

    def opening_state(self, stage: str) -> Tables:
        if self.staging.is_done(REWOUND):
            return self.staging.kept(REWOUND, stage)
        return closing_state(self.workspace, self.run.parent_id, stage)

    @cached_property
    def reviews(self) -> list[Review]:
        """The lists made on the run's days."""
        return self.methodology.reviews(self.run.first_day, self.run.last_day)

    @cached_property
    def coming_reviews(self) -> list[Review]:
        return self.methodology.coming_reviews(self.run.last_day)

    @cached_property
    def batches(self) -> list[Batch]:
        """One, unless the rules change or a list must start from the one before it."""
        batches: list[Batch] = []
        for family, reviews in self.methodology.by_rules(self.reviews if self.family.marts else []):
            for review in reviews:
                if review is reviews[0] or self.methodology.keeps_list(review):
                    batches.append(Batch(family, []))
                batches[-1].reviews.append(review)
        return batches

    @cached_property
    def chunk_bond_days(self) -> int:
        setting = os.environ.get(CHUNK_VARIABLE, str(_DEFAULT_CHUNK_BOND_DAYS))
        if not setting.isdecimal():
            raise InvalidInput(f"{CHUNK_VARIABLE} must be a whole number, not {setting!r}.")
        return self.staging.remembered("chunk_bond_days", lambda: int(setting))

    @cached_property
    def chunks(self) -> list[Chunk]:
        """The first run starts at the first quote ever loaded, since earlier verdicts decide base prices."""
        first, last = self.run.first_day, self.run.last_day
        if self.run.parent_id is None:
            files = stored_files(self.workspace, self.family.quote_table, self.run.through_load)
            first = min([first, *(file.first_date for file in files)])
        # Remembered, so that a stage that needs no market does not read it.
        bonds = self.staging.remembered("bond_count", lambda: len(self.market.ids))
        months = max(1, self.chunk_bond_days // (22 * max(1, bonds)))
        breaks = {
            *list(months_between(first, last))[months::months],
            *self.methodology.change_days,
            *(batch.reviews[0].date for batch in self.batches[1:]),
        }
        starts = [first, *sorted(day for day in breaks if first < day <= last)]
        return list(map(Chunk, starts, [*(start - _DAY for start in starts[1:]), last]))

    def reviews_in(self, chunk: Chunk) -> list[Review]:
        return [review for review in self.reviews if chunk.first <= review.date <= chunk.last]

    def resumed(self, stage: str, chunks: list[Chunk]) -> tuple[list[Chunk], Tables]:
        """The chunks that a stage has still to do, and the state that the first of them starts from."""
        done = list(takewhile(lambda chunk: self.staging.is_done(chunk.step(stage)), chunks))
        state = self.staging.kept(done[-1].step(stage), "state") if done else self.opening_state(stage)
        return chunks[len(done) :], state

    def report(self, stage: str, done: int, total: int) -> None:
        self.progress(f"{self.run.rulebook_id}: {stage}", done, total)
