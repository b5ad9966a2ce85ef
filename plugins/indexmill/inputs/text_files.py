"""Delimited text, read in blocks: by Arrow where a block is regular, else line by line."""

import codecs
import csv
import io
import re
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from indexmill.inputs import limits, sections
from indexmill.inputs.grid import Block, Head
from indexmill.inputs.mapping import Mapping
from indexmill.inputs.notes import Notes

BLOCK_BYTES = 8 * 2**20
_TAIL_BYTES = 2**16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1254", "cp1257", "cp932", "cp936", "cp949", "cp950"]


class TextGrid:
    def __init__(self, path: Path, mapping: Mapping, scratch: Path, notes: Notes) -> None:
        self._notes, self._mapping = notes, mapping
        self._path = scratch / uuid.uuid4().hex
        encoding = mapping.encoding or marked_encoding(path)
        try:
            try:
                self._copy_as_utf8(path, encoding or "utf-8")
            except UnicodeDecodeError as error:
                if encoding:
                    raise
                _check_is_western(error, notes)
                encoding = "cp1252"
                self._copy_as_utf8(path, encoding)
                notes.add(
                    f"not UTF-8, so read as {encoding}. If names look wrong, give --encoding.", warn=True
                )
        except UnicodeError:
            raise notes.refusal(f"this is not {encoding} text. Name its encoding with --encoding.") from None

    def _copy_as_utf8(self, path: Path, encoding: str) -> None:
        """The copy has no byte-order mark, and every line ends in a line feed alone."""
        run = 0
        with path.open(encoding=encoding) as text, self._path.open("wb") as copy:
            while chunk := text.read(2**20):
                data = (chunk if copy.tell() else chunk.lstrip("\ufeff")).encode()
                if b"\0" in data:
                    raise self._notes.refusal("this is not a table: it is binary, or text with a NUL byte.")
                first, last = data.find(b"\n"), data.rfind(b"\n")
                run += len(data) if first < 0 else first
                limits.check(self._notes.file, "a line's length in bytes", run, limits.LINE_BYTES)
                run = run if first < 0 else len(data) - last - 1
                copy.write(data)

    def heads(self) -> list[Head]:
        skipped = self._lines_above_section()
        with self._path.open(encoding="utf-8") as file:
            lines = list(
                islice(
                    file, skipped, max(skipped + limits.TITLE_ROWS, (self._mapping.header_row or 0) + 1) + 1
                )
            )
        heads = []
        for delimiter in self._mapping.delimiter or ",;\t|@":
            head = Head(delimiter, [])
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            with suppress(csv.Error):
                head.rows.extend((skipped + reader.line_num, row) for row in reader)
            heads.append(head)
        return heads

    def _lines_above_section(self) -> int:
        if not (title := self._mapping.section):
            return 0
        with self._path.open(encoding="utf-8") as file:
            if (line := sections.first_line(file, title)) is None:
                raise self._notes.refusal(f"no line holds the section's title {title!r}.")
        return line - 1

    def end_at_next_table(self, variant: str, header_line: int, header: list[str]) -> None:
        if not self._mapping.section and self._path.stat().st_size > BLOCK_BYTES:
            return
        with self._path.open(encoding="utf-8") as file, suppress(csv.Error):
            reader = csv.reader(islice(file, header_line, None), delimiter=variant, skipinitialspace=True)
            rows = ((header_line + reader.line_num, row) for row in reader)
            if end := sections.next_table(header, rows, self._notes):
                with self._path.open("r+b") as copy:
                    copy.truncate(sum(map(len, islice(copy, end - 1))))

    def blocks(self, variant: str, header_line: int, width: int) -> Iterator[Block]:
        size, line = self._path.stat().st_size, header_line + 1
        with self._path.open("rb") as file:
            for _ in range(header_line):
                file.readline()
            while data := _whole_rows(file, size):
                count = data.count(b"\n") + (not data.endswith(b"\n"))
                block = _regular_block(data, variant, width, line, count)
                is_last = file.tell() == size
                is_unfinished = is_last and not data.endswith((b"\n", b'"', b"\x1a"))
                yield replace(
                    block or self._ragged_block(data, variant, width, line),
                    is_last=is_last,
                    unfinished_line=line + count - 1 if is_unfinished else None,
                )
                line += count

    def _ragged_block(self, data: bytes, delimiter: str, width: int, first_line: int) -> Block:
        reader = csv.reader(
            io.StringIO(data.decode()), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        rows, lines, line = [], [], first_line
        try:
            for row in reader:
                if row:
                    rows.append(row)
                    lines.append(line)
                line = first_line + reader.line_num
        except csv.Error as error:
            raise self._notes.refusal(
                f"a quotation mark is astray or a cell is too long ({error}).", line
            ) from None
        return Block.of_rows(rows, lines, width)


def _whole_rows(file: BinaryIO, size: int) -> bytes:
    """About a block, ending outside quotes. A short tail joins it, so that a footer stays in one piece."""
    parts = [file.read(BLOCK_BYTES) + file.readline()]
    quotes, end = parts[0].count(b'"'), file.tell() + limits.LINE_BYTES
    while quotes % 2 and file.tell() < min(end, size):
        parts.append(file.readline())
        quotes += parts[-1].count(b'"')
    if size - file.tell() < _TAIL_BYTES:
        parts.append(file.read())
    return b"".join(parts)


def _regular_block(data: bytes, delimiter: str, width: int, first_line: int, count: int) -> Block | None:
    if b'"' in data:
        # Arrow would read "99"5 as 995, and let an open quote swallow the rest.
        ends = re.escape(delimiter) + r"\n"
        cell = f'(?:"(?:[^"]|"")*"|[^"{ends}]*)'
        if not pc.match_substring_regex(pa.scalar(data), f"^{cell}(?:[{ends}]{cell})*$").as_py():
            return None
    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, block_size=len(data) + 1),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != count:
        return None
    return Block([column.combine_chunks() for column in table.columns], np.arange(count) + first_line)


def marked_encoding(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(64)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of Latin text is zero.
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.75 * len(high_bytes):
            return encoding
    return None


def _check_is_western(error: UnicodeDecodeError, notes: Notes) -> None:
    """Accents stand alone or in pairs in Western text. Other code pages cannot be told apart for sure."""
    sample = error.object
    if re.search(rb"[\x80-\xff]{3}|[\x80-\xff][@-~][\x81-\x83][@-~][\x81-\x83]", sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        hint = f", which may be {best.encoding}" if best else ""
        raise notes.refusal(
            f"this is neither UTF-8 nor Western text. Name its code page{hint}, with --encoding."
        )
    if re.search(rb"[\xc2\xc3][\x80-\xbf]", sample):
        raise notes.refusal("this mixes UTF-8 with another encoding. Save it in one, or give --encoding.")
