"""From a rulebook's id or file to its validated settings."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from indexmill.core.errors import InvalidInput
from indexmill.rulebooks.faults import describe
from indexmill.rulebooks.model import Rulebook
from indexmill.rulebooks.registry import family_names, family_type
from indexmill.rulebooks.settings import ID_PATTERN, merged
from indexmill.rulebooks.yaml_file import MAX_BYTES, line_of, read_yaml

SHIPPED_FOLDER = Path(__file__).with_name("shipped")
MAX_EXTENDS = 20
_SUFFIXES = (".yml", ".yaml")
_NOT_INHERITED = ("name", "identifiers")
_GIVEN = "The rulebook"
_ID_LINE = re.compile(r"""^id: +["']?([\w-]+)""", re.MULTILINE)


def rulebook_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix in _SUFFIXES)


def find_file(name: str, folder: Path | None = None, skip: Sequence[Path] = ()) -> Path | None:
    """The file of the rulebook with this id: the user's in `folder`, else a shipped one."""
    own = files_by_id(folder).get(name, []) if folder else []
    claiming = [path for path in own if path.resolve() not in skip]
    if len(claiming) > 1:
        raise InvalidInput(f"{claiming[0]} and {claiming[1]} both have the id {name}.")
    return next(iter(claiming + [p for p in rulebook_files(SHIPPED_FOLDER) if p.stem == name]), None)


def files_by_id(folder: Path) -> Mapping[str, list[Path]]:
    return _files_by_id(folder, _stamps(folder))


def _stamps(folder: Path) -> frozenset[tuple[str, int, int, int]]:
    """What changes when any file in the folder does."""
    found = set()
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):
                status = entry.stat()
                found.add((entry.name, status.st_ino, status.st_size, status.st_ctime_ns))
    return frozenset(found)


@lru_cache(maxsize=8)
def _files_by_id(folder: Path, stamps: frozenset[object]) -> dict[str, list[Path]]:
    """Kept, or finding each of 200 rulebooks would read every one of them."""
    found: dict[str, list[Path]] = {}
    for path in rulebook_files(folder):
        found.setdefault(_id_in(path), []).append(path)
    return found


def is_path(name: str) -> bool:
    return name.endswith(_SUFFIXES) or "/" in name


@dataclass(frozen=True)
class Chain:
    """A rulebook's own settings, then those of each that it extends."""

    documents: list[dict[str, Any]]
    files: list[Path]
    """Those of the last documents: settings that were given as a dict have none."""

    def resolved(self, release: Mapping[str, Any] | None = None) -> Rulebook:
        """With an earlier `release`, its shipped rulebook or its defaults stand in for today's."""
        documents = list(self.documents)
        if release and self.files and self.files[-1].parent == SHIPPED_FOLDER:
            documents[-1] = release["shipped"].get(self.files[-1].stem, documents[-1])
        elif release:
            documents.append(release["defaults"].get(documents[-1].get("family"), {}))
        settings: dict[str, Any] = {}
        for document in reversed(documents):
            # An index must not pass for its parent.
            settings = merged({k: v for k, v in settings.items() if k not in _NOT_INHERITED}, document)
        return validated(settings, self.files if len(self.files) == len(self.documents) else _GIVEN)


def load_rulebook(name: str | Path, folder: Path | None = None) -> Rulebook:
    """Read a rulebook by id or path. `folder` holds the user's own, which `extends` can name by id."""
    return read_chain(name, folder).resolved()


def read_chain(name: str | Path | dict[str, Any], folder: Path | None) -> Chain:
    """A dict has the keys of a rulebook file."""
    files = [] if isinstance(name, dict) else [_locate(str(name), Path(), folder, [])]
    documents = [dict(name) if isinstance(name, dict) else read_yaml(files[0])]
    own = files[0] if files else _GIVEN
    if "id" not in documents[0]:
        raise InvalidInput(f"{own}: a rulebook needs an `id` of its own.")
    while (parent := documents[-1].pop("extends", None)) is not None:
        read = [path.resolve() for path in files]
        try:
            path = _locate(str(parent), files[-1].parent if files else Path(), folder, read)
        except InvalidInput as error:
            hint = f" To start from that family, write `family: {parent}`." * (parent in family_names())
            place = _place(files[-1:] or _GIVEN, ("extends",))
            raise InvalidInput(f"{place}: extends: {error}{hint}") from None
        if path.resolve() in read or len(files) > MAX_EXTENDS:
            raise InvalidInput(f"{own}: `extends` goes round in a circle, or over {MAX_EXTENDS} deep.")
        files.append(path)
        documents.append(read_yaml(path))
    return Chain(documents, files)


def validated(settings: dict[str, Any], files: Sequence[Path] | str = "The stored rulebook") -> Rulebook:
    """Validate resolved settings. `files` are searched for the line at fault; text names their source."""
    try:
        model = family_type(settings.get("family")).rulebook_type
    except InvalidInput as error:
        raise InvalidInput(f"{_place(files, ('family',))}: {error}") from None
    try:
        return model.model_validate(settings)
    except ValidationError as error:
        faults = [f"{_place(files, fault['loc'])}: {describe(fault, model)}" for fault in error.errors()]
        raise InvalidInput("\n".join(faults)) from None


def _id_in(path: Path) -> str:
    """A broken file keeps its id, or an older or shipped rulebook of that id would be used in its place."""
    try:
        claimed = read_yaml(path).get("id")
        return claimed if isinstance(claimed, str) and re.fullmatch(ID_PATTERN, claimed) else path.stem
    except InvalidInput:
        with suppress(OSError), path.open(encoding="utf-8-sig", errors="replace") as file:
            if found := _ID_LINE.search(file.read(MAX_BYTES)):
                return found[1]
        return path.stem


def _locate(name: str, relative_to: Path, folder: Path | None, skip: Sequence[Path]) -> Path:
    if is_path(name):
        return relative_to / name
    path = find_file(name, folder, skip)
    if path is None:
        known = [_id_in(p) for p in (rulebook_files(folder) if folder else [])]
        known += [p.stem for p in rulebook_files(SHIPPED_FOLDER)]
        if (headline := name.partition(".")[0]) in known:
            raise InvalidInput(
                f"No rulebook has the id {name!r}. Give {headline}, which has its sub-indices too."
            )
        ids = ", ".join(dict.fromkeys(known))
        raise InvalidInput(f"No rulebook has the id {name!r}. Give a YAML file, or one of: {ids}.")
    return path


def _place(files: Sequence[Path] | str, keys: tuple[str | int, ...]) -> str:
    if isinstance(files, str):
        return files
    for length in range(len(keys), 0, -1):
        for path in files:
            if line := line_of(path, keys[:length]):
                return f"{path}, line {line}"
    return str(files[0])
