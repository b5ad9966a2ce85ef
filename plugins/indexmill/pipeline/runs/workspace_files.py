"""The user's own logic in the workspace, which a run pins as text."""

import os
from collections.abc import Collection, Iterator
from pathlib import Path

from indexmill.core.errors import InvalidInput
from indexmill.store.workspace import Workspace

_LEFT_BY_TOOLS = ("target", "logs", "__pycache__")


def files_to_pin(workspace: Workspace, folder: str, suffixes: Collection[str]) -> dict[str, str]:
    """The text of a folder's files of these kinds, by their paths from the workspace's top."""
    return {
        path.relative_to(workspace.home).as_posix(): _text_of(path)
        for path in sorted(_files_under(workspace.home / folder))
        if path.suffix.lower() in suffixes
    }


def _files_under(top: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InvalidInput(f"Cannot read {error.filename}: {error.strerror}.")

    # A link to a folder that has gone is an error, not an empty folder.
    if not os.path.lexists(top):
        return
    for folder, folders, names in os.walk(top, onerror=refuse, followlinks=True):
        left_out = _LEFT_BY_TOOLS if folder == str(top) else ()
        folders[:] = [name for name in folders if not name.startswith(".") and name not in left_out]
        yield from (Path(folder, name) for name in names if not name.startswith((".", "~$")))


def _text_of(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig")
    except OSError as error:
        raise InvalidInput(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InvalidInput(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
