"""Telling a text file that was cut inside its last cell from one that only lacks a final line break.

The last cell is compared with those above it. What no sound file would hold is refused, and what is merely
short is warned of.
"""

import re
from dataclasses import dataclass
from enum import Enum
from statistics import median

from indexmill.inputs.cells import tidy
from indexmill.inputs.grid import Block
from indexmill.inputs.notes import Notes

_ROWS_COMPARED = 1000
_ROWS_FOR_A_PATTERN = 3
_ROWS_FOR_A_RULE = 30
_NUMBER = re.compile(r"[-+$€£]{0,2}(?P<whole>\d(?:[\d.,' ]*?\d)??)(?:[.,](?P<decimals>\d+))?%?")
_UNFINISHED = re.compile(r"[-+]?\d[\d.,']*([.,]|[eE][-+]?)")
_DATE = re.compile(r"\d+[-/.]\w+[-/.]\d+")


class Sender(Enum):
    """What is known of a file's end from outside it."""

    UNKNOWN = "unknown"
    ENDS_LAST_LINE = "ends_last_line"
    """Its previous file of this kind ended in a line break."""
    VOUCHES = "vouches"
    """The file matches a checksum."""


@dataclass(frozen=True)
class _Number:
    digits: int
    """Before the decimal mark."""
    decimals: str


def check_last_cell(block: Block, sender: Sender, notes: Notes) -> None:
    """For the last block of a file whose last row has no line break."""
    if sender is Sender.VOUCHES:
        return
    *above, last = map(tidy, block.columns[-1][-_ROWS_COMPARED:].to_pylist())
    line, filled = int(block.lines[-1]), [cell for cell in above if cell]
    is_short = _is_short(last, filled) if last else bool(above) and len(filled) == len(above)
    ending = f"the file ends in {last or 'an empty cell'!r} with no line break"
    if (last and _is_cut(last, filled)) or (is_short and sender is Sender.ENDS_LAST_LINE):
        raise notes.refusal(
            f"{ending}, which is shorter than the cells above, so it looks cut short. "
            "Get the file again, or if it is whole, add a line break at its end.",
            line,
        )
    if is_short or sender is Sender.ENDS_LAST_LINE:
        notes.add(
            f"{ending}, so it may be cut short. Check that value, and that no rows follow.", [line], warn=True
        )
    elif _number(last):
        notes.add(f"{ending}, and was taken to be whole.", [line])


def _number(cell: str) -> _Number | None:
    match = None if len(cell) > 60 or _DATE.fullmatch(cell) else _NUMBER.fullmatch(cell)
    return match and _Number(sum(map(str.isdigit, match["whole"])), match["decimals"] or "")


def _is_cut(last: str, above: list[str]) -> bool:
    numbers = list(filter(None, map(_number, above)))
    if _UNFINISHED.fullmatch(last) and len(numbers) == len(above):
        return True
    if len(above) < _ROWS_FOR_A_PATTERN:
        return False
    if all(map(_DATE.fullmatch, above)):
        # Only a leading zero shows that the column is padded to one width.
        is_padded = any(re.search(r"\b0\d\b", cell) for cell in above) or len(above) >= _ROWS_FOR_A_RULE
        return is_padded and len({*map(len, above)}) == 1 and len(last) < len(above[0])
    if not (number := _number(last)) or len(numbers) < _ROWS_FOR_A_PATTERN:
        return False
    places = {len(each.decimals) for each in numbers}
    is_padded = len(places) == 1 and any(each.decimals.endswith("0") for each in numbers)
    has_lost_decimals = len(number.decimals) < min(places)
    if has_lost_decimals and is_padded:
        return True
    lost_digits = (
        0 if number.decimals or last == "0" else min(each.digits for each in numbers) - number.digits
    )
    return lost_digits >= (1 if has_lost_decimals and len(numbers) >= _ROWS_FOR_A_RULE else 3)


def _is_short(last: str, above: list[str]) -> bool:
    numbers = list(filter(None, map(_number, above)))
    if not (number := _number(last)) or not numbers:
        return last not in above and any(cell.startswith(last) for cell in above)
    if len(number.decimals) < median(len(each.decimals) for each in numbers):
        return True
    return not number.decimals and number.digits < median(each.digits for each in numbers)
