"""A dataset's files for a walk through years of days, which would otherwise open each run's in turn."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from itertools import islice

from indexmill.results.explain.stored import DatedFile
from indexmill.store.packs import Batch, Packed
from indexmill.store.results import PublishedFile, packed_rows, published_batches
from indexmill.store.runs import Moment
from indexmill.store.workspace import Workspace


class PackedFiles:
    def __init__(self, workspace: Workspace, rulebook_id: str, dataset: str, as_of: Moment) -> None:
        self._batches: list[Batch[PublishedFile]] = []
        for batch in published_batches(workspace, rulebook_id, dataset, as_of=as_of):
            self._batches += [batch] if batch.pack else [Batch([file], None) for file in batch.files]
        # A month may lie across two packs.
        self._opened = lru_cache(maxsize=2)(self._open)

    def between(self, first: date, last: date) -> Iterator[DatedFile]:
        start = bisect_left(self._batches, first, key=lambda batch: batch.files[-1].last_date)
        for position, batch in enumerate(islice(self._batches, start, None), start):
            if batch.files[0].first_date > last:
                break
            yield from self._opened(position)

    def _open(self, position: int) -> list[DatedFile]:
        return [
            DatedFile(each.files[0].path, each.files[-1].last_date, packed_rows(each, date.min, date.max))
            if isinstance(each, Packed)
            else DatedFile(each.path, each.last_date)
            for each in self._batches[position].opened()
        ]
