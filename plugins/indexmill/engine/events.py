"""The sinks, redemptions and flat trading in force on each day."""

from collections.abc import Sequence

import numpy as np

from indexmill.core.arrays import NO_DAY, Bools, Days, Floats, Ints, days_of, floats_of, texts_of
from indexmill.engine.market import Market
from indexmill.engine.timeline import Timeline

PAR = 100.0


class _Events(Timeline):
    """Some kinds of event. The one in force is the latest dated of those that have acted.

    Each array ends with an entry for "no event", which is position -1.
    """

    def __init__(self, market: Market, kinds: Sequence[str]) -> None:
        events = market.tables["events"]
        events = events.filter(np.isin(texts_of(events, "event"), kinds))
        precedence = (
            days_of(events, "known_on"),
            days_of(events, "date"),
            market.securities(events["bond_id"]),
        )
        events = events.take(np.lexsort(precedence))
        acts_on = np.maximum(days_of(events, "date"), days_of(events, "visible_on"))
        super().__init__(market.securities(events["bond_id"]), acts_on)
        self.acts_on = np.append(acts_on, NO_DAY)
        self.kind = np.append(texts_of(events, "event"), "")
        self.price = np.append(floats_of(events, "price"), np.nan)
        self.factor = np.append(floats_of(events, "factor"), 1.0)


class NoteEvents:
    """Days and securities broadcast. Partial calls are not here: they reach a review through `amounts`."""

    def __init__(self, market: Market) -> None:
        self._sinks = _Events(market, ["sink"])
        self._flats = _Events(market, ["flat", "flat_end"])
        self._redemptions = _Events(market, ["call", "tender", "conversion"])

    def sink_factor(self, days: Days, securities: Ints) -> Floats:
        return self._sinks.factor[self._sinks.rows(days, securities)]

    def sink_price(self, days: Days, securities: Ints) -> Floats:
        return np.nan_to_num(self._sinks.price, nan=PAR)[self._sinks.rows(days, securities)]

    def is_flat(self, days: Days, securities: Ints) -> Bools:
        return (self._flats.kind == "flat")[self._flats.rows(days, securities)]

    def redeemed_on(self, days: Days, securities: Ints) -> Days:
        """NaT unless the note has been redeemed in full by the day."""
        return self._redemptions.acts_on[self._redemptions.rows(days, securities)]

    def redemption_price(self, days: Days, securities: Ints) -> Floats:
        return self._redemptions.price[self._redemptions.rows(days, securities)]
