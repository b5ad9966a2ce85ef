"""XML as a table: a row for each of its repeated elements, with the values that are in it and around it."""

import codecs
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from indexmill.inputs import limits
from indexmill.inputs.grid import Block, Head, name_key
from indexmill.inputs.mapping import Mapping
from indexmill.inputs.notes import Notes
from indexmill.inputs.text_files import marked_encoding

_CHUNK_CHARACTERS = 2**16
_BLOCK_CELLS = 1_000_000
_ElementPath = tuple[str, ...]


def is_xml(path: Path) -> bool:
    """A header such as `<TICKER>,<DATE>` is not."""
    return bool(re.match(r"\s*<(?![^<>\n]*>[ \t]*[,;|]|[^<>\n]*>\t<[^<>\n]*>\t)[?!\w]", _opening(path)))


def _opening(path: Path) -> str:
    with path.open(encoding=marked_encoding(path) or "latin-1", errors="replace") as file:
        return file.read(4096)


@dataclass
class _Element:
    path: _ElementPath
    line: int
    values: dict[str, str]
    """Its attributes, and the text and attributes of the elements in it."""
    text: list[str] = field(default_factory=list)
    text_length: int = 0


class XmlGrid:
    """The file is parsed as a stream, once to find its records and again for each reading of them."""

    def __init__(self, path: Path, mapping: Mapping, notes: Notes) -> None:
        self._path, self._notes = path, notes
        declared = re.match(r"""\s*<\?xml[^>]*encoding=["']([-\w]+)""", _opening(path))
        # A declaration that can be read without a mark is not in UTF-16, whatever it says.
        named = declared[1] if declared and "16" not in declared[1] else "utf-8"
        self._encoding = mapping.encoding or marked_encoding(path) or named
        self._record = self._choose_record(mapping.record)
        names: dict[str, None] = {}
        self._shares_lines, previous = False, 0
        for line, values in self._records():
            names |= dict.fromkeys(values)
            limits.check(notes.file, "the number of names", len(names), limits.XML_NAMES)
            self._shares_lines, previous = self._shares_lines or line == previous, line
        self._names = list(names)
        numbering = ", and a line's number is its place among them" if self._shares_lines else ""
        notes.add(f"each {self._record[-1]} element is a row{numbering}.")

    def heads(self) -> list[Head]:
        return [Head("", [(0, self._names)])]

    def blocks(self, variant: str, header_line: int, width: int) -> Iterator[Block]:
        records = enumerate(self._records(), 1)
        while some := list(islice(records, max(1, _BLOCK_CELLS // width))):
            rows = [[values.get(name, "") for name in self._names] for _, (_, values) in some]
            lines = [place if self._shares_lines else line for place, (line, _) in some]
            yield Block.of_rows(rows, lines, width)

    def _choose_record(self, wanted: str | None) -> _ElementPath:
        counts: Counter[_ElementPath] = Counter()
        sizes: dict[_ElementPath, int] = {}
        for element, _ in self._elements(None):
            if element.values:
                counts[element.path] += 1
                sizes[element.path] = len(element.values)
                limits.check(self._notes.file, "the number of names", len(counts), limits.XML_NAMES)
        found = [path for path in counts if not wanted or name_key(path[-1]) == name_key(wanted)]
        if not found:
            others = ", ".join(islice(dict.fromkeys(path[-1] for path in counts), 20)) or "none"
            raise self._notes.refusal(f"no {wanted or 'XML'} element holds values. Those that do: {others}.")
        most = max(counts[path] for path in found)
        commonest = [path for path in found if counts[path] == most]
        # Where nothing repeats, the row is the element with the most values of its own.
        record = min(commonest, key=len) if most > 1 else max(commonest, key=sizes.__getitem__)
        rivals = [p for p in found if counts[p] > 1 and p[: len(record)] != record[: len(p)]]
        if rivals and not wanted:
            tags = " and ".join(dict.fromkeys(path[-1] for path in (record, *rivals[:5])))
            raise self._notes.refusal(f"it holds more than one table: {tags}. Choose with --record.")
        if rivals:
            raise self._notes.refusal(f"{wanted} stands in more than one place. Put them in two files.")
        return record

    def _records(self) -> Iterator[tuple[int, dict[str, str]]]:
        for element, around in self._elements(self._record):
            if element.path == self._record:
                yield element.line, around | element.values

    def _elements(self, record: _ElementPath | None) -> Iterator[tuple[_Element, dict[str, str]]]:
        """Each element as it closes, and for a record the values that the elements around it have so far."""
        walk = _Walk(record, self._notes)
        try:
            with self._path.open(encoding=codecs.lookup(self._encoding).name) as file:
                while text := file.read(_CHUNK_CHARACTERS):
                    yield from walk.feed(text)
            yield from walk.feed("")
        except (UnicodeError, LookupError):
            cause = f"this is not {self._encoding} text. Name its encoding with --encoding."
            raise self._notes.refusal(cause) from None


class _Walk:
    """One pass of the parser. No declaration is obeyed, so nothing is expanded or fetched."""

    def __init__(self, record: _ElementPath | None, notes: Notes) -> None:
        self._record, self._notes = record, notes
        self._open: list[_Element] = []
        self._closed: list[tuple[_Element, dict[str, str]]] = []
        self._lines_skipped, self._has_begun, self._unparsed = 0, False, 0
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._text, self._doctype

    def feed(self, text: str) -> list[tuple[_Element, dict[str, str]]]:
        """The elements that close in this text. Empty text ends the file."""
        is_last = not text
        if not self._has_begun:
            # Publishers put blank lines before the declaration, which XML forbids.
            bare = text.lstrip("\ufeff \t\n")
            self._lines_skipped += text[: len(text) - len(bare)].count("\n")
            text, self._has_begun = bare, bool(bare)
        self._unparsed += len(text)
        try:
            self._parser.Parse(text, is_last)
        except expat.ExpatError as error:
            self._refuse(f"the XML is damaged or cut short: {expat.ErrorString(error.code)}.")
        limits.check(self._notes.file, "a tag's length", self._unparsed, limits.LINE_BYTES)
        closed, self._closed = self._closed, []
        return closed

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_skipped

    def _refuse(self, cause: str) -> NoReturn:
        raise self._notes.refusal(cause, self._line)

    def _doctype(self, name: str, *details: object) -> None:
        self._refuse_a_page(name)
        self._refuse("it has a DOCTYPE, which can declare entities, and those are refused. Remove it.")

    def _refuse_a_page(self, root: str) -> None:
        if root.lower() == "html":
            self._refuse("this is a web page, not a table. Download the data file itself.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._unparsed = 0
        limits.check(self._notes.file, "the depth of elements", len(self._open) + 1, limits.XML_DEPTH)
        if not self._open:
            self._refuse_a_page(tag)
        path = (*(self._open[-1].path if self._open else ()), _local(tag))
        values = {_local(k): v for k, v in attributes.items() if not k.startswith(("xmlns", "xsi:"))}
        self._open.append(_Element(path, self._line, values))

    def _text(self, text: str) -> None:
        self._unparsed, element = 0, self._open[-1]
        if element.text or text.strip():
            element.text.append(text)
            element.text_length += len(text)
            limits.check(self._notes.file, "a value's length", element.text_length, limits.LINE_BYTES)

    def _end(self, tag: str) -> None:
        element, record = self._open.pop(), self._record
        own = {element.path[-1]: text} if (text := "".join(element.text).strip()) else {}
        if element.path == record:
            element.values |= own
            around = {name: value for outer in self._open for name, value in outer.values.items()}
            self._closed.append((element, around))
        elif record is None:
            self._closed.append((element, {}))
            if own and self._open:
                self._pass_up(own, is_in_record=False)
        elif self._open and record[: len(element.path)] != element.path:
            inner = {f"{element.path[-1]}.{name}": value for name, value in element.values.items()}
            self._pass_up(own | inner, is_in_record=element.path[: len(record)] == record)

    def _pass_up(self, values: dict[str, str], *, is_in_record: bool) -> None:
        outer = self._open[-1]
        if is_in_record and (twice := values.keys() & outer.values.keys()):
            self._refuse(
                f"{min(twice)} is given twice in one {outer.path[-1]}. Choose the row with --record."
            )
        outer.values |= values
        limits.check(self._notes.file, "the number of names", len(outer.values), limits.XML_NAMES)


def _local(name: str) -> str:
    return name.rpartition(":")[2]
