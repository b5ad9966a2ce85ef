"""Cells that a mapping makes: joined from several columns, cut out of one, or taken from the file's name."""

import re
from collections.abc import Callable
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Ints
from indexmill.inputs.cells import Parser, each_spelling, flags, is_nothing, tidy
from indexmill.inputs.grid import Block
from indexmill.inputs.mapping import Mapping, template_parts
from indexmill.inputs.notes import Notes

_DATE_IN_A_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")


def joined(template: str, block: Block, position: Callable[[str], int], parser: Parser) -> pa.Array:
    """Empty in a row where any part is."""
    parts = []
    for text, column, date_pattern in template_parts(template):
        parts.append(pa.repeat(text, len(block.lines)))
        if column and date_pattern:
            days = parser.column("date", pa.date32(), block.columns[position(column)], block.lines, column)
            parts.append(
                pa.array([day and day.strftime(date_pattern) for day in days.to_pylist()], pa.string())
            )
        elif column:
            parts.append(each_spelling(block.columns[position(column)], _text_or_none, pa.string()))
    return pc.binary_join_element_wise(*parts, "").fill_null("")


def _text_or_none(cell: str) -> str | None:
    text = tidy(cell)
    return None if is_nothing(text) and not text.isalpha() else text


def extracted(pattern: str, cells: pa.Array, lines: Ints, label: str, parser: Parser) -> pa.Array:
    """What the pattern's first group matches. Arrow's engine takes linear time, whatever the pattern."""
    texts = each_spelling(cells, tidy, pa.string())
    is_amiss = flags(pc.invert(pc.match_substring_regex(texts, pattern))) & flags(pc.not_equal(texts, ""))
    parser.refuse_rows(is_amiss, lines, label, f"it does not match the mapping's pattern {pattern}.")
    found = pc.replace_substring_regex(texts, f"^.*?(?:{pattern}).*$", r"\1")
    return pc.if_else(is_amiss, "", found)


def with_date_of_name(mapping: Mapping, notes: Notes) -> Mapping:
    """The mapping, with the date in the file's name as a constant."""
    if not mapping.dated_by_name:
        return mapping
    try:
        (day,) = {
            date(int(y), int(m), int(d))
            for y, _, m, d in _DATE_IN_A_NAME.findall(notes.file.rpartition("/")[2])
        }
    except ValueError:
        raise notes.refusal(
            "its name must hold one date, as 2024-01-31 or 20240131. "
            f"Rename it, or give --set {mapping.dated_by_name[0]}=DATE."
        ) from None
    notes.add(f"took {day} from its name.")
    constants = mapping.constants | dict.fromkeys(mapping.dated_by_name, str(day))
    return mapping.model_copy(update={"constants": constants, "dated_by_name": []})
