"""Limits on users' files, well above real use. Past one, a file is refused before it is parsed."""

from indexmill.core.errors import InvalidInput

FILE_BYTES = 16 * 2**30
UNPACKED_BYTES = 32 * 2**30
PACKING_RATIO = 500
"""Price files pack about tenfold, and deflate cannot pass about a thousandfold."""
WORKBOOK_BYTES = 512 * 2**20
WORKBOOK_CELLS = 20_000_000
LINE_BYTES = 4 * 2**20
ARCHIVE_MEMBERS = 20_000
DOWNLOAD_BYTES = 256 * 2**20
XML_DEPTH = 50
XML_NAMES = 2000
TITLE_ROWS = 50
FOOTER_ROWS = 50


def check(name: str, what: str, found: int, limit: int) -> None:
    if found > limit:
        raise InvalidInput(f"{name}: {what} is over the limit of {limit:,}.")
