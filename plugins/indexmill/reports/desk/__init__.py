"""The operations desk's pages: the morning page with its exception queue, held days and proposals."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Visitor:
    """A signed-in person, and what the server lets them do with each rulebook's id."""

    name: str
    may_read: Callable[[str | None], bool]
    """None stands for what belongs to the whole workspace, such as rejected files."""
    may_propose: Callable[[str], bool]
    may_decide: Callable[[str], bool]
    form_token: str
    """Proves that a form came from one of these pages."""
