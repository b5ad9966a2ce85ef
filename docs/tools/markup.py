"""Markdown that reads the same on GitHub and on the site."""

import re
from collections.abc import Iterable, Sequence


def as_text(words: str) -> str:
    """Help text on one line. Outside its code spans, nothing in it is taken for markup."""
    parts = " ".join(words.split()).split("`")
    parts[::2] = [re.sub(r"[*|\[]|(?<!\w)_", r"\\\g<0>", part).replace("<", "&lt;") for part in parts[::2]]
    return "`".join(parts)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    first, *rest = (f"| {' | '.join(cells)} |" for cells in (header, *rows))
    return "\n".join([first, "|---" * len(header) + "|", *rest])


def alternatives(words: Sequence[str]) -> str:
    *most, last = words
    return f"{', '.join(most)} or {last}" if most else last
