"""What the pipeline asks of a family.

A family's package is imported to read any of its rulebooks, so it imports Arrow, pandas and compiled code
only inside the methods that calculate.
"""

from __future__ import annotations

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, Protocol, TypeAlias, TypeVar

from indexmill.rulebooks.model import Rulebook

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.calendars import Calendar, Calendars
    from indexmill.core.arrays import Bools, Days, Floats, Ints
    from indexmill.engine.market import Market
    from indexmill.engine.overrides import Override
    from indexmill.engine.prices import PriceHistory

Tables: TypeAlias = "dict[str, pa.Table]"
R = TypeVar("R", bound=Rulebook)


@dataclass(frozen=True)
class Review:
    """One list of members, at most one a day. A subclass's own fields reach dbt as columns too."""

    date: dt.date
    """The day on which the list is made. No other date that it looks at data on may be later."""
    event: str
    rebalance_date: dt.date
    """The list is for the period after this day's close."""
    cutoff: dt.date

    @property
    def is_final(self) -> bool:
        """Only a final list is bought. The others are previews and pro-forma lists."""
        return self.date == self.rebalance_date


@dataclass(frozen=True)
class Selection:
    """What dbt decided on the days being calculated."""

    rebalance_dates: Days
    tables: Tables
    """The family's `marts`, less `candidates`; `review_date` has become `date`."""


@dataclass(frozen=True)
class Step:
    """What some days of calculation give.

    Each dataset has a `date` column and is in date order. Every family gives `levels` (index_id, return_type,
    level), `index_analytics` (index_id, ...) and `bond_days`, with a row for each bond or series held
    during the day or bought at its close: bond_id, bid, quote_date, weight (its share of the headline at
    the close, before any rebalance) and needs_price (false once it is cash), then whatever explains it.

    The state is all that the next day may remember, and is stored: its tables are a format.
    """

    datasets: Tables
    state: Tables


class Calculator(Protocol):
    def calculate(self, days: Days, prices: PriceHistory, selection: Selection, state: Tables) -> Step:
        """The state is empty when `days` starts on the base date. Any split of `days` gives the same bits."""


@dataclass(frozen=True)
class QuoteLimits:
    """Thresholds, each a number for all quotes or, where allowed, an array with one for each."""

    min_price: float
    max_price: float
    max_spread_percent: float | Floats
    max_move_percent: float | Floats
    rejects_moves: bool = True
    """If not, a large move only warns."""
    peer_group: Ints | None = None
    """Each quote's position in `peer_names`. Without it, moves are judged alone."""
    peer_names: Sequence[str] = field(default_factory=list)
    counts_as_peer: Bools | None = None
    min_peers: int = 3
    peer_multiple: float = 1
    sources: Sequence[str] = ()
    """The sources of quotes, in order of priority."""
    max_source_gap_percent: float = 0


@dataclass(frozen=True)
class SeriesUse:
    """A series that a family reads on some days, other than one that a bond's terms name."""

    name: str
    role: Literal["rate", "fx"]
    first: dt.date = dt.date.min
    last: dt.date = dt.date.max
    spot: str | None = None
    """For a forward exchange rate, the name of its spot rate."""


@dataclass(frozen=True)
class Gap:
    """Something that a run will need and that is not loaded."""

    table: str
    subject: str
    detail: str
    stops_run: bool


class Family(ABC, Generic[R]):
    """A methodology under one rulebook."""

    rulebook_type: ClassVar[type[Rulebook]]
    tables: ClassVar[tuple[str, ...]]
    """The input tables that it reads whole. dbt gets those that it has a source for."""
    quote_table: ClassVar[str]
    """The input table that is verified, a chunk of days at a time."""
    marts: ClassVar[tuple[str, ...]]
    """The datasets that dbt builds, each from the model `<family>_<dataset>`."""
    removes_part_of_a_bond: ClassVar[bool] = False
    """Whether its lists honour a `reduce_bond` override."""

    def __init__(self, rulebook: R, calendars: Calendars, overrides: Sequence[Override] = ()) -> None:
        self.rulebook, self.calendars, self.overrides = rulebook, calendars, overrides

    @property
    def calendar(self) -> Calendar:
        return self.calendars[self.rulebook.calendar]

    @property
    def upstreams(self) -> tuple[str, ...]:
        """The rulebooks whose published levels it reads, as the market's table `upstream_levels`."""
        return ()

    def currency(self, of_upstream: Callable[[str], str | None]) -> str | None:
        """That of its levels, if the rulebooks tell. InvalidInput if it mixes currencies unconverted."""
        return getattr(self.rulebook, "currency", None)

    def state_layout(self) -> object:
        """Whatever the stored state's meaning depends on. No dated change of rules may alter it."""
        return None

    def calendar_names(self) -> set[str]:
        """The calendars that its own dates follow."""
        return {self.rulebook.calendar}

    def calculation_days(self, first: dt.date, last: dt.date) -> Days:
        return self.calendar.open_days(first, last)

    @abstractmethod
    def events(self, first: dt.date, last: dt.date) -> list[tuple[dt.date, str]]:
        """The review calendar, whatever the base date."""

    @abstractmethod
    def reviews(self, first: dt.date, last: dt.date) -> list[Review]:
        """The regular lists made on these days, whatever the base date."""

    @abstractmethod
    def base_review(self) -> Review:
        """The final list of the base date."""

    def review_of(self, day: dt.date, event: str) -> Review:
        """A final list outside the schedule, with every cut-off on its own day."""
        template = self.base_review()
        dates: dict[str, Any] = {k: day for k, value in vars(template).items() if isinstance(value, dt.date)}
        return replace(template, event=event, **dates)

    def earliest_event_day(self, asked: dt.date) -> dt.date:
        """The first day on which an event-driven rebalance may follow an event."""
        return asked

    @abstractmethod
    def universe(self, tables: Tables) -> pa.Array:
        """The ids of the bonds or series whose quotes are verified."""

    def quotes(self, market: Market, loaded: pa.Table) -> pa.Table:
        """Rows of `quote_table` as date, bond_id, bid and ask, in the order of loading."""
        return loaded

    def settlement(self, days: Days) -> Days:
        """The date to which each day's interest and index ratio are taken: T+0, unless a family says so."""
        return days

    def required_closes(self) -> list[str]:
        """The series without whose good quote a day is a grave breach."""
        return []

    def series_uses(self) -> Sequence[SeriesUse]:
        """The fixings and exchange rates to check."""
        return ()

    def priced_through(self, market: Market, latest_quote: dt.date | None) -> dt.date | None:
        """The last day whose data has arrived."""
        return latest_quote

    @abstractmethod
    def quote_limits(self, market: Market, days: Days, securities: Ints) -> QuoteLimits:
        """The thresholds for quotes of these days and these positions in `market.ids`."""

    @property
    @abstractmethod
    def stale_after_days(self) -> int: ...

    @property
    def max_fallback_weight_percent(self) -> float:
        return 0

    def price_dates(self, reviews: Sequence[Any]) -> Days:
        """The days on which `valuations` looks up prices. Only these are kept for it."""
        from indexmill.core.arrays import as_days

        return as_days([])

    def selection_settings(self) -> dict[str, Any]:
        """The columns of dbt's `settings` table: numbers, text, dates and lists of those or of dicts."""
        return {}

    def selection_tables(self, market: Market, pinned_rulebook: Mapping[str, Any]) -> Tables:
        """The input tables that dbt chooses from."""
        return market.tables

    def valuations(self, market: Market, reviews: Sequence[Any], prices: PriceHistory) -> pa.Table:
        """dbt's `valuations` table: the verified prices and bond maths that the lists need."""
        raise NotImplementedError("A family with `marts` must value what they choose from.")

    @abstractmethod
    def calculator(self, market: Market) -> Calculator: ...

    @abstractmethod
    def gaps(self, market: Market, days: Days) -> Iterator[Gap]:
        """What these days will need, apart from quotes, that is not loaded."""
