"""From a block of a file's cells to rows of a table, as the mapping says."""

import re
from collections.abc import Iterator
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.inputs import made_cells, row_rules
from indexmill.inputs.cells import Parser, each_spelling, flags, is_among, scaled_column, tidy
from indexmill.inputs.grid import NUMBER_CELL, Block
from indexmill.inputs.header import (
    Columns,
    Header,
)
from indexmill.inputs.perpetuals import EmptyMaturities
from indexmill.inputs.specs import Spec

_MARKET_SECTOR = re.compile(r" (Govt|Corp|Mtge|Index)$", re.I)


class RowMaker:
    def __init__(
        self, spec: Spec, header: Header, columns: Columns, parser: Parser, *, has_layout: bool
    ) -> None:
        self._spec, self._header, self._columns, self._has_layout = spec, header, columns, has_layout
        self._parser, self._mapping, self._notes = parser, parser.mapping, parser.notes
        self.empty_maturities = EmptyMaturities(parser.notes)

    def rows(self, block: Block) -> Iterator[pa.Table]:
        """Bad cells and impossible rows are refused."""
        return (self._typed(block, cells, labels) for cells, labels in self._cells(block))

    def _position(self, name: str) -> int:
        return self._header.position(name, self._notes)

    def _cells(self, block: Block) -> Iterator[tuple[dict[str, pa.Array], dict[str, str]]]:
        """Our columns' cells, and their headers: once, or once for each column of values in a wide file."""
        names, count = self._header.names, len(block.lines)
        cells = {ours: block.columns[i] for ours, i in self._columns.positions.items()}
        labels = {ours: names[i] or ours for ours, i in self._columns.positions.items()}
        for ours, template in self._mapping.joins.items():
            cells[ours] = made_cells.joined(template, block, self._position, self._parser)
        for ours, value in self._mapping.constants.items():
            # A mapping's own numbers have a decimal point, whatever the file has.
            is_number = pa.types.is_floating(self._spec.table.columns[ours]) and re.fullmatch(
                r"-?\d+\.\d+", value
            )
            cells[ours] = pa.repeat(NUMBER_CELL + value if is_number else value, count)
        if not self._columns.wide:
            yield cells, labels
        for i in self._columns.wide:
            by, observed = str(self._spec.wide_by), str(self._spec.observed)
            owner = pa.repeat(_MARKET_SECTOR.sub("", names[i]), count)
            yield {by: owner, **cells, observed: block.columns[i]}, {**labels, observed: names[i]}

    def _typed(self, block: Block, cells: dict[str, pa.Array], labels: dict[str, str]) -> pa.Table:
        spec, parser, lines = self._spec, self._parser, block.lines
        columns: dict[str, pa.Array] = {}
        for name, kind in spec.table.columns.items():
            label = labels.get(name, name)
            if name in cells and (pattern := self._mapping.extract.get(name)):
                cells = cells | {name: made_cells.extracted(pattern, cells[name], lines, label, parser)}
            if name in self._mapping.ratios:
                columns[name] = self._ratio(name, block)
            elif name not in cells:
                columns[name] = pa.nulls(len(lines), kind)
            elif name == "rating":
                columns[name] = parser.ratings(
                    columns["agency"], self._translated(name, cells[name]), lines, label
                )
            else:
                columns[name] = parser.column(name, kind, self._translated(name, cells[name]), lines, label)
            if pa.types.is_floating(kind):
                columns[name] = self._converted(name, columns[name], block, label)
        self._raise_faults()
        rows = pa.table({**columns, "line": lines.astype(np.int32)}, spec.table.schema)
        rows = self.empty_maturities.filled(rows) if spec.table.name == "bonds" else self._observed(rows)
        lines = rows["line"].to_numpy()
        for name in (name for name in spec.required if name != spec.observed):
            parser.refuse_rows(
                flags(rows[name].is_null()), lines, labels.get(name, name), "a value is needed."
            )
        self._raise_faults()
        rows = row_rules.with_defaults(spec, rows)
        for wrong, name, cause in row_rules.impossible(spec, rows, are_changes=self._mapping.accumulate):
            parser.refuse_rows(wrong, lines, labels.get(name, name), cause)
        self._raise_faults()
        return rows

    def _converted(self, name: str, values: pa.Array, block: Block, label: str) -> pa.Array:
        if name in self._mapping.scale:
            values = scaled_column(values, self._mapping.scale[name])
        if name in self._mapping.invert:
            self._parser.refuse_rows(flags(pc.equal(values, 0.0)), block.lines, label, "zero has no inverse.")
            values = pc.divide(1.0, pc.if_else(pc.equal(values, 0.0), None, values))
        for theirs, words in self._mapping.subtract.items():
            is_taken_off = is_among(block.columns[self._position(theirs)], words)
            values = pc.if_else(is_taken_off, pc.negate(pc.abs(values)), values)
        return values

    def _observed(self, rows: pa.Table) -> pa.Table:
        observed = self._spec.observed
        if not observed or not rows[observed].null_count:
            return rows
        if self._spec.empty_clears and not self._columns.wide:
            return rows
        # With no agency the rating was never parsed: that row is at fault, not empty.
        seen = [rows[observed].is_valid(), *([rows["agency"].is_null()] if observed == "rating" else [])]
        is_kept = flags(reduce(pc.or_, seen))
        empty = rows["line"].to_numpy()[~is_kept].tolist()
        self._notes.add(
            f"no {observed}, so passed over.", empty, warn=not (self._columns.wide or self._has_layout)
        )
        return rows.filter(is_kept)

    def _translated(self, name: str, cells: pa.Array) -> pa.Array:
        if name not in self._mapping.values:
            return cells
        ours = {tidy(theirs).casefold(): value for theirs, value in self._mapping.values[name].items()}
        return each_spelling(cells, lambda cell: ours.get(tidy(cell).casefold(), cell), pa.string())

    def _ratio(self, name: str, block: Block) -> pa.Array:
        names, positions = self._header.names, list(map(self._position, self._mapping.ratios[name]))
        top, bottom = (
            self._parser.column(f"part of {name}", pa.float64(), block.columns[i], block.lines, names[i])
            for i in positions
        )
        is_zero = pc.equal(bottom, 0.0)
        cause = f"it is zero, and {name} is divided by it. Leave such rows out with --skip."
        self._parser.refuse_rows(flags(is_zero), block.lines, names[positions[1]], cause)
        return pc.divide(top, pc.if_else(is_zero, None, bottom))

    def _raise_faults(self) -> None:
        if self._parser.faults:
            raise self._notes.bad_rows(self._parser.faults)
