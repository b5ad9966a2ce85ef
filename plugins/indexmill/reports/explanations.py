"""Explanations as the small scripts that a page loads when a level is clicked.

They are scripts because a page opened from disk may load nothing else.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import pyarrow.compute as pc

from indexmill.core.errors import IndexmillError
from indexmill.engine.attribution import Attributor
from indexmill.reports.formats import moment, plain_value, words
from indexmill.reports.packed_moves import Content, PackedMoves
from indexmill.reports.published import Published, split
from indexmill.results.explain.history import History
from indexmill.results.explain.moves import Moves
from indexmill.results.explain.periods import IndexPeriod, Stretch, stretches

# What one rulebook may put in a written report. Together they bound its size and the time to write it.
MAX_LEVELS = 200_000
MAX_BOND_MOVES = 10_000_000
_WRITTEN_BONDS, _SERVED_BONDS = 8, 100
_MAX_FINDINGS = 5


def first_day_written(published: Published) -> date:
    """The latest days are explained, as far back as the limits allow."""
    series_count = sum(map(len, published.series.values()))
    moves = sum(len(series) * _most_bonds(published, index) for index, series in published.series.items())
    day_count = max(1, min(MAX_LEVELS // series_count, MAX_BOND_MOVES // moves))
    return published.series[published.id][0].days[-day_count:][0].item()


def written_explanations(published: Published, since: date) -> Iterator[tuple[str, int, str]]:
    """An index, a year and its script."""
    history = History(published.workspace, published.id, None, use_cache=True)
    for year in range(since.year, published.last.year + 1):
        first, last = max(since, date(year, 1, 1)), min(published.last, date(year, 12, 31))
        indices = {index_id: _Index(published, index_id, is_served=False) for index_id in published.series}
        for stretch in stretches(history, first, last):
            attributor = history.attributor(stretch.last)
            for period in stretch.periods(None):
                if index := indices.get(period.index_id):
                    index.add_moves(attributor, period, first)
            # A strategy has no bonds to list: its signals are its explanation.
            if not stretch.bought_on:
                for period in _single_days(stretch, first):
                    if index := indices.get(period.index_id):
                        index.add_facts(attributor, period)
        common = _about_days(published, first, last)
        for index_id, index in indices.items():
            yield index_id, year, _script(str(year), common | index.content())


def served_explanation(published: Published, index_id: str, day: date) -> str:
    history, index = (
        History(published.workspace, published.id, None),
        _Index(published, index_id, is_served=True),
    )
    try:
        (stretch,) = stretches(history, day, day)
        (period,) = stretch.periods(index_id)
        index.add_moves(history.attributor(day), period, day)
        index.add_facts(history.attributor(day), period)
    except IndexmillError as error:
        return _script(str(day), {"refusal": str(error)})
    return _script(str(day), _about_days(published, day, day) | index.content())


class _Index:
    """Gathers what one script says of one index."""

    def __init__(self, published: Published, index_id: str, *, is_served: bool) -> None:
        self._published, all_series = published, published.series[index_id]
        # Bonds take most of the room, so a written sub-index lists them for its first return type only.
        by_bond = all_series if is_served or index_id == published.id else all_series[:1]
        counts = {series.return_type: _SERVED_BONDS if is_served else _WRITTEN_BONDS for series in by_bond}
        self._series = {
            s.return_type: PackedMoves(s.levels, counts.get(s.return_type, 0)) for s in all_series
        }
        self._facts: dict[str, list[list[int]]] = {}
        self._texts: dict[str, int] = defaultdict(lambda: len(self._texts))

    def add_moves(self, attributor: Attributor[Any], period: IndexPeriod, first: date) -> None:
        for return_type, packed in self._series.items():
            if return_type in period.return_types:
                packed.add(Moves(attributor, period, return_type, first))

    def add_facts(self, attributor: Attributor[Any], period: IndexPeriod) -> None:
        """Names, values and notes are kept as positions in one list of texts, since most recur."""
        self._facts[str(period.days[-1])] = [
            [self._texts[text] for text in (words(fact.name), plain_value(fact.value), fact.note)]
            for fact in attributor.facts(period)
        ]

    def content(self) -> Content:
        series = {name: packed.content(self._published.issuer) for name, packed in self._series.items()}
        return {"series": series, "facts": self._facts, "texts": list(self._texts)}


def _single_days(stretch: Stretch, first: date) -> Iterator[IndexPeriod]:
    """Each day of a stretch with the day before it, for each index that has a level on it."""
    days = stretch.days
    for at in range(min(1, len(days) - 1), len(days)):
        if days[at] >= first:
            pair = Stretch(stretch.history, days[max(at - 1, 0) : at + 1])
            with_a_level = set(stretch.history["levels"].on(pair.last)["index_id"])
            yield from (period for period in pair.periods(None) if period.index_id in with_a_level)


def _most_bonds(published: Published, index_id: str) -> int:
    analytics = published.analytics.get(index_id)
    if analytics is None or "bond_count" not in analytics.column_names:
        return 1
    return pc.max(analytics["bond_count"]).as_py() or 1


def _script(name: str, content: Content) -> str:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return f'ExplanationPanel.receive("{name}",{text});'


def _about_days(published: Published, first: date, last: date) -> Content:
    runs = [
        [str(span.first_day), span.run_id, span.kind, span.version, moment(span.at)]
        for span in published.timeline
        if span.last_day >= first and span.first_day <= last
    ]
    findings = {}
    if (checks := published.price_checks) is not None:
        in_period = checks.filter((pc.field("date") >= first) & (pc.field("date") <= last))
        for day, rows in split(in_period, "date").items():
            warnings_last = rows.take(pc.sort_indices(pc.equal(rows["action"], "warned")))
            findings[str(day)] = [len(rows), list(map(_finding, warnings_last[:_MAX_FINDINGS].to_pylist()))]
    return {"runs": runs, "findings": findings}


def _finding(row: Content) -> list[str]:
    prices = (plain_value(row[name]) for name in ("quote", "price_used"))
    return [row["bond_id"] or "", row["action"], row["check"], *prices]
