"""One table among several in a file or a sheet: where it starts, and where the next one does."""

from collections.abc import Iterable, Sequence

from indexmill.inputs.cells import is_nothing, tidy
from indexmill.inputs.data_shapes import figures_in, heads
from indexmill.inputs.grid import name_key
from indexmill.inputs.notes import Notes


def first_line(lines: Iterable[str], title: str) -> int | None:
    """The first line that holds the title, in any case or spacing."""
    key = name_key(title)
    return next((line for line, text in enumerate(lines, 1) if key in name_key(text)), None)


def next_table(header: Sequence[str], rows: Iterable[tuple[int, Sequence[str]]], notes: Notes) -> int | None:
    """The line of the next table's first title, or of its header. `rows` are those below our own header.

    A blank line alone ends nothing: there must be another header, with a row of data below it.
    """
    own, last_data = _filled(header), 0
    words: list[tuple[int, Sequence[str]]] = []
    for line, cells in rows:
        if not (filled := _filled(cells)) or filled == own:
            continue
        if _is_all_words(filled):
            words += [(line, cells)] if last_data else []
            continue
        if words and len(_filled(words[-1][1])) > 1 and heads(words[-1][1], cells):
            # With no gap or title before it, it could be a damaged row.
            is_abrupt = words[-1][0] == last_data + 1
            notes.add("another table starts here, so the rest was not read.", [words[0][0]], warn=is_abrupt)
            return words[0][0]
        words, last_data = [], line
    return None


def _filled(cells: Sequence[str]) -> list[str]:
    return [text for cell in cells if (text := tidy(cell))]


def _is_all_words(cells: list[str]) -> bool:
    """Some publishers start every line with the number of its table."""
    cells = cells[1:] if len(cells[0]) == 1 and len(cells) > 1 else cells
    return not figures_in(cells) and not any(map(is_nothing, cells))
