"""From a rulebook's id or file to its validated settings."""

import difflib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from indexmill.errors import InvalidInput
from indexmill.families import family_type
from indexmill.rulebooks.model import Rulebook
from indexmill.rulebooks.settings import merged
from indexmill.rulebooks.yaml_file import line_of, read_yaml

SHIPPED_FOLDER = Path(__file__).with_name("shipped")
MAX_EXTENDS = 20
_SUFFIXES = (".yml", ".yaml")


def rulebook_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix in _SUFFIXES)


def find_file(name: str, folder: Path | None = None, skip: Sequence[Path] = ()) -> Path | None:
    """The file of the rulebook with this id: the user's in `folder`, else a shipped one."""
    own = [path for path in (rulebook_files(folder) if folder else []) if path.resolve() not in skip]
    claiming = [path for path in own if _claims(path, name)]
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
            raise InvalidInput(f"{_place(chain[-1:], ('extends',))}: extends: {error}") from None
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
        raise InvalidInput("\n".join(_describe(fault, files, model) for fault in error.errors())) from None


def _claims(path: Path, name: str) -> bool:
    try:
        return read_yaml(path).get("id") == name
    except InvalidInput:
        # A broken file speaks up only when it is asked for by name.
        return path.stem == name


def _locate(name: str, relative_to: Path, folder: Path | None, skip: Sequence[Path]) -> Path:
    if is_path(name):
        return relative_to / name
    path = find_file(name, folder, skip)
    if path is None:
        known = [p.stem for f in (folder, SHIPPED_FOLDER) if f for p in rulebook_files(f)]
        raise InvalidInput(
            f"No rulebook has the id {name!r}. Give a YAML file, or one of: {', '.join(known)}."
        )
    return path


def _place(files: Sequence[Path], keys: tuple[str | int, ...]) -> str:
    for length in range(len(keys), 0, -1):
        for path in files:
            if line := line_of(path, keys[:length]):
                return f"{path}, line {line}"
    return str(files[0]) if files else "The stored rulebook"


def _describe(fault: ErrorDetails, files: Sequence[Path], model: type[Rulebook]) -> str:
    keys = fault["loc"]
    cause = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        schema = model.model_json_schema()
        known = {key for block in (schema, *schema["$defs"].values()) for key in block.get("properties", ())}
        near = difflib.get_close_matches(str(keys[-1]), known - {keys[-1]}, n=1, cutoff=0.7)
        cause = "not a setting here" + (f"; did you mean {near[0]}?" if near else "")
    elif not isinstance(fault["input"], dict | list):
        cause += f" (found {fault['input']!r})"
    return ": ".join(filter(None, [_place(files, keys), ".".join(map(str, keys)), cause]))
