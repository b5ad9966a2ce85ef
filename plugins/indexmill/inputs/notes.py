"""What the reader has to say about one file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from indexmill.core.arrays import Ints
from indexmill.core.errors import InvalidInput

_FAULTS_SHOWN = 10


@dataclass
class Notes:
    """Remarks are gathered by wording, so that a million like rows give one line."""

    file: str
    _found: dict[tuple[str, bool], tuple[int, int]] = field(default_factory=dict)

    def add(self, text: str, lines: Sequence[int] | Ints | None = None, *, warn: bool = False) -> None:
        """A remark on the file, or on `lines` if there are any."""
        if lines is None:
            self._found[text, warn] = (0, 0)
        elif len(lines):
            first, count = self._found.get((text, warn), (int(lines[0]), 0))
            self._found[text, warn] = (first, count + len(lines))

    def texts(self, *, warnings: bool) -> list[str]:
        return [
            f"{self.file}{_where(*lines)}: {text}"
            for (text, is_warning), lines in self._found.items()
            if is_warning == warnings
        ]

    def refusal(self, cause: str, line: int = 0) -> InvalidInput:
        return InvalidInput(f"{self.file}{_where(line, bool(line))}: {cause}")

    def bad_rows(self, faults: Sequence[tuple[int, str, str]]) -> InvalidInput:
        """Each fault is a line, a column and a cause."""
        shown = sorted(faults)[:_FAULTS_SHOWN]
        texts = [f"{self.file}, line {line}, column {column}: {cause}" for line, column, cause in shown]
        return InvalidInput("\n".join(texts + ["... and more."] * (len(faults) > len(shown))))


def _where(first: int, count: int) -> str:
    return "" if not count else f", line {first}" + (f" and {count - 1:,} more" if count > 1 else "")
