"""Each market's closures, year by year.

The rules are written out, since holiday libraries take too long to import, end before the longest
bonds mature, and would move index days with an upgrade. The tests compare them with two libraries.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = range(7)
DAY = timedelta(days=1)
Holidays = Iterator[tuple[date, str]]


@dataclass(frozen=True)
class Market:
    holidays: Callable[[int], Holidays]
    """The recurring closures of a year. Those on a weekend are harmless."""
    early_closes: Callable[[int], list[date]] = lambda year: []
    one_off_closures: Mapping[str, str] = field(default_factory=dict)
    one_off_early_closes: tuple[str, ...] = ()
    no_settlement: Callable[[int], list[date]] = lambda year: []
    announced: Mapping[str, date] = field(default_factory=dict)
    """For a holiday that is new, by name, the first day whose prices allowed for it."""


def _easter(year: int) -> date:
    """The Gregorian computus."""
    golden, century = year % 19, year // 100
    moon = (19 * golden + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    if moon == 29 or (moon == 28 and golden > 10):
        moon -= 1
    return _on_or_after(date(year, 3, 22) + moon * DAY, SUNDAY)


def good_friday(year: int) -> date:
    return _easter(year) - 2 * DAY


def _on_or_after(day: date, weekday: int) -> date:
    return day + (weekday - day.weekday()) % 7 * DAY


def _nth(n: int, weekday: int, year: int, month: int) -> date:
    return _on_or_after(date(year, month, 7 * n - 6), weekday)


def _last_monday(year: int, long_month: int) -> date:
    return _on_or_after(date(year, long_month, 25), MONDAY)


def _sunday_to_monday(day: date) -> date:
    return day + DAY if day.weekday() == SUNDAY else day


def _nearest_weekday(day: date) -> date:
    return day - DAY if day.weekday() == SATURDAY else _sunday_to_monday(day)


def _weekday_from(day: date) -> date:
    return day if day.weekday() < SATURDAY else _on_or_after(day, MONDAY)


def _weekday_before(day: date) -> date:
    return day - {MONDAY: 3, SUNDAY: 2}.get(day.weekday(), 1) * DAY


def _target(year: int) -> Holidays:
    yield date(year, 1, 1), "New Year's Day"
    yield date(year, 12, 25), "Christmas Day"
    if year >= 2000:
        yield good_friday(year), "Good Friday"
        yield _easter(year) + DAY, "Easter Monday"
        yield date(year, 5, 1), "Labour Day"
        yield date(year, 12, 26), "Second Day of Christmas"


def _frankfurt(year: int) -> Holidays:
    easter = _easter(year)
    yield date(year, 1, 1), "New Year's Day"
    yield good_friday(year), "Good Friday"
    yield easter + DAY, "Easter Monday"
    yield easter + 39 * DAY, "Ascension Day"
    yield easter + 50 * DAY, "Whit Monday"
    yield easter + 60 * DAY, "Corpus Christi"
    yield date(year, 5, 1), "Labour Day"
    if 1954 <= year <= 1990:
        yield date(year, 6, 17), "German Unity Day"
    if year >= 1990:
        yield date(year, 10, 3), "German Unity Day"
    if year <= 1994:
        yield _on_or_after(date(year, 11, 16), WEDNESDAY), "Day of Repentance and Prayer"
    yield date(year, 12, 24), "Christmas Eve"
    yield date(year, 12, 25), "Christmas Day"
    yield date(year, 12, 26), "Second Day of Christmas"
    yield date(year, 12, 31), "New Year's Eve"


def _london(year: int) -> Holidays:
    if year >= 1974:
        yield _weekday_from(date(year, 1, 1)), "New Year's Day"
    yield good_friday(year), "Good Friday"
    yield _easter(year) + DAY, "Easter Monday"
    if year >= 1978:
        victory_anniversary = year in (1995, 2020)
        yield date(year, 5, 8) if victory_anniversary else _nth(1, MONDAY, year, 5), "Early May Bank Holiday"
    jubilees = {2002: date(2002, 6, 4), 2012: date(2012, 6, 4), 2022: date(2022, 6, 2)}
    yield jubilees.get(year, _last_monday(year, 5)), "Spring Bank Holiday"
    yield _last_monday(year, 8), "Summer Bank Holiday"
    christmas = _weekday_from(date(year, 12, 25))
    yield christmas, "Christmas Day"
    yield _weekday_from(christmas + DAY), "Boxing Day"


_BLACK_CONSCIOUSNESS_DAY = "Black Consciousness Day"


def _brazil(year: int) -> Holidays:
    easter = _easter(year)
    yield date(year, 1, 1), "New Year's Day"
    yield easter - 48 * DAY, "Carnival Monday"
    yield easter - 47 * DAY, "Carnival Tuesday"
    yield good_friday(year), "Good Friday"
    yield date(year, 4, 21), "Tiradentes Day"
    yield date(year, 5, 1), "Labour Day"
    yield easter + 60 * DAY, "Corpus Christi"
    yield date(year, 9, 7), "Independence Day"
    if year >= 1980:
        yield date(year, 10, 12), "Our Lady of Aparecida"
    yield date(year, 11, 2), "All Souls' Day"
    yield date(year, 11, 15), "Republic Day"
    if year >= 2024:
        yield date(year, 11, 20), _BLACK_CONSCIOUSNESS_DAY
    yield date(year, 12, 25), "Christmas Day"


def _memorial_day(year: int) -> date:
    return _last_monday(year, 5) if year >= 1971 else _nearest_weekday(date(year, 5, 30))


def _thanksgiving(year: int) -> date:
    return _nth(4, THURSDAY, year, 11)


def _united_states(year: int, king_day_from: int) -> Holidays:
    """What the stock and bond markets share. Neither makes up for a New Year's Day on a Saturday."""
    yield _sunday_to_monday(date(year, 1, 1)), "New Year's Day"
    if year >= king_day_from:
        yield _nth(3, MONDAY, year, 1), "Martin Luther King Jr. Day"
    washington = _nth(3, MONDAY, year, 2) if year >= 1971 else _nearest_weekday(date(year, 2, 22))
    yield washington, "Washington's Birthday"
    yield _memorial_day(year), "Memorial Day"
    if year >= 2022:
        yield _nearest_weekday(date(year, 6, 19)), "Juneteenth"
    yield _nearest_weekday(date(year, 7, 4)), "Independence Day"
    yield _nth(1, MONDAY, year, 9), "Labor Day"
    yield _thanksgiving(year), "Thanksgiving Day"
    yield _nearest_weekday(date(year, 12, 25)), "Christmas Day"


def _nyse(year: int) -> Holidays:
    yield from _united_states(year, king_day_from=1998)
    yield good_friday(year), "Good Friday"
    if year <= 1968 or year in (1972, 1976, 1980):
        yield _nth(1, MONDAY, year, 11) + DAY, "Election Day"


def _nyse_early_closes(year: int) -> list[date]:
    if year < 1993:
        return []
    # Until 2012, a Thursday Independence Day shortened the Friday instead of the Wednesday.
    july = 5 if year < 2013 and date(year, 7, 4).weekday() == THURSDAY else 3
    return [date(year, 7, july), _thanksgiving(year) + DAY, date(year, 12, 24)]


_BONDS_TRADE_ON_GOOD_FRIDAY = (1999, 2007, 2010, 2012, 2015, 2021, 2023, 2026)
"""The years in which SIFMA kept the morning open for the employment report."""


def _sifma(year: int) -> Holidays:
    yield from _united_states(year, king_day_from=1986)
    if year not in _BONDS_TRADE_ON_GOOD_FRIDAY:
        yield good_friday(year), "Good Friday"
    if year >= 1971:
        yield _nth(2, MONDAY, year, 10), "Columbus Day"
    in_october = 1971 <= year <= 1977
    yield _nth(4, MONDAY, year, 10) if in_october else _sunday_to_monday(date(year, 11, 11)), "Veterans Day"


def _sifma_early_closes(year: int) -> list[date]:
    friday = good_friday(year)
    eves_of = (
        _memorial_day(year),
        _nearest_weekday(date(year, 7, 4)),
        _nearest_weekday(date(year, 12, 25)),
        date(year + 1, 1, 1),
    )
    return [
        friday if year in _BONDS_TRADE_ON_GOOD_FRIDAY else friday - DAY,
        _thanksgiving(year) + DAY,
        *map(_weekday_before, eves_of),
    ]


def _sofr(year: int) -> Holidays:
    yield from _sifma(year)
    yield good_friday(year), "Good Friday"


_US_BOND_CLOSURES = {
    **dict.fromkeys(("2001-09-11", "2001-09-12"), "September 11 attacks"),
    "2004-06-11": "Day of mourning for Ronald Reagan",
    "2012-10-30": "Hurricane Sandy",
    "2018-12-05": "Day of mourning for George H. W. Bush",
}
_NYSE_CLOSURES = {
    "1972-12-28": "Funeral of Harry Truman",
    "1973-01-25": "Funeral of Lyndon Johnson",
    "1977-07-14": "New York City blackout",
    "1985-09-27": "Hurricane Gloria",
    "1994-04-27": "Funeral of Richard Nixon",
    **{f"2001-09-{day}": "September 11 attacks" for day in range(11, 15)},
    "2007-01-02": "Day of mourning for Gerald Ford",
    "2012-10-29": "Hurricane Sandy",
    "2025-01-09": "Day of mourning for Jimmy Carter",
    **_US_BOND_CLOSURES,
}
_LONDON_CLOSURES = {
    "1977-06-07": "Silver Jubilee",
    "1981-07-29": "Royal wedding",
    "1999-12-31": "Millennium",
    "2002-06-03": "Golden Jubilee",
    "2011-04-29": "Royal wedding",
    "2012-06-05": "Diamond Jubilee",
    "2022-06-03": "Platinum Jubilee",
    "2022-09-19": "State funeral of Elizabeth II",
    "2023-05-08": "Coronation of Charles III",
}

MARKETS = {
    "target": Market(_target, one_off_closures={"1999-12-31": "Millennium", "2001-12-31": "Euro changeover"}),
    "frankfurt": Market(_frankfurt, one_off_closures={"2017-10-31": "Reformation Day"}),
    "sifma": Market(
        _sifma,
        _sifma_early_closes,
        _US_BOND_CLOSURES,
        ("2025-01-09",),
        no_settlement=lambda year: [good_friday(year)],
    ),
    "sofr": Market(_sofr, one_off_closures=_US_BOND_CLOSURES),
    "nyse": Market(_nyse, _nyse_early_closes, _NYSE_CLOSURES, ("1997-12-26", "2003-12-26")),
    "london": Market(_london, one_off_closures=_LONDON_CLOSURES),
    "brazil": Market(_brazil, announced={_BLACK_CONSCIOUSNESS_DAY: date(2023, 12, 26)}),
}

CORRECTED_DAYS = dict.fromkeys(("sifma", "sofr"), (date(2001, 9, 11), date(2001, 9, 12)))
"""Every day that a release has opened or closed. One that is not here is taken for a user's edit."""
