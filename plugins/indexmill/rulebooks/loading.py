"""From a rulebook's id or file to its validated settings."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from indexmill.core.errors import InvalidInput
from indexmill.rulebooks.faults import describe
from indexmill.rulebooks.model import Rulebook
from indexmill.rulebooks.registry import family_names, family_type
from indexmill.rulebooks.settings import merged
from indexmill.rulebooks.yaml_file import MAX_BYTES, line_of, read_yaml

SHIPPED_FOLDER = Path(__file__).with_name("shipped")
MAX_EXTENDS = 20
_SUFFIXES = (".yml", ".yaml")
_ID_LINE = re.compile(r"""^id: +["']?([\w-]+)""", re.MULTILINE)


def rulebook_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix in _SUFFIXES)


def find_file(name: str, folder: Path | None = None, skip: Sequence[Path] = ()) -> Path | None:
    """The file of the rulebook with this id: the user's in `folder`, else a shipped one."""
    own = [path for path in (rulebook_files(folder) if folder else []) if path.resolve() not in skip]
    claiming = [path for path in own if _id_in(path) == name]
    if len(claiming) > 1:
        raise InvalidInput(f"{claiming[0]} and {claiming[1]} both have the id {name}.")
    return next(iter(claiming + [p for p in rulebook_files(SHIPPED_FOLDER) if p.stem == name]), None)


def is_path(name: str) -> bool:
    return name.endswith(_SUFFIXES) or "/" in name


def load_rulebook(name: str | Path, folder: Path | None = None) -> Rulebook:
    """Read a rulebook by id or path. `folder` holds the user's own, which `extends` can name by id."""
    chain = [_locate(str(name), Path(), folder, [])]
    documents = [read_yaml(chain[0])]
    if "id" not in documents[0]:
        raise InvalidInput(f"{chain[0]}: a rulebook needs an `id` of its own.")
    while (parent := documents[-1].pop("extends", None)) is not None:
        try:
            path = _locate(str(parent), chain[-1].parent, folder, [p.resolve() for p in chain])
        except InvalidInput as error:
            hint = f" To start from that family, write `family: {parent}`." * (parent in family_names())
            raise InvalidInput(f"{_place(chain[-1:], ('extends',))}: extends: {error}{hint}") from None
        if path.resolve() in [p.resolve() for p in chain] or len(chain) > MAX_EXTENDS:
            raise InvalidInput(f"{chain[0]}: `extends` goes round in a circle, or over {MAX_EXTENDS} deep.")
        chain.append(path)
        documents.append(read_yaml(path))
    settings: dict[str, Any] = {}
    for document in reversed(documents):
        settings.pop("name", None)  # An index must not pass under its parent's name.
        settings = merged(settings, document)
    return validated(settings, chain)


def validated(settings: dict[str, Any], files: Sequence[Path] = ()) -> Rulebook:
    """Validate resolved settings. `files` are searched for the line at fault."""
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
        return str(read_yaml(path).get("id") or path.stem)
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


def _place(files: Sequence[Path], keys: tuple[str | int, ...]) -> str:
    for length in range(len(keys), 0, -1):
        for path in files:
            if line := line_of(path, keys[:length]):
                return f"{path}, line {line}"
    return str(files[0]) if files else "The stored rulebook"
