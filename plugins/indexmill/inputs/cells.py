"""From cells to typed columns. Plain numbers are cast whole; all else is parsed once per spelling."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Bools, Ints
from indexmill.inputs import dates, numbers, words
from indexmill.inputs.grid import NUMBER_CELL, as_text
from indexmill.inputs.mapping import DAY_FIRST, MONTH_FIRST, Mapping
from indexmill.inputs.notes import Notes
from indexmill.inputs.specs import IDENTIFIERS, NEVER_THOUSANDS, PERCENT_WORTH, PRICES, WORDS
from indexmill.store.input_tables import PERPETUAL

_NOTHING = re.compile(
    r"|\.|:|-{1,3}|\u2013|\u2014|n/?a|n\.a\.?|nan|nat|null|none|nd|<na>|\\n|#n/?a\b.*", re.I
)
_INVISIBLE = str.maketrans(dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\x1a" + NUMBER_CELL))
_PLAIN_NUMBERS = {"point": r"^-?\d+(\.\d+)?$", "comma": r"^-?\d+(,\d+)?$", None: r"^-?\d+$"}
_MAY_BE_ANY_WORD = ("country", "issuer", "entity", "value")
_REMEMBERED_SPELLINGS = 500_000
_FAULTS_KEPT = 11


def tidy(cell: str) -> str:
    """A cell without stray spacing, or the wrapping that makes a spreadsheet keep it as text."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    text = " ".join(cell.split())
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def is_nothing(text: str) -> bool:
    """Whether a tidied cell is empty, or says that it has no value."""
    return bool(_NOTHING.fullmatch(text))


def each_spelling(cells: pa.Array, convert: Callable[[str], Any], kind: pa.DataType) -> pa.Array:
    encoded = as_text(cells).dictionary_encode()
    return pa.array([convert(cell) for cell in encoded.dictionary.to_pylist()], kind).take(encoded.indices)


def scaled_column(values: pa.Array, factor: float) -> pa.Array:
    encoded = values.dictionary_encode()
    distinct = [numbers.scaled(value, factor) for value in encoded.dictionary.to_pylist()]
    return pa.array(distinct, pa.float64()).take(encoded.indices)


def flags(mask: pa.Array | pa.ChunkedArray) -> Bools:
    return np.asarray(mask.fill_null(False), dtype=np.bool_)


def is_among(cells: pa.Array, values: list[str]) -> Bools:
    wanted = {tidy(value).casefold() for value in values}
    return flags(each_spelling(cells, lambda cell: tidy(cell).casefold() in wanted, pa.bool_()))


@dataclass
class Parser:
    """Parses one file's cells. A doubtful date or number is settled by the rest of the file, or refused."""

    mapping: Mapping
    notes: Notes
    survey: Callable[[pa.DataType], Iterator[pa.Array]]
    """The cells of every column of a type, from the top of the file."""
    small_numbers: Callable[[], Iterator[tuple[str, pa.Array]]]
    """The name and cells of each column that never holds thousands."""
    point_is_usual: bool
    faults: list[tuple[int, str, str]] = field(default_factory=list)
    _seen: dict[str, dict[str, Any]] = field(default_factory=dict)

    @cached_property
    def date_order(self) -> str | None:
        if self.mapping.date_format in (DAY_FIRST, MONTH_FIRST):
            return self.mapping.date_format
        order = self._first_shown(pa.date32(), r"^\D*\d\d?\D", dates.order_shown_by)
        if order:
            self.notes.add(f"dates are {order}.")
        return order

    @cached_property
    def _may_be_year_first(self) -> bool:
        texts: set[str] = set()
        for cells in self.survey(pa.date32()):
            texts.update(map(tidy, as_text(cells).unique().to_pylist()))
        return dates.may_be_year_first(texts)

    @cached_property
    def decimal_mark(self) -> str | None:
        shown = self.mapping.decimal or self._first_shown(pa.float64(), "[.,]", numbers.mark_shown_by)
        return shown or self._mark_by_size()

    def _mark_by_size(self) -> str | None:
        """A cell such as 99,625 settles the mark where it cannot be thousands."""
        marks = "," if self.point_is_usual else ".,"
        for name, cells in self.small_numbers():
            # 1,234 could be the price of 1,000 of face.
            doubtful = rf"^\s*-?[1-9]\d{{{int(name in PRICES)},2}}[{marks}]\d{{3}}\s*%?\s*$"
            if pa.types.is_string(cells.type) and (
                found := cells.filter(pc.match_substring_regex(cells, doubtful))
            ):
                text = tidy(found[0].as_py())
                mark = "comma" if "," in text else "point"
                self.notes.add(f"read with a decimal {mark}, since a {name} of {text} cannot be thousands.")
                return mark
        return None

    def _first_shown(self, kind: pa.DataType, hint: str, shown_by: Callable[[str], str | None]) -> str | None:
        for cells in self.survey(kind):
            if pa.types.is_string(cells.type):
                for cell in cells.filter(pc.match_substring_regex(cells, hint)).unique().to_pylist():
                    if not cell.startswith(NUMBER_CELL) and (shown := shown_by(tidy(cell))):
                        return shown
        return None

    def refuse_rows(self, rows: Bools, lines: Ints, label: str, cause: str) -> None:
        self.faults += [(int(line), label, cause) for line in lines[rows][:_FAULTS_KEPT]]

    def column(self, name: str, kind: pa.DataType, cells: pa.Array, lines: Ints, label: str) -> pa.Array:
        """Cells that cannot be read become nulls, and are added to `faults` under `label`."""
        if name == "tenor":
            cells = each_spelling(cells, _tenor_in_years, pa.string())
        if pa.types.is_floating(kind):
            return self._numbers(name, cells, lines, label)
        cells = as_text(cells)
        if name in IDENTIFIERS:
            stored_as_number = lines[flags(pc.starts_with(cells, NUMBER_CELL))]
            self.notes.add(
                f"{label} is stored as a number, and may have lost zeros.", stored_as_number, warn=True
            )
        return self._distinct(name, kind, cells, lines, label, self._parser_of(name, kind))

    def ratings(self, agencies: pa.Array, cells: pa.Array, lines: Ints, label: str) -> pa.Array:
        parsed = pa.nulls(len(cells), pa.string())
        for agency in agencies.drop_null().unique().to_pylist():
            own = pc.if_else(pc.equal(agencies, agency).fill_null(False), as_text(cells), "")

            def parse(text: str, line: int, agency: str = agency) -> str:
                return words.rating(agency, text)

            parsed = pc.coalesce(parsed, self._distinct(agency, pa.string(), own, lines, label, parse))
        return parsed

    def _parser_of(self, name: str, kind: pa.DataType) -> Callable[[str, int], Any]:
        def parse(text: str, line: int) -> Any:
            if pa.types.is_date(kind):
                return self._date(name, text, line)
            if name == "value" and (self.mapping.decimal == "comma" or not self.point_is_usual):
                # An attribute is text, but one that is a number is stored with a point.
                return re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", text)
            if name not in WORDS:
                return _whole_number(text) if pa.types.is_integer(kind) else text
            value = WORDS[name](text)
            if name in IDENTIFIERS and words.fails_check_digit(text):
                self.notes.add(
                    f"{name} looks like an ISIN or CUSIP, but fails its check digit.", [line], warn=True
                )
            return value

        return parse

    def _date(self, name: str, text: str, line: int) -> Any:
        if name == "maturity" and dates.means_no_maturity(text):
            return PERPETUAL
        pattern = self.mapping.date_format if "%" in (self.mapping.date_format or "") else None
        day = (dates.parse_month if name == "month" else dates.parse_date)(
            text, lambda: self.date_order, pattern
        )
        if not pattern and dates.has_short_year(text):
            self.notes.add("two-digit years are read as 1970 to 2069.", [line], warn=True)
            if not self.mapping.date_format and name != "month" and self._may_be_year_first:
                raise ValueError(
                    "could start with its year. Give --date-format day-first, or a pattern such as %y-%m-%d"
                )
        return day

    def _distinct(
        self,
        name: str,
        kind: pa.DataType,
        cells: pa.Array,
        lines: Ints,
        label: str,
        parse: Callable[[str, int], Any],
    ) -> pa.Array:
        encoded = cells.dictionary_encode()
        spellings = encoded.dictionary.to_pylist()
        seen = self._seen.setdefault(name, {})
        if len(seen) > _REMEMBERED_SPELLINGS:
            seen.clear()
        if unseen := [code for code, cell in enumerate(spellings) if cell not in seen]:
            first_lines = np.empty(len(spellings), np.int64)
            first_lines[np.asarray(encoded.indices)[::-1]] = lines[::-1]
            for code in unseen:
                text, line = tidy(spellings[code]), int(first_lines[code])
                # NA is Namibia, and may be a ticker or an attribute's region.
                is_value = not is_nothing(text) or (
                    text.isalpha() and name in _MAY_BE_ANY_WORD and pa.types.is_string(kind)
                )
                try:
                    seen[spellings[code]] = parse(text, line) if is_value else None
                except ValueError as error:
                    self.faults.append((line, label, f"{text[:80]!r} {error}."))
        return pa.array([seen.get(cell) for cell in spellings], kind).take(encoded.indices)

    def _numbers(self, name: str, cells: pa.Array, lines: Ints, label: str) -> pa.Array:
        values = (
            cells if pa.types.is_floating(cells.type) else self._numbers_in_text(name, cells, lines, label)
        )
        self.refuse_rows(flags(pc.is_inf(values)), lines, label, "the number is not finite.")
        return pc.if_else(pc.is_finite(values), values, None)

    def _numbers_in_text(self, name: str, cells: pa.Array, lines: Ints, label: str) -> pa.Array:
        mark = self.decimal_mark
        is_plain = pc.match_substring_regex(
            cells, _PLAIN_NUMBERS[mark or ("point" if self.point_is_usual else None)]
        )
        is_stored = pc.starts_with(cells, NUMBER_CELL)
        plain = pc.if_else(
            is_plain, pc.replace_substring(cells, ",", ".") if mark == "comma" else cells, None
        )
        if is_stored.true_count:
            is_stored = pc.match_substring_regex(cells, rf"^{NUMBER_CELL}-?(\d+(\.\d+)?([eE][-+]?\d+)?|inf)$")
            plain = pc.if_else(is_stored, pc.utf8_ltrim(cells, NUMBER_CELL), plain)
        values = plain.cast(pa.float64())
        if not values.null_count:
            return values

        others = pc.if_else(values.is_null(), cells, "")
        is_percent = pc.starts_with(others, NUMBER_CELL)
        for chosen, its_mark in ((is_percent, "point"), (pc.invert(is_percent), mark)):
            if chosen.true_count:
                parse = partial(self._number, name, its_mark)
                parsed = self._distinct(
                    name, pa.float64(), pc.if_else(chosen, others, ""), lines, label, parse
                )
                values = pc.coalesce(values, parsed)
        return values

    def _number(self, name: str, mark: str | None, text: str, line: int) -> float:
        # Another cell's mark is too weak a reason to read a price of 99,125 as ninety-nine thousand.
        if mark and name in NEVER_THOUSANDS and not self.mapping.decimal:
            numbers.refuse_bare_thousands(text, mark)
        assumed = "point" if self.point_is_usual and "," not in text else None
        worth = PERCENT_WORTH.get(name, 1)
        return numbers.parse_number(text, mark or assumed, is_price=name in PRICES, percent=worth)


def _tenor_in_years(cell: str) -> str:
    """A cell such as `6M` or `10 Yr` as a number. Any other is left as it is."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:(m|mos?|months?)|y|yrs?|years?)", tidy(cell), re.I)
    return f"{NUMBER_CELL}{float(match[1]) / (12 if match[2] else 1)}" if match else cell


def _whole_number(text: str) -> int:
    if not (match := re.fullmatch(r"(-?\d{1,6})(?:[.,]0{1,2})?", text)):
        raise ValueError("is not a whole number")
    return int(match[1])
