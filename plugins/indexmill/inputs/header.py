"""Finding the header among a file's first rows, and working out its table and columns."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from indexmill.inputs.cells import tidy
from indexmill.inputs.grid import Head, name_key
from indexmill.inputs.mapping import Mapping
from indexmill.inputs.notes import Notes
from indexmill.inputs.specs import OTHER_HEADERS, SPECS, Spec


@dataclass(frozen=True)
class Header:
    variant: str
    line: int
    names: list[str]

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
        return f"The columns are: {', '.join(repr(name[:40]) for name in self.names[:40])}."


def find_header(heads: list[Head], mapping: Mapping, known: Iterable[str], notes: Notes) -> list[Header]:
    """For each way of splitting the file, the row with the most known names; the likeliest first."""
    sources = [
        *mapping.columns.values(),
        *mapping.where,
        *(n for pair in mapping.ratios.values() for n in pair),
    ]
    keys = {*map(name_key, [*known, *sources]), *(key for keys in OTHER_HEADERS.values() for key in keys)}

    def score(header: Header) -> tuple[int, int]:
        return len(keys & set(header.keys)), sum(map(bool, header.names))

    best = []
    for head in heads:
        rows = [Header(head.variant, line, list(map(tidy, cells))) for line, cells in head.rows]
        rows = [row for row in rows if any(row.names) and mapping.header_row in (None, row.line)]
        if rows:
            best.append(max(rows, key=score))
    if not best:
        raise notes.refusal("there is no header: the file is empty, or --header-row is wrong.")
    best.sort(key=score, reverse=True)
    return [best[0], *(header for header in best[1:] if score(header)[0] > 1)]


def _sources(spec: Spec, header: Header, mapping: Mapping) -> dict[str, list[str]]:
    """For each of our columns that the mapping leaves open, the headers that could be it."""
    taken = set(map(name_key, mapping.columns.values()))
    free = {key: name for key, name in zip(header.keys, header.names, strict=True) if key not in taken}
    found = {}
    for column in spec.table.columns.keys() - mapping.targets:
        keys = [name_key(column)] if name_key(column) in free else OTHER_HEADERS.get(column, ())
        if names := [free[key] for key in keys if key in free]:
            found[column] = names
    return found


def choose_spec(stem: str, header: Header, mapping: Mapping, notes: Notes) -> Spec:
    if mapping.table:
        if mapping.table not in SPECS:
            raise notes.refusal(f"there is no table {mapping.table!r}. The tables are {', '.join(SPECS)}.")
        return SPECS[mapping.table]
    spaced = " ".join(re.findall("[a-z]+", stem.lower()))
    found = {name: re.search(rf"\b{name.replace('_', ' ?').removesuffix('s')}s?\b", spaced) for name in SPECS}
    named = [name for _, name in sorted((match.start(), name) for name, match in found.items() if match)]
    fitting = [
        name
        for name, spec in SPECS.items()
        if set(spec.required) <= {*_sources(spec, header, mapping), *mapping.targets}
    ]
    exact = [name for name in named if spaced.startswith(name.replace("_", " ")) and len(named) == 1]
    for candidates in (exact, [name for name in named if name in fitting][:1], fitting, named[:1]):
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
    if unknown := sorted({*mapping.targets, *mapping.scale, *mapping.values} - set(ours)):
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
    if mapping.wide or (mapping.wide is None and set(missing) == {spec.wide_by, spec.observed}):
        if not spec.wide_by:
            raise notes.refusal(f"a file of {spec.table.name} cannot be wide.")
        if isinstance(mapping.wide, list):
            wide = [header.position(name, notes) for name in mapping.wide]
        else:
            wide = [i for i, name in enumerate(header.names) if name and i not in positions.values()]
    if missing := [column for column in missing if not wide or column not in (spec.wide_by, spec.observed)]:
        raise notes.refusal(
            f"{spec.table.name} needs the column {', '.join(missing)}. Give --column {missing[0]}=THEIRS "
            f"or --set {missing[0]}=VALUE. {header.listing}",
            header.line,
        )
    return Columns(positions, wide)
