"""The spellings of a date."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta

from indexmill.inputs.mapping import DAY_FIRST, MONTH_FIRST

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: month for month, name in enumerate(_MONTH_NAMES.split(), 1) for n in (3, 4, 9)}
_TIME = re.compile(
    r"(?:T|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[AP]M)?\s*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?$", re.I
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.I)
_YEAR_LAST = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_NO_MATURITY = re.compile(
    r"perp(etual|\.)?|undated|9999\D?12\D?31|(31\D(12|dec)|(12|dec)\D31)\D+9999|2958465", re.I
)
_EXCEL_EPOCH = date(1899, 12, 30)
_FIRST_YEAR, _LAST_YEAR = 1900, 2200
_CENTURY_PIVOT = 70


def order_shown_by(text: str) -> str | None:
    """The order of day and month, if this date can be read in only one."""
    match = _YEAR_LAST.fullmatch(_bare(text))
    if not match or (int(match[1]) > 12) == (int(match[3]) > 12):
        return None
    return DAY_FIRST if int(match[1]) > 12 else MONTH_FIRST


def means_no_maturity(text: str) -> bool:
    """A word for it, or the last day of 9999, which Excel numbers 2958465."""
    return bool(_NO_MATURITY.fullmatch(_bare(text)))


def has_short_year(text: str) -> bool:
    return not re.search(r"\d{4}", _bare(text))


def may_be_year_first(texts: Iterable[str]) -> bool:
    """Whether dates such as 24-01-31 lie no further apart with the year first than with it last.

    A month's name settles a tie, since 31-Jan-24 is what spreadsheets write.
    """
    found = (re.fullmatch(r"(\d\d)[-/. ](\d\d|[a-z]{3})[-/. ](\d\d)", _bare(t), re.I) for t in texts)
    parts = [match.groups() for match in found if match]
    try:
        year_first = [_date(one, month, other) for one, month, other in parts]
        year_last = [_date(other, month, one) for one, month, other in parts]
    except ValueError:
        return False
    if not parts:
        return False
    spread, other_spread = (max(days) - min(days) for days in (year_first, year_last))
    return spread < other_spread or (spread == other_spread and all(part[1].isdigit() for part in parts))


def parse_date(text: str, order: Callable[[], str | None], pattern: str | None = None) -> date:
    """`order` is asked only about a date that needs it. An ISO date is read whatever the pattern."""
    if pattern and not re.match(r"\d{4}-\d\d-\d\d", text):
        try:
            day = datetime.strptime(text, pattern).date()
        except (ValueError, re.error):
            raise ValueError(f"is not a date written as {pattern}") from None
    elif pattern and pattern.startswith("%Y-%d"):
        day = datetime.strptime(text, pattern).date()
    else:
        day = _any_date(_bare(text), order)
    if not _FIRST_YEAR <= day.year <= _LAST_YEAR:
        raise ValueError(f"is not in the years {_FIRST_YEAR} to {_LAST_YEAR}")
    return day


def parse_month(text: str, order: Callable[[], str | None], pattern: str | None = None) -> date:
    """The first day of the month."""
    parts = re.fullmatch(r"(\d{4})[-/. M]?(\d\d)|(\d{4})[-/ ](\d|[a-z]+)", text, re.I)
    if parts:
        return _date(parts[1] or parts[3], parts[2] or parts[4], "1")
    if parts := re.fullmatch(r"(\d\d?|[a-z]+)[-/. ]+(\d{4})", text, re.I):
        return _date(parts[2], parts[1], "1")
    if parts := re.fullmatch(r"([a-z]+)-(\d\d)", text, re.I):
        return _date(parts[2], parts[1], "1")
    return parse_date(text, order, pattern).replace(day=1)


def _bare(text: str) -> str:
    return _WEEKDAY.sub("", _TIME.sub("", text))


def _any_date(text: str, order: Callable[[], str | None]) -> date:
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text):
        return _EXCEL_EPOCH + timedelta(int(text[:5]))
    if re.fullmatch(r"\d{8}", text):
        return _date(text[:4], text[4:6], text[6:])
    if match := _YEAR_LAST.fullmatch(text):
        first, _, second, year = match.groups()
        found = DAY_FIRST if int(first) == int(second) else order()
        if found is None and order_shown_by(text) is None and max(int(first), int(second)) <= 12:
            raise ValueError(
                "could be day-first or month-first, and no date in the file settles it. "
                f"Give --date-format {DAY_FIRST} or --date-format {MONTH_FIRST}"
            )
        try:
            return _date(year, second, first) if found == DAY_FIRST else _date(year, first, second)
        except ValueError:
            raise ValueError(f"is not a date when read {found or 'either way'}") from None
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text, flags=re.I))
    if len(parts) == 3 and re.fullmatch(r"\w[\w\s,./-]*", text):
        if len(parts[0]) == 4 and parts[0].isdigit():
            return _date(*parts)
        if parts[0].isalpha():
            return _date(parts[2], parts[0], parts[1])
        if parts[1].isalpha():
            return _date(parts[2], parts[1], parts[0])
    raise ValueError("is not a date")


def _date(year: str, month: str, day: str) -> date:
    try:
        century = {2: 2000 if int(year) < _CENTURY_PIVOT else 1900, 4: 0}[len(year)]
        return date(century + int(year), _MONTHS.get(month.lower()) or int(month), int(day))
    except (ValueError, KeyError, OverflowError):
        raise ValueError("is not a date") from None
