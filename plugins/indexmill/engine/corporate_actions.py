"""The `events` table, read once for every family: redemptions, exchanges, sinks, flat trading and fees."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import (
    NO_DAY,
    ONE_DAY,
    Bools,
    Days,
    Floats,
    Ints,
    days_of,
    floats_of,
    ints_of,
    positions,
    texts_of,
)
from indexmill.engine.market import Market
from indexmill.engine.timeline import NEVER, Timeline
from indexmill.engine.uniform import uniform

PAR = 100.0


class CorporateActions:
    """What has been done to each bond. Days and securities broadcast.

    An action that pays cash acts when settlement reaches its date, but never on a date for which the index
    had already traded when the row became visible. `flat` and `exchange` change how a bond is quoted, so they
    go by the trade day. A partial call is not here: it reaches the next review through `amounts`.
    """

    def __init__(self, market: Market, settles: Callable[[Days], Days]) -> None:
        self._market, self.settles = market, settles
        self._sinks = sinks = self._read("sink")
        self._sink_rows = Timeline(self._securities(sinks), self._acts_on(sinks))
        # Each ends with an entry for "no such event", which is row -1.
        self._sink_factor = np.append(floats_of(sinks, "factor"), 1.0)
        self._sink_price = np.nan_to_num(np.append(floats_of(sinks, "price"), PAR), nan=PAR)
        flats = self._read("flat", "flat_end")
        self._flat_rows = Timeline(self._securities(flats), _known_and_dated(flats))
        self._starts_flat = np.append(texts_of(flats, "event") == "flat", False)
        self._fees = list(self._read_fees(self._read("extraordinary_payment")))

        count = len(market.ids)
        self.called_on, self.call_price = np.full(count, NEVER), np.full(count, np.nan)
        """By security, the settlement date and price of a call, tender or conversion."""
        self.exchanged_on, self.exchange_factor = np.full(count, NEVER), np.ones(count)
        self.new_bond_id: dict[int, str] = {}
        self._endings = self._read("call", "tender", "conversion", "exchange")
        self._read_endings(self._endings)

    def is_flat(self, days: Days, securities: Ints) -> Bools:
        return self._flat_rows.pick(self._starts_flat, days, securities)

    def sink_factor(self, settlement: Days, securities: Ints) -> Floats:
        """The share of the original face that is left. The latest dated sink that has acted gives it."""
        return self._sink_rows.pick(self._sink_factor, settlement, securities)

    def last_sink(self, settlement: Days, securities: Ints) -> tuple[Floats, Days]:
        """Its price and date. With no sink, par and the settlement date."""
        rows = self._sink_rows.rows(settlement, securities)
        dates = np.append(days_of(self._sinks, "date"), NEVER)
        return self._sink_price[rows], np.minimum(dates[rows], settlement)

    def extraordinary_payments(self, after: Days, through: Days, securities: Ints) -> Floats:
        """Per 100 face, those that settle in (after, through]."""
        paid = uniform(0.0, np.broadcast(after, through, securities).shape)
        for security, acts_on, amount in self._fees:
            if (is_paid := securities == security).any():
                paid = paid + amount * (is_paid & (after < acts_on) & (acts_on <= through))
        return paid

    def announced_end(self, days: Days, known_by: Days, securities: Ints) -> Days:
        """Flat arrays: the date of a call, tender, conversion or exchange as each day knew it, or NaT."""
        events, found = self._endings, np.full(len(securities), NEVER)
        owners, dates = self._securities(events), days_of(events, "date")
        known_on, visible_on = days_of(events, "known_on"), days_of(events, "visible_on")
        # Each entry is paired with each of its bond's few rows in turn.
        first, end = owners.searchsorted(securities), owners.searchsorted(securities, "right")
        for step in range((end - first).max(initial=0)):
            at = np.flatnonzero(first + step < end)
            row = first[at] + step
            is_seen = (visible_on[row] <= days[at]) & (known_on[row] <= known_by[at])
            stands = is_seen & (known_by[at] < self._replaced_on[row])
            found[at] = np.minimum(found[at], np.where(stands, dates[row], NEVER))
        return np.where(found == NEVER, NO_DAY, found)

    def _read_fees(self, fees: pa.Table) -> Iterator[tuple[int, np.datetime64, float]]:
        """A correction books its difference from the version before."""
        acts_on, price, stated = self._acts_on(fees), floats_of(fees, "price"), dict[object, float]()
        payments = list(zip(self._securities(fees), days_of(fees, "date"), strict=True))
        for row in np.argsort(acts_on, kind="stable"):
            yield payments[row][0], acts_on[row], price[row] - stated.get(payments[row], 0.0)
            stated[payments[row]] = price[row]

    def _read_endings(self, events: pa.Table) -> None:
        """A later notice of one kind replaces one that has not acted yet. Of those left, the first stands."""
        securities, kinds = self._securities(events), texts_of(events, "event")
        price, factor = floats_of(events, "price"), np.nan_to_num(floats_of(events, "factor"), nan=1)
        is_exchange, visible_on = kinds == "exchange", days_of(events, "visible_on")
        acts_on = np.where(is_exchange, _known_and_dated(events), self._acts_on(events))
        in_time_from = np.where(is_exchange, visible_on, self._first_untraded(events))
        recency = days_of(events, "known_on").view(np.int64) * 2**32 + ints_of(events, "load_id")
        self._replaced_on = np.full(len(events), NEVER)
        for row in np.flatnonzero(np.bincount(securities)[securities] > 1):
            is_later = (securities == securities[row]) & (kinds == kinds[row]) & (recency > recency[row])
            self._replaced_on[row] = visible_on[is_later & (in_time_from <= acts_on[row])].min(initial=NEVER)
        order = np.lexsort((-recency, acts_on, self._replaced_on != NEVER))
        first = order[np.unique(securities[order], return_index=True)[1]]
        calls, exchanges = first[~is_exchange[first]], first[is_exchange[first]]
        self.called_on[securities[calls]], self.call_price[securities[calls]] = acts_on[calls], price[calls]
        self.exchanged_on[securities[exchanges]] = acts_on[exchanges]
        self.exchange_factor[securities[exchanges]] = factor[exchanges]
        self.new_bond_id = {securities[row]: events["new_bond_id"][row].as_py() for row in exchanges}

    def _read(self, *kinds: str) -> pa.Table:
        """By bond and then by precedence: date, `known_on`, the order of `kinds` and that of loading."""
        events = self._market.tables["events"]
        events = events.filter(np.isin(texts_of(events, "event"), kinds))
        dates = (days_of(events, "known_on"), days_of(events, "date"))
        return events.take(
            np.lexsort((positions(events["event"], pa.array(kinds)), *dates, self._securities(events)))
        )

    def _securities(self, events: pa.Table) -> Ints:
        return self._market.securities(events["bond_id"])

    def _first_untraded(self, events: pa.Table) -> Days:
        return self.settles(days_of(events, "visible_on") - ONE_DAY) + ONE_DAY

    def _acts_on(self, events: pa.Table) -> Days:
        return np.maximum(days_of(events, "date"), self._first_untraded(events))


def _known_and_dated(events: pa.Table) -> Days:
    return np.maximum(days_of(events, "date"), days_of(events, "visible_on"))
