"""Mappings: how to read a file that is not in our column names."""

import codecs
import difflib
import unicodedata
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator
from pydantic_core import ErrorDetails

from indexmill.core.errors import InvalidInput
from indexmill.inputs.notes import Notes
from indexmill.rulebooks.yaml_file import line_of, read_yaml

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"

Texts = Annotated[list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


class Mapping(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    files: Texts = []
    table: str | None = None
    sheet: str | None = None
    header_row: Annotated[int, Field(ge=1, le=10_000)] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    date_format: str | None = None
    decimal: Literal["point", "comma"] | None = None
    columns: dict[str, str] = {}
    constants: dict[str, str] = {}
    ratios: dict[str, tuple[str, str]] = {}
    scale: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False)]] = {}
    values: dict[str, dict[str, str]] = {}
    where: dict[str, Texts] = {}
    skip: dict[str, Texts] = {}
    wide: bool | list[str] | None = None

    @field_validator("encoding")
    @classmethod
    def _is_known_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except (LookupError, TypeError):
            raise ValueError(f"{name!r} is not a known encoding") from None
        return codecs.lookup(name).name

    @field_validator("delimiter")
    @classmethod
    def _is_one_character(cls, given: str) -> str:
        character = "\t" if given in ("tab", r"\t") else given
        if len(character) != 1 or not character.isascii() or character.isalnum() or character in '"\r\n\0':
            raise ValueError("it must be one punctuation mark, or `tab`")
        return character

    @field_validator("date_format")
    @classmethod
    def _is_order_or_pattern(cls, given: str) -> str:
        if given not in (DAY_FIRST, MONTH_FIRST) and "%y" not in given.lower():
            raise ValueError(f"it must be {DAY_FIRST}, {MONTH_FIRST} or a pattern such as %d/%m/%Y")
        return given

    @property
    def settings(self) -> dict[str, Any]:
        """What was set, of all that bears on the reading."""
        return self.model_dump(exclude_defaults=True, exclude={"files"})

    def over(self, base: "Mapping") -> "Mapping":
        """`base`, with this mapping's settings in place of its own."""
        merged = base.settings
        for by_column in ("columns", "constants", "ratios"):
            kept = merged.get(by_column, {}).items()
            merged[by_column] = {column: source for column, source in kept if column not in self.targets}
        for key, value in self.settings.items():
            merged[key] = {**merged.get(key, {}), **value} if isinstance(value, dict) else value
        return Mapping(**merged)

    @property
    def targets(self) -> set[str]:
        """Our columns that this mapping fills."""
        return {*self.columns, *self.constants, *self.ratios}


def make_mapping(settings: object, origin: str | Path) -> Mapping:
    """`origin` is the file that holds the settings, or words for where they came from."""
    try:
        return Mapping.model_validate(settings)
    except ValidationError as error:
        raise InvalidInput("\n".join(_describe(fault, origin) for fault in error.errors())) from None


def _describe(fault: ErrorDetails, origin: str | Path) -> str:
    keys, cause = fault["loc"], fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        near = difflib.get_close_matches(str(keys[0]), Mapping.model_fields, n=1)
        cause = "not a key of a mapping" + (f"; did you mean {near[0]}?" if near else ".")
    line = isinstance(origin, Path) and (line_of(origin, keys) or line_of(origin, keys[:1]))
    return f"{origin}{f', line {line}' if line else ''}: {'.'.join(map(str, keys))}: {cause}"


def read_mapping(path: Path) -> Mapping:
    # Every value is text: NO is Norway, and 037833100 keeps its zero.
    settings = read_yaml(path, as_text=True)
    if not settings:
        raise InvalidInput(f"{path}: the mapping is empty.")
    return make_mapping(settings, path)


class SavedMappings:
    """The mappings in a folder, each for the file names that match its `files`."""

    def __init__(self, folder: Path) -> None:
        paths = sorted([*folder.glob("[!.]*.yml"), *folder.glob("[!.]*.yaml")])
        self._mappings = {path.name: read_mapping(path) for path in paths}

    def pick(self, name: str) -> tuple[str, Mapping] | None:
        """`name` is a file's, or ARCHIVE/MEMBER, where a pattern may match either part."""
        parts = _folded(name).split("/")
        matches = [
            (saved, mapping)
            for saved, mapping in self._mappings.items()
            if any(fnmatchcase(part, _folded(pattern)) for pattern in mapping.files for part in parts)
        ]
        if len(matches) > 1:
            raise InvalidInput(
                f"{name} matches the saved mappings {' and '.join(saved for saved, _ in matches)}. "
                "Narrow their `files`, or choose with --mapping."
            )
        return matches[0] if matches else None


def _folded(name: str) -> str:
    """macOS writes an accent apart from its letter in file names."""
    return unicodedata.normalize("NFC", name).lower()


class MappingChoice:
    """How each file is read: by the mapping named, else by a saved one for its name, with options on top."""

    def __init__(self, folder: Path, name: str | Path | None = None, options: Mapping | None = None) -> None:
        """`name` is a mapping file, or the name of one that is saved in `folder`."""
        self._base = _named_mapping(folder, name) if name else SavedMappings(folder)
        self._options = options or Mapping()

    def pick(self, notes: Notes) -> Mapping:
        if isinstance(self._base, Mapping):
            return self._options.over(self._base)
        name, saved = self._base.pick(notes.file) or (None, Mapping())
        if name:
            notes.add(f"read with the saved mapping {name}.")
        return self._options.over(saved)


def _named_mapping(folder: Path, name: str | Path) -> Mapping:
    places = [Path(name), *(folder / f"{name}{suffix}" for suffix in ("", ".yml", ".yaml"))]
    for path in places:
        if path.is_file():
            return read_mapping(path)
    raise InvalidInput(f"There is no mapping file {name}, and none of that name is saved in {folder}.")
