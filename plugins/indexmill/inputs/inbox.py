"""The inbox: a folder into which files are dropped, and which every index's night shares.

Each file is loaded alone, so that a bad one spoils no other, and is then moved to `loaded/` or `rejected/`.
Every step is a rename and a repeated load changes nothing, so a sweep that is killed loses nothing.
"""

import json
import logging
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import select

from indexmill.core.errors import IndexmillError, InvalidInput, Unsupported
from indexmill.core.files import is_full_disk, sha256_of, written_aside
from indexmill.engine.contract import Family
from indexmill.inputs.unpacking import is_data_file
from indexmill.store.locks import workspace_lock
from indexmill.store.schema import loads
from indexmill.store.workspace import Workspace

if TYPE_CHECKING:
    from indexmill.inputs.cut_files import Sender

log = logging.getLogger(__name__)

SETTLE_VARIABLE = "INDEXMILL_INBOX_SETTLE_SECONDS"
_DEFAULT_SETTLE_SECONDS = 30
_MAX_ATTEMPTS = 3
_LOADS_RECALLED = 5000
_MAX_NAME_BYTES = 230
"""A longer name leaves no room for the name of its note."""


@dataclass(frozen=True)
class Rejection:
    name: str
    error: str


def seconds_setting(variable: str, default: int) -> int:
    setting = os.environ.get(variable) or str(default)
    if not setting.isdecimal():
        raise InvalidInput(f"{variable} must be a whole number of seconds, not {setting!r}.")
    return int(setting)


class Inbox:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.folder = workspace.home / "inbox"
        self._loading, self._loaded, self._rejected = (
            self.folder / name for name in (".loading", "loaded", "rejected")
        )

    @property
    def outcome_folders(self) -> list[Path]:
        return [self._loaded, self._rejected]

    def arrivals(self) -> dict[str, bool]:
        """The files still to load, oldest first, and whether each has been left alone for long enough."""
        # Unlike the time of modification, which a copy can keep, ctime is when it last changed here.
        still_since = time.time() - seconds_setting(SETTLE_VARIABLE, _DEFAULT_SETTLE_SECONDS)
        found = sorted((status.st_ctime, path.name) for path, status in _data_files(self.folder))
        return {name: changed <= still_since for changed, name in found}

    def unloaded_names(self) -> set[str]:
        """The arrivals, and the file that a sweep has in hand."""
        return {*self.arrivals(), *(path.name for path, _ in _data_files(self._loading))}

    def loaded_names(self) -> set[str]:
        """Also those loaded by `indexmill load`, and repeats, of which the catalog knows nothing."""
        with self._workspace.catalog.read() as connection:
            names = {row.name.split("/")[0] for row in connection.execute(select(loads.c.name))}
        return names | {path.name for path, _ in _data_files(self._loaded)}

    def rejections(self) -> list[Rejection]:
        """The rejected files that nobody has removed, and that no good file of the same name has followed."""
        return [
            Rejection(path.name, _read_note(path).get("error", "It was put among the rejected by hand."))
            for path, _ in _data_files(self._rejected)
        ]

    def awaited(self, family: Family[Any], days: Sequence[date]) -> list[str]:
        """What keeps these days from being calculated, among the files that the rulebook names."""
        operations = family.rulebook.operations
        required = _patterns(operations.wait_for, (day for day in days if family.calendar.is_open(day)))
        own = required + _patterns(operations.optional_files, days)
        if not own:
            return []
        # In the order in which a file moves, so that one in flight is seen twice rather than never.
        unloaded, loaded, rejections = self.unloaded_names(), self.loaded_names(), self.rejections()
        known = unloaded | loaded | {rejection.name for rejection in rejections}
        absent = [pattern for pattern in required if not any(_matches(name, [pattern]) for name in known)]
        return [
            *(f"{pattern} has not arrived." for pattern in absent),
            *(f"{name} is still arriving." for name in sorted(unloaded) if _matches(name, own)),
            *(f"{r.name} was rejected: {r.error}" for r in rejections if _matches(r.name, own)),
        ]

    def sweep(self, on_rejection: Callable[[Rejection], object]) -> list[str]:
        """Load each file that has settled, in the order of arrival, and give the names of the bad ones."""
        rejected = []
        with self._alone():
            for path in self._claimed():
                if error := self._load(path):
                    # Told before it is moved, so that a crash repeats the notice instead of losing it.
                    on_rejection(Rejection(path.name, error))
                    rejected.append(path.name)
                self._put_away(path, error)
        return rejected

    @contextmanager
    def _alone(self) -> Iterator[None]:
        self._loading.mkdir(parents=True, exist_ok=True)
        with workspace_lock(self._workspace, self.folder / ".lock"):
            yield

    def _claimed(self) -> Iterator[Path]:
        """Each file is moved aside first, so that a new one of the same name is never taken for it."""
        yield from (path for path, _ in _data_files(self._loading))
        self._take_back_grown_files()
        for name in self.arrivals():
            # Asked again, since the files before it took time.
            if self.arrivals().get(name):
                with suppress(FileNotFoundError):
                    (self.folder / name).rename(self._loading / name)
                    yield self._loading / name

    def _take_back_grown_files(self) -> None:
        """A sender that stalled for longer than the settling time writes on to the file that was moved."""
        for path, status in (*_data_files(self._loaded), *_data_files(self._rejected)):
            has_grown = _read_note(path).get("bytes", status.st_size) != status.st_size
            if has_grown and not (self.folder / path.name).exists():
                log.warning("%s changed after it was read, so it is read again.", path.name)
                path.rename(self.folder / path.name)
                _note_of(path).unlink()

    def _load(self, path: Path) -> str | None:
        """What is wrong with the file, if anything. A fault that is not the file's is raised."""
        from indexmill.inputs.loading import load_files
        from indexmill.inputs.mapping import SavedMappings

        # A broken mapping fails every load, and is no reason to reject this file.
        SavedMappings(self._workspace.home / "mappings")
        attempts, size = _read_note(path).get("attempts", 0), path.stat().st_size
        if attempts >= _MAX_ATTEMPTS:
            return f"Loading {path.name} was cut short {attempts} times. It may need more memory."
        _write_note(path, {"bytes": size, "attempts": attempts + 1})
        try:
            self._require_whole(path)
            for report in load_files(self._workspace, [path], sender=self._sender_of(path)):
                counts = f"{report.new} new and {report.changed} changed rows of {report.table}"
                log.info("%s is load %s: %s.", report.file, report.load_id, counts)
        except Exception as error:
            # A user's cell can be quoted in an InvalidInput, so its words say nothing about the disk.
            if isinstance(error, InvalidInput | Unsupported):
                return str(error)
            if isinstance(error, IndexmillError | OSError) or is_full_disk(error):
                _note_of(path).unlink()
                raise
            # Left in place, a file that trips the reader would stop every index, every night.
            log.exception("Reading %s failed.", path.name)
            return f"{path.name} could not be read: {error!r}"
        return None

    def _require_whole(self, path: Path) -> None:
        if not os.access(path, os.R_OK):
            raise InvalidInput(f"{path.name} cannot be read by the user that Airflow runs as.")
        checksum = self._checksum_of(path)
        if checksum.is_file() and sha256_of(path).encode() not in checksum.read_bytes().lower():
            raise InvalidInput(f"{path.name} does not match {checksum.name}: it is incomplete or damaged.")

    def _sender_of(self, path: Path) -> "Sender":
        from indexmill.inputs.cut_files import Sender

        if self._checksum_of(path).is_file():
            return Sender.VOUCHES
        newest_first = select(loads.c.name, loads.c.sha256).order_by(loads.c.id.desc()).limit(_LOADS_RECALLED)
        with self._workspace.catalog.read() as connection:
            rows = connection.execute(newest_first).all()
        earlier = next((row.sha256 for row in rows if _undated(row.name) == _undated(path.name)), None)
        ends_last_line = earlier and _ends_in_line_break(self._workspace.original(earlier))
        return Sender.ENDS_LAST_LINE if ends_last_line else Sender.UNKNOWN

    def _checksum_of(self, path: Path) -> Path:
        return self.folder / f"{path.name}.sha256"

    def _put_away(self, path: Path, error: str | None) -> None:
        earlier = self._rejected / path.name
        if earlier.exists():
            # The workspace keeps the original of a loaded file, but of a rejected one this is the only copy.
            (self._rejected / "replaced").mkdir(exist_ok=True)
            earlier.rename(self._rejected / "replaced" / f"{time.time_ns()}-{path.name}")
            _note_of(earlier).unlink(missing_ok=True)
        target = (self._rejected if error else self._loaded) / path.name
        _write_note(target, {"bytes": _read_note(path)["bytes"]} | ({"error": error} if error else {}))
        # The note goes first, lest the next file of this name inherit its attempts.
        _note_of(path).unlink()
        path.rename(target)
        if not error and not (self.folder / path.name).exists():
            self._checksum_of(path).unlink(missing_ok=True)


def _undated(name: str) -> str:
    return re.sub(r"[\d_ -]", "", name.lower())


def _ends_in_line_break(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        file.seek(-2, os.SEEK_END)
        return file.read().rstrip(b"\0").endswith(b"\n")
    return False


def _patterns(templates: Sequence[str], days: Iterable[date]) -> list[str]:
    return sorted({day.strftime(template) for day in days for template in templates})


def _matches(name: str, patterns: list[str]) -> bool:
    return any(fnmatchcase(name.lower(), pattern.lower()) for pattern in patterns)


def _data_files(folder: Path) -> list[tuple[Path, os.stat_result]]:
    found = []
    for path in sorted(folder.glob("*")):
        # Another process may move it at any moment.
        with suppress(FileNotFoundError):
            is_ours = is_data_file(path.name) and len(os.fsencode(path.name)) <= _MAX_NAME_BYTES
            if is_ours and path.is_file() and not path.is_symlink():
                found.append((path, path.stat()))
    return found


def _note_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.json")


def _read_note(path: Path) -> dict[str, Any]:
    try:
        return json.loads(_note_of(path).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}


def _write_note(path: Path, note: dict[str, Any]) -> None:
    with written_aside(_note_of(path)) as aside:
        aside.write_text(json.dumps(note, indent=2) + "\n")
