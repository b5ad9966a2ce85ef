"""Mappings: how to read a file that is not in our column names."""

import codecs
import difflib
import unicodedata
from collections.abc import Collection, Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from string import Formatter
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator
from pydantic_core import ErrorDetails

from indexmill.core.errors import InvalidInput
from indexmill.rulebooks.yaml_file import line_of, read_yaml

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"

Texts = Annotated[list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


class Mapping(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    files: Texts = []
    table: str | None = None
    sheet: str | None = None
    header_row: Annotated[int, Field(ge=0, le=10_000)] | None = None
    """0 where there is no header."""
    section: Annotated[str, Field(pattern=r"[^\W_]")] | None = None
    record: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    date_format: str | None = None
    decimal: Literal["point", "comma"] | None = None
    columns: dict[str, str] = {}
    constants: dict[str, str] = {}
    dated_by_name: Texts = []
    joins: dict[str, str] = {}
    extract: dict[str, str] = {}
    ratios: dict[str, tuple[str, str]] = {}
    scale: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False)]] = {}
    invert: Texts = []
    accumulate: bool = False
    subtract: dict[str, Texts] = {}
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

    @field_validator("joins")
    @classmethod
    def _names_columns(cls, given: dict[str, str]) -> dict[str, str]:
        for template in given.values():
            parts = list(template_parts(template))
            if not any(column for _, column, _ in parts) or any(
                form and "%" not in form for *_, form in parts
            ):
                raise ValueError("it must name columns in braces, as in {Type}_{Maturity:%Y-%m-%d}")
        return given

    @field_validator("extract")
    @classmethod
    def _has_a_group(cls, given: dict[str, str]) -> dict[str, str]:
        import pyarrow as pa
        import pyarrow.compute as pc

        for pattern in given.values():
            try:
                pc.replace_substring_regex(pa.array([""]), pattern, r"\1")
            except pa.ArrowInvalid:
                raise ValueError(f"{pattern} is not a regular expression with a group in brackets") from None
        return given

    @property
    def settings(self) -> dict[str, Any]:
        """What was set, of all that bears on the reading."""
        return self.model_dump(exclude_defaults=True, exclude={"files"})

    def over(self, base: "Mapping") -> "Mapping":
        """`base`, with this mapping's settings in place of its own."""
        merged = base.settings
        for by_column in ("columns", "constants", "ratios", "joins"):
            kept = merged.get(by_column, {}).items()
            merged[by_column] = {column: source for column, source in kept if column not in self.targets}
        merged["dated_by_name"] = [column for column in base.dated_by_name if column not in self.targets]
        for key, value in self.settings.items():
            merged[key] = {**merged.get(key, {}), **value} if isinstance(value, dict) else value
        return Mapping(**merged)

    @property
    def targets(self) -> set[str]:
        """Our columns that this mapping fills."""
        return {*self.columns, *self.constants, *self.ratios, *self.joins, *self.dated_by_name}

    @property
    def joined_columns(self) -> dict[str, bool]:
        """The file's columns that `joins` names, and whether each is read as a date."""
        parts = (part for template in self.joins.values() for part in template_parts(template))
        return {column: bool(date_pattern) for _, column, date_pattern in parts if column}


def template_parts(template: str) -> Iterator[tuple[str, str | None, str | None]]:
    """Each piece of plain text, with the column that follows it and the pattern of that column's date."""
    return ((text, column, pattern) for text, column, pattern, _ in Formatter().parse(template))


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

    def matching(self, name: str) -> dict[str, Mapping]:
        """`name` is a file's, or ARCHIVE/MEMBER, where a pattern may match either part."""
        parts = _folded(name).split("/")
        return {
            saved: mapping
            for saved, mapping in self._mappings.items()
            if any(fnmatchcase(part, _folded(pattern)) for pattern in mapping.files for part in parts)
        }


def _folded(name: str) -> str:
    """macOS writes an accent apart from its letter in file names."""
    return unicodedata.normalize("NFC", name).lower()


class MappingChoice:
    """How each file is read: by the mapping named, else by a saved one for its name, with options on top."""

    def __init__(self, folder: Path, name: str | Path | None = None, options: Mapping | None = None) -> None:
        """`name` is a mapping file, or the name of one that is saved in `folder`."""
        self._base = _named_mapping(folder, name) if name else SavedMappings(folder)
        self._options = options or Mapping()

    def readings(self, file: str, tables: Collection[str]) -> list[tuple[str | None, Mapping]]:
        """One for each table that the file is to give, with the name of any saved mapping."""
        if isinstance(self._base, Mapping):
            return [(None, self._options.over(self._base))]
        matches = self._base.matching(file)
        wanted = [self._options.table.lower()] if self._options.table else tables
        if len(matches) > 1:
            fitting = {name: m for name, m in matches.items() if not m.table or m.table.lower() in wanted}
            matches = fitting or matches
        distinct = {mapping.table.lower() for mapping in matches.values() if mapping.table} & set(wanted)
        if len(matches) > max(1, len(distinct)):
            raise InvalidInput(
                f"{file} matches the saved mappings {' and '.join(matches)}. "
                "Narrow their `files`, or choose with --mapping."
            )
        return [(name, self._options.over(saved)) for name, saved in matches.items()] or [
            (None, self._options.over(Mapping()))
        ]


def _named_mapping(folder: Path, name: str | Path) -> Mapping:
    places = [Path(name), *(folder / f"{name}{suffix}" for suffix in ("", ".yml", ".yaml"))]
    for path in places:
        if path.is_file():
            return read_mapping(path)
    raise InvalidInput(f"There is no mapping file {name}, and none of that name is saved in {folder}.")
