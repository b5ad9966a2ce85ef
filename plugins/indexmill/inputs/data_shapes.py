"""Telling a row of data from a header by its cells: data holds numbers and dates, and a header words."""

import re
from collections.abc import Sequence

from indexmill.inputs.cells import is_nothing, tidy

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_FIGURE = re.compile(
    rf"[-+($€£]*[.,]?\d[-+\d.,/:'() %TZE]*|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}}", re.I
)


def figures_in(cells: Sequence[str]) -> set[int]:
    """The positions of the cells that are numbers or dates."""
    return {i for i, cell in enumerate(cells) if _FIGURE.fullmatch(tidy(cell))}


def heads(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row has a word above a figure."""
    figures = figures_in(row)
    return any(i < len(row) and i not in figures and not is_nothing(tidy(row[i])) for i in figures_in(below))
