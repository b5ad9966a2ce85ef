"""The codes by which the market knows an index's series."""

from typing import Annotated

from pydantic import AfterValidator, StringConstraints

from indexmill.rulebooks.settings import Settings


def _is_an_isin(code: str) -> str:
    from stdnum import isin

    if not isin.is_valid(code) or code != isin.compact(code):
        raise ValueError("is not an ISIN: 12 capitals and digits, of which the last checks the others")
    return code


Code = Annotated[str, StringConstraints(min_length=1, max_length=40)]
SeriesName = Annotated[str, StringConstraints(pattern=r"^([^.\s]+\.)*[a-z_]+$")]
"""A return type of the headline, such as `total`, or of a sub-index, such as `ig.total`."""


class Identifiers(Settings):
    isin: Annotated[str, AfterValidator(_is_an_isin)] | None = None
    """The series' ISIN."""
    ticker: Code | None = None
    """Its ticker."""
    sedol: Code | None = None
    """Its SEDOL."""
    wkn: Code | None = None
    """Its German securities number."""
    ric: Code | None = None
    """Its Reuters instrument code."""
