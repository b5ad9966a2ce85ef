"""The files that an index's users receive."""

from datetime import date
from pathlib import Path

from indexmill.core.progress import Progress, silent
from indexmill.results.publication.editions import day_files
from indexmill.store.workspace import Workspace

__all__ = ["day_files", "issue_files"]


def issue_files(
    workspace: Workspace,
    rulebook_id: str,
    days: tuple[date, date] | None = None,
    progress: Progress = silent,
) -> list[Path]:
    """Write what the index's publications still owe, and give the new files.

    With `days`, the first and last of a range, also write those days' files where they are not there.
    """
    # Imported here because `status` reads this package's `editions`, and must start quickly.
    from indexmill.results.publication.issuing import issue

    return issue(workspace, rulebook_id, days, progress)
