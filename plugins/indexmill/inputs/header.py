"""Finding the header among a file's first rows, and working out its table and columns."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from indexmill.inputs.cells import tidy
from indexmill.inputs.data_shapes import figures_in, heads
from indexmill.inputs.grid import Head, name_key
from indexmill.inputs.mapping import Mapping
from indexmill.inputs.notes import Notes
from indexmill.inputs.specs import FIELD_NAMES, SPECS, Spec

_REMARK_HEADERS = ("note", "notes", "remark", "remarks", "comment", "comments")


@dataclass(frozen=True)
class Header:
    variant: str
    line: int
    names: list[str]
    known: int = 0
    """How many of the names mean something to the reader."""
    above: tuple["Header", ...] = ()
    """The rows that stand before it."""
    is_absent: bool = False
    """The file has none, so its columns are named #1, #2 and so on, and `line` is the one before the data."""

    @property
    def lines_above(self) -> list[int]:
        return [row.line for row in self.above]

    @property
    def keys(self) -> list[str]:
        return list(map(name_key, self.names))

    def position(self, name: str, notes: Notes) -> int:
        """Where a column is. An exact match goes before a loose one, and #3 is the third."""
        if re.fullmatch(r"#\d{1,5}", name) and 0 < int(name[1:]) <= len(self.names):
            return int(name[1:]) - 1
        loose = [i for i, key in enumerate(self.keys) if key == name_key(name)]
        found = [i for i in loose if self.names[i] == name] or loose
        if not found:
            raise notes.refusal(f"there is no column {name!r}. {self.listing}", self.line)
        if len(found) > 1:
            raise notes.refusal(
                f"the column {name!r} appears twice. Choose one as #{found[0] + 1}.", self.line
            )
        return found[0]

    @property
    def listing(self) -> str:
        if self.is_absent:
            return f"It has no header, so name its columns by place, from #1 to #{len(self.names)}."
        return f"The columns are: {', '.join(repr(name[:40]) for name in self.names[:40])}."


def find_header(splits: list[Head], mapping: Mapping, known: Iterable[str], notes: Notes) -> list[Header]:
    """For each way of splitting the file, the row with the most known names; the likeliest first."""
    sources = [
        *mapping.columns.values(),
        *mapping.where,
        *mapping.joined_columns,
        *(n for pair in mapping.ratios.values() for n in pair),
    ]
    keys = set(map(name_key, [*known, *(name for name in sources if not re.fullmatch(r"#\d+", name))]))

    places = {int(name[1:]) - 1 for name in sources if re.fullmatch(r"#\d{1,5}", name)}

    cells_of = {head.variant: [cells for _, cells in head.rows] for head in splits}

    def scored(head: Head) -> list[Header]:
        rows = [Header(head.variant, line, list(map(tidy, cells))) for line, cells in head.rows]
        return [replace(row, known=len(keys & set(row.keys))) for row in rows if any(row.names)]

    def score(header: Header) -> tuple[int, int]:
        return header.known, sum(map(bool, header.names))

    def split_score(header: Header) -> tuple[int, ...]:
        # With no name to go by, the commas between semicolons are decimal.
        rows = cells_of[header.variant]
        is_split = header.variant in (";", "\t", "|", "@") and 2 * sum(len(row) > 1 for row in rows) > len(
            rows
        )
        return header.known, is_split and not header.known, score(header)[1]

    best = []
    for rows in map(scored, splits):
        if allowed := [row for row in rows if mapping.header_row in (None, 0, row.line)]:
            header = max(allowed, key=score)
            if mapping.header_row == 0 or (mapping.header_row is None and _is_data(header, rows, places)):
                header = _above_the_data(header, rows, is_absent=mapping.header_row == 0)
            best.append(
                replace(header, above=tuple(row for row in rows if row.line < header.line + header.is_absent))
            )
    if not best:
        raise notes.refusal("there is no header: the file is empty, or --header-row is wrong.")
    best.sort(key=split_score, reverse=True)
    if mapping.header_row is None and not mapping.section:
        _refuse_an_earlier_table(best[0], notes)
        cells = cells_of[best[0].variant]
        is_plain = best[0].known or best[0].is_absent or any(heads(best[0].names, row) for row in cells)
        if places and not is_plain:
            notes.add("taken for a header. If it is data, give --header-row 0.", [best[0].line], warn=True)
    return best


def _is_data(likeliest: Header, rows: list[Header], places: set[int]) -> bool:
    """Whether the likeliest header is none. `places` are the columns that the mapping names by place."""
    figures = figures_in(likeliest.names)
    # Parquet and XML name their columns on line 0.
    if not figures or not likeliest.line or (likeliest.known and not figures & places):
        return False
    if figures & places and not likeliest.known:
        return True
    below = [
        row.names for row in rows if row.line > likeliest.line and len(row.names) == len(likeliest.names)
    ]
    # A column of codes may hold a number in one row and a word in the next.
    return not below or not all(heads(likeliest.names, row) for row in below)


def _above_the_data(data: Header, rows: list[Header], *, is_absent: bool) -> Header:
    """Goes up from a row of data to a header with gaps in it, or else to where the data starts."""
    at, width = rows.index(data), len(data.names)
    while at and (len(rows[at - 1].names) == width or len(figures_in(rows[at - 1].names)) > 1):
        above = rows[at - 1]
        if not is_absent and not figures_in(above.names) and sum(map(bool, above.names)) > 1:
            return above
        if sum(map(bool, above.names)) == 1 < width:
            break
        at -= 1
    names = [f"#{place}" for place in range(1, width + 1)]
    return Header(data.variant, rows[at].line - 1, names, is_absent=True)


def _refuse_an_earlier_table(header: Header, notes: Notes) -> None:
    """Two exports pasted together: the first must not pass for title rows."""
    for row, below in pairwise(header.above):
        is_header = row.known > 1 or (row.known == header.known and row.keys[0] == header.keys[0])
        if is_header and not below.known and sum(map(bool, below.names)) > 1:
            raise notes.refusal(
                f"a table starts here, and another on line {header.line}. "
                f"Give --header-row {row.line} or {header.line}, or --section with a title, to read one.",
                row.line,
            )


def require_one_sheet(header: Header, others: list[Header], notes: Notes) -> None:
    """`others` are the likeliest headers of the sheets that were not chosen."""
    rivals = [other for other in others if other.known > 1 or other.known == header.known > 0]
    if rivals:
        sheets = ", ".join(each.variant for each in (header, *rivals))
        raise notes.refusal(f"more than one sheet holds a table: {sheets}. Choose with --sheet.")
    if others:
        notes.add(f"read the sheet {header.variant}, and not {', '.join(other.variant for other in others)}.")


def _sources(spec: Spec, header: Header, mapping: Mapping) -> dict[str, list[str]]:
    """For each of our columns that the mapping leaves open, the headers that could be it."""
    taken = set(map(name_key, mapping.columns.values()))
    free: dict[str, list[str]] = {}
    for key, name in zip(header.keys, header.names, strict=True):
        if key not in taken and name not in free.get(key, []):
            free.setdefault(key, []).append(name)
    found = {}
    for column in spec.table.columns.keys() - mapping.targets:
        keys = [name_key(column)] if name_key(column) in free else spec.headers_for(column)
        if names := [name for key in keys for name in free.get(key, [])]:
            found[column] = names
    return found


def choose_spec(stem: str, header: Header, mapping: Mapping, notes: Notes) -> Spec:
    if mapping.table:
        if (table := mapping.table.lower()) not in SPECS:
            raise notes.refusal(f"there is no table {mapping.table!r}. The tables are {', '.join(SPECS)}.")
        return SPECS[table]
    spaced = " ".join(re.findall("[a-z]+", stem.lower()))
    found = {name: re.search(rf"\b{name.replace('_', ' ?').removesuffix('s')}s?\b", spaced) for name in SPECS}
    named = [name for _, name in sorted((match.start(), name) for name, match in found.items() if match)]
    fitting = [
        name
        for name, spec in SPECS.items()
        if set(spec.required) <= {*_sources(spec, header, mapping), *mapping.targets}
    ]
    exact = [name for name in named if spaced.startswith(name.replace("_", " ")) and len(named) == 1]
    named_and_fitting = [name for name in named if name in fitting][:1]
    fitting = [name for name in fitting if SPECS[name].is_told_by_header]
    for candidates in (exact, named_and_fitting, fitting, named[:1]):
        if len(candidates) == 1:
            return SPECS[candidates[0]]
    raise notes.refusal(
        f"neither its name nor its header says which table it is. "
        f"Give --table ({', '.join(fitting or SPECS)}), "
        f"and --column OURS=THEIRS for columns with other names. {header.listing}"
    )


@dataclass(frozen=True)
class Columns:
    positions: dict[str, int]
    """Where each of our columns is in the file."""
    wide: list[int]
    """In a wide file, the columns of values."""


def match_columns(spec: Spec, header: Header, mapping: Mapping, notes: Notes) -> Columns:
    ours = spec.table.columns
    if unknown := sorted(
        {*mapping.targets, *mapping.scale, *mapping.values, *mapping.extract, *mapping.invert} - set(ours)
    ):
        raise notes.refusal(f"{spec.table.name} has no column {unknown[0]!r}, only {', '.join(ours)}.")
    sources = dict(mapping.columns)
    for column, names in _sources(spec, header, mapping).items():
        if len(names) > 1:
            raise notes.refusal(
                f"{' or '.join(names)} could be {column}. Give --column '{column}={names[0]}'."
            )
        sources[column] = names[0]
    positions = {column: header.position(sources[column], notes) for column in ours if column in sources}
    missing = [column for column in spec.required if column not in {*positions, *mapping.targets}]
    wide = []
    lacking = {*missing, spec.wide_by} - {*positions, *mapping.targets}
    may_be_wide = spec.wide_by and lacking == {spec.wide_by, spec.observed} and not header.is_absent
    if mapping.wide or (mapping.wide is None and may_be_wide):
        if not spec.wide_by:
            raise notes.refusal(f"a file of {spec.table.name} cannot be wide.")
        if isinstance(mapping.wide, list):
            wide = [header.position(name, notes) for name in mapping.wide]
        else:
            named = [i for i, key in enumerate(header.keys) if key and key not in _REMARK_HEADERS]
            wide = [i for i in named if i not in positions.values()]
        if mapping.wide is None and any(FIELD_NAMES.fullmatch(name_key(header.names[i])) for i in wide):
            wide = []
    if missing := [column for column in missing if not wide or column not in (spec.wide_by, spec.observed)]:
        raise notes.refusal(
            f"{spec.table.name} needs the column {', '.join(missing)}. Give --column {missing[0]}=THEIRS "
            f"or --set {missing[0]}=VALUE. {header.listing}",
            header.line,
        )
    return Columns(positions, wide)
