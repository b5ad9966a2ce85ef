"""What a client may have: which files, and which of their rows."""

import csv
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

import pyarrow as pa

from indexmill.core.errors import InvalidInput
from indexmill.rulebooks.loading import find_file
from indexmill.store import ledger
from indexmill.store.results import read_published
from indexmill.store.workspace import Workspace
from indexmill.transfers.settings import FILE_NAME, WHOLE_INDEX_KINDS, Destination

_OPEN_LINES = ("Notice of restatement", "Index:", "Period:", "Cause:", "Proposed:", "Approved:", "These days")
"""How those lines of a notice begin that name no bond, no price and no level."""


def rulebook_ids(index_ids: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(index_id.partition(".")[0] for index_id in index_ids))


def require_known(workspace: Workspace, rulebook_id: str) -> None:
    """A mistyped id would otherwise be owed nothing, for ever."""
    with workspace.catalog.read() as connection:
        is_on_record = ledger.has_index(connection, rulebook_id)
    if not is_on_record and not find_file(rulebook_id, workspace.rulebooks_folder):
        raise InvalidInput(f"{FILE_NAME} names the index {rulebook_id}, and no rulebook has that id.")


def require_published(workspace: Workspace, rulebook_id: str, index_ids: Iterable[str]) -> None:
    """A mistyped sub-index would otherwise be sent files with no rows."""

    def distinct(rows: pa.Table) -> pa.Table:
        return rows.group_by("index_id").aggregate([])

    if wanted := {index_id for index_id in index_ids if index_id.startswith(f"{rulebook_id}.")}:
        levels = read_published(workspace, rulebook_id, "levels", columns=["date", "index_id"], keep=distinct)
        if unknown := sorted(wanted - set(levels["index_id"].to_pylist() if levels else [])):
            raise InvalidInput(
                f"{FILE_NAME} names {unknown[0]}, which has never had a level. `indexmill levels "
                f"{rulebook_id}` shows the ids."
            )


class Entitlement:
    """That of one destination to the files of one rulebook."""

    def __init__(self, destination: Destination, rulebook_id: str) -> None:
        self._destination, self._rulebook_id = destination, rulebook_id

    def index_ids(self, kind: str) -> set[str] | None:
        """Those whose rows it gets in files of this kind. None means every row."""
        named = {
            index_id
            for index_id, kinds in self._destination.indices.items()
            if kind in kinds and index_id.partition(".")[0] == self._rulebook_id
        }
        is_whole = self._destination.sub_indices or kind in WHOLE_INDEX_KINDS
        return None if self._rulebook_id in named and is_whole else named

    def includes(self, kind: str) -> bool:
        return self.index_ids(kind) != set()

    def cut_table(self, kind: str, issued: Path, first_day: date, target: Path) -> Path:
        """The issued file itself if the client may have all of it, else a copy of its rows, byte for byte."""
        index_ids, since = self.index_ids(kind), self._destination.since
        first = str(since) if since and since > first_day else None
        if index_ids is None and first is None:
            return issued
        with (
            issued.open(encoding="utf-8", newline="") as whole,
            target.open("w", encoding="utf-8", newline="") as part,
        ):
            rows = _rows_with_their_text(whole)
            header, text = next(rows)
            part.write(text)
            for cells, text in rows:
                row = dict(zip(header, cells, strict=True))
                if (index_ids is None or row["index_id"] in index_ids) and (
                    not first or row["date"] >= first
                ):
                    part.write(text)
        return target

    def cut_notice(self, issued: Path, target: Path) -> Path:
        """Its lines on bonds and prices go with the disclosure, and those on levels with the levels."""
        index_ids, has_disclosure = self.index_ids("levels"), self.includes("disclosure")
        if index_ids is None and has_disclosure:
            return issued

        def is_allowed(line: str) -> bool:
            first_word = line.partition(" ")[0]
            if not line or line.startswith(_OPEN_LINES):
                return True
            if first_word == "Impact:":
                return index_ids is None
            if first_word == "index":
                return index_ids != set()
            if first_word.partition(".")[0] == self._rulebook_id:
                return index_ids is None or line.split("  ")[0] in index_ids
            return has_disclosure

        lines = filter(is_allowed, issued.read_text("utf-8").split("\n"))
        target.write_text("\n".join(lines), "utf-8")
        return target


def _rows_with_their_text(file: Iterable[str]) -> Iterator[tuple[list[str], str]]:
    """A quoted cell can run over several lines."""
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for line in file:
            taken.append(line)
            yield line

    for cells in csv.reader(lines()):
        yield cells, "".join(taken)
        taken.clear()
