"""One file's rows in a table's stored form."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexmill.inputs import made_cells, publishers, row_rules
from indexmill.inputs.cells import Parser, flags, is_among
from indexmill.inputs.cut_files import Sender, check_last_cell
from indexmill.inputs.grid import Block, Grid, as_text
from indexmill.inputs.header import choose_spec, find_header, match_columns, require_one_sheet
from indexmill.inputs.mapping import Mapping, MappingChoice
from indexmill.inputs.non_data_rows import data_rows
from indexmill.inputs.notes import Notes
from indexmill.inputs.running_totals import netted, running_totals
from indexmill.inputs.sorting import write_sorted
from indexmill.inputs.specs import NEVER_THOUSANDS, SPECS, Spec
from indexmill.inputs.text_files import TextGrid
from indexmill.inputs.typed_files import ParquetGrid, WorkbookGrid
from indexmill.inputs.typed_rows import RowMaker
from indexmill.inputs.unpacking import Source, data_files, unpacked
from indexmill.inputs.xml_files import XmlGrid, is_xml


def read_rows(
    path: str | Path,
    spec: Spec | None = None,
    mapping: Mapping | MappingChoice | None = None,
    on_read: Callable[[Notes], None] = lambda notes: None,
) -> pa.Table:
    """The rows of a file, or of each file in a folder in turn, sorted and without being stored.

    By default the file says which table. `on_read` is given the notes on each file.
    """
    parts = []
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for file in data_files([path]):
            for source in unpacked(Source(file.name, file), scratch):
                (reader, *others) = readers(source, mapping or Mapping(), scratch, spec)
                if others:
                    raise reader.notes.refusal(
                        "saved mappings give it several tables. Choose with --mapping."
                    )
                table = reader.spec.table
                rows = pq.read_table(write_sorted(reader.batches(), table, scratch, reader.notes)).cast(
                    table.schema
                )
                reader.empty_maturities.require_among(())
                parts += running_totals([(rows, reader.notes)]) if reader.gives_changes else [rows]
                on_read(reader.notes)
    return pa.concat_tables(parts)


def readers(
    source: Source,
    mapping: Mapping | MappingChoice,
    scratch: Path,
    spec: Spec | None = None,
    sender: Sender = Sender.UNKNOWN,
) -> Iterator["Reader"]:
    """One for each table that the file gives: several only where saved mappings say so."""
    tables = [spec.table.name] if spec else SPECS
    for saved, chosen in (
        [(None, mapping)] if isinstance(mapping, Mapping) else mapping.readings(source.name, tables)
    ):
        notes = Notes(source.name)
        if saved:
            notes.add(f"read with the saved mapping {saved}.")
        yield Reader(source, made_cells.with_date_of_name(chosen, notes), scratch, notes, spec, sender)


class Reader:
    """Making one settles how the file is to be read; `batches` reads it."""

    def __init__(
        self, source: Source, mapping: Mapping, scratch: Path, notes: Notes, spec: Spec | None, sender: Sender
    ) -> None:
        self.notes = notes
        self._source, self._sender = source, sender
        self._grid = _open_grid(source, mapping, scratch, notes)
        known = [name for each in ([spec] if spec else SPECS.values()) for name in each.known_headers]
        self._header, *others = find_header(self._grid.heads(), mapping, [*known, *publishers.HEADERS], notes)
        if isinstance(self._grid, WorkbookGrid):
            require_one_sheet(self._header, others, notes)
        if isinstance(self._grid, TextGrid | WorkbookGrid) and (mapping.section or mapping.header_row):
            self._grid.end_at_next_table(self._header.variant, self._header.line, self._header.names)
        self._layout = None if spec else publishers.recognise(source, self._header, mapping)
        self._file_header = self._header
        if self._layout and self._layout.names:
            self._header = replace(self._header, names=self._layout.names)
        self._mapping = mapping = mapping.over(self._layout.mapping) if self._layout else mapping
        self.spec = spec or choose_spec(source.stem, self._header, mapping, notes)
        self._columns = match_columns(self.spec, self._header, mapping, notes)
        self._ratios = {
            name: [self._position(part) for part in pair] for name, pair in mapping.ratios.items()
        }
        for name in (*mapping.ratios, *mapping.scale, *mapping.invert):
            if not pa.types.is_floating(self.spec.table.columns[name]):
                raise notes.refusal(f"{name} is not a quantity, so it cannot be scaled or be a ratio.")
        self.gives_changes = mapping.accumulate
        if (mapping.accumulate or mapping.subtract) and not (
            mapping.accumulate and self.spec.table.name == "amounts"
        ):
            raise notes.refusal("only amounts can be accumulated, and `subtract` needs `accumulate`.")
        # Semicolons and at signs are written where the point groups thousands.
        point_is_usual = self._header.variant not in (";", "@")
        parser = Parser(mapping, notes, self._survey, self._small_numbers, point_is_usual)
        self._row_maker = RowMaker(
            self.spec, self._header, self._columns, parser, has_layout=bool(self._layout)
        )
        self.empty_maturities = self._row_maker.empty_maturities
        self._describe()

    @property
    def reading(self) -> dict[str, Any]:
        """With the file's bytes, all that decides its rows."""
        origin = {"member": self._source.member, "layout": self._layout and self._layout.name}
        given = {key: value for key, value in origin.items() if value}
        return {**self._mapping.settings, "table": self.spec.table.name, **given}

    @property
    def may_hold_revisions(self) -> bool:
        """Whether it is a statistics office's own file, which does not say when each figure was known."""
        given = {*self._columns.positions, *self._mapping.targets}
        return bool(self._layout) and self.spec.table.name == "cpi" and "known_on" not in given

    def batches(self) -> Iterator[pa.Table]:
        if self.gives_changes:
            yield netted(self._batches(), self.spec.table.schema)
        else:
            yield from self._batches()

    def _batches(self) -> Iterator[pa.Table]:
        for block in self._blocks(self.notes):
            self._check_unnamed(block)
            for rows in self._row_maker.rows(block):
                if self._layout:
                    rows = self._layout.finish(rows, self.notes)
                row_rules.warn_of_slips(self.spec, rows, self.notes)
                yield rows

    def _position(self, name: str) -> int:
        return self._header.position(name, self.notes)

    def _describe(self) -> None:
        names, positions = self._header.names, self._columns.positions
        self.notes.add("passed over as a title.", [] if self._layout else self._header.lines_above)
        if self._layout:
            self.notes.add(f"read in the layout of {self._layout.name}.")
            return
        if self._header.is_absent:
            self.notes.add(f"it has no header, so its data starts on line {self._header.line + 1}.")
        if renamed := [
            f"{ours} from {names[i]!r}" for ours, i in positions.items() if names[i].lower() != ours
        ]:
            self.notes.add(f"took {', '.join(renamed)}.")
        if self._columns.wide:
            self.notes.add(
                f"read as wide: each of {len(self._columns.wide)} columns is one {self.spec.wide_by}."
            )
        if ignored := [repr(names[i]) for i in self._unused if names[i]]:
            self.notes.add(f"ignored the columns {', '.join(ignored)}.")

    @cached_property
    def _unused(self) -> list[int]:
        used = {*self._columns.positions.values(), *self._columns.wide, *chain(*self._ratios.values())}
        mapping = self._mapping
        used |= set(
            map(self._position, [*mapping.where, *mapping.skip, *mapping.subtract, *mapping.joined_columns])
        )
        return [i for i in range(len(self._header.names)) if i not in used]

    def _check_unnamed(self, block: Block) -> None:
        """A first column with no header only numbers the rows. Any other may hold what belongs elsewhere."""
        for i in (i for i in self._unused if i and not self._header.names[i]):
            cells = as_text(block.columns[i])
            split = block.lines[flags(pc.match_substring_regex(cells, r"^\d+$"))]
            if len(split) and self._header.variant == "," and i - 1 not in self._unused:
                cause = (
                    f"column {i + 1} has digits and no header. Is a number split at a comma without quotes?"
                )
                raise self.notes.refusal(cause, int(split[0]))
            filled = block.lines[flags(pc.match_substring_regex(cells, r"\S"))]
            self.notes.add(f"column {i + 1} has no header, so its values were ignored.", filled, warn=True)

    def _blocks(self, notes: Notes) -> Iterator[Block]:
        header = self._file_header
        for block in self._grid.blocks(header.variant, header.line, len(header.names)):
            if block.unfinished_line:
                rows = data_rows(block, header, Notes(notes.file))
                if len(rows.lines) and rows.lines[-1] == block.unfinished_line:
                    check_last_cell(rows, self._sender, notes)
            if self._layout:
                block = self._layout.prepare(block, notes)
            block = data_rows(block, self._header, notes)
            wanted = np.ones(len(block.lines), np.bool_)
            for name, values in self._mapping.where.items():
                wanted &= is_among(block.columns[self._position(name)], values)
            for name, values in self._mapping.skip.items():
                wanted &= ~is_among(block.columns[self._position(name)], values)
            notes.add("left out by the filters.", block.lines[~wanted].tolist())
            if wanted.any():
                yield block.keep(wanted)

    def _survey(self, kind: pa.DataType) -> Iterator[pa.Array]:
        positions = [
            i
            for name, i in self._columns.positions.items()
            if self.spec.table.columns[name] == kind and name not in self._mapping.extract
        ]
        if pa.types.is_date(kind):
            positions += [
                self._position(name) for name, is_date in self._mapping.joined_columns.items() if is_date
            ]
        if pa.types.is_floating(kind):
            positions += [*self._columns.wide, *(i for pair in self._ratios.values() for i in pair)]
        for block in self._blocks(Notes(self.notes.file)):
            yield from (block.columns[i] for i in positions)

    def _small_numbers(self) -> Iterator[tuple[str, pa.Array]]:
        columns = [
            *self._columns.positions.items(),
            *((str(self.spec.observed), i) for i in self._columns.wide),
        ]
        small = [
            (name, i) for name, i in columns if name in NEVER_THOUSANDS and name not in self._mapping.scale
        ]
        for block in islice(self._blocks(Notes(self.notes.file)), 1) if small else ():
            yield from ((name, block.columns[i]) for name, i in small)


def _open_grid(source: Source, mapping: Mapping, scratch: Path, notes: Notes) -> Grid:
    grid: Grid
    if source.starts_with(b"PAR1"):
        grid = ParquetGrid(source.path, notes)
    elif source.starts_with(b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        grid = WorkbookGrid(source.path, mapping, notes)
    elif is_xml(source.path):
        grid = XmlGrid(source.path, mapping, notes)
    else:
        grid = TextGrid(source.path, mapping, scratch, notes)
    if mapping.record and not isinstance(grid, XmlGrid):
        raise notes.refusal("it is not XML, so it has no `record`.")
    if (mapping.section or mapping.header_row == 0) and isinstance(grid, ParquetGrid | XmlGrid):
        raise notes.refusal("its columns are named within it, so `section` and `header_row` do not apply.")
    return grid
