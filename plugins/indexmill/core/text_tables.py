"""Small tables as lines of plain text, for logs, notices and forms."""

from collections.abc import Iterable, Sequence


def one_line(text: str) -> str:
    """So that nobody's words can pass for another line."""
    return "".join(c if c.isprintable() else " " for c in text)


def aligned(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """No line at all if there are no rows."""
    cells = [[one_line("" if cell is None else str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells] if cells[1:] else []


def figure(value: float | None, form: str = "g") -> str:
    return "" if value is None or value != value else format(value, form)
