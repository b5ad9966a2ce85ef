"""Following a holding into the bond that it is exchanged for."""

from typing import NamedTuple

import numpy as np

from indexmill.core.arrays import Days, Floats, Ints
from indexmill.core.errors import MissingData
from indexmill.engine.corporate_actions import CorporateActions
from indexmill.engine.market import Market
from indexmill.engine.payments import ByReports, ByTerms
from indexmill.engine.timeline import NEVER
from indexmill.engine.uniform import uniform


class Successors(NamedTuple):
    securities: Ints
    current_face: Floats
    original_face: Floats
    """The new bond's, for 1 of the old one's."""


class Exchanges:
    def __init__(self, market: Market, actions: CorporateActions, terms: ByTerms | ByReports) -> None:
        self._ids, self._actions, count = market.ids, actions, len(market.ids)
        old = np.array(list(actions.new_bond_id), np.int64)
        new, on = market.securities(list(actions.new_bond_id.values())), actions.exchanged_on[old]
        self.on, self._new, self._rescaled = np.full(count, NEVER), np.arange(count), np.ones(count)
        self.on[old] = np.where(on <= terms.maturity[market.terms_rows(on, old)], on, NEVER)
        # An exchange is of current face, and the two bonds may have repaid different shares of the original.
        old_factor, new_factor = (terms.factor(actions.settles(on), each) for each in (old, new))
        self._new[old], self._rescaled[old] = new, old_factor / np.where(new_factor > 0, new_factor, 1)
        currencies = [market.bond_texts("currency")[market.terms_rows(on, each)] for each in (old, new)]
        self._can_follow = np.ones(count, bool)
        self._can_follow[old] = (new >= 0) & (currencies[0] == currencies[1])

    def successors(self, days: Days, securities: Ints) -> Successors:
        """What each bond has become by each day. With no exchange, the arrays go by bond alone."""
        current = original = uniform(1.0, securities.shape)
        for _ in self._actions.new_bond_id:
            if not (is_exchanged := self.on[securities] <= days).any():
                break
            old = np.broadcast_to(securities, is_exchanged.shape)
            factor = np.where(is_exchanged, self._actions.exchange_factor[old], 1)
            current = current * factor
            original = original * factor * np.where(is_exchanged, self._rescaled[old], 1)
            securities = np.where(is_exchanged, self._new[old], old)
            for stuck in old[is_exchanged & ~self._can_follow[old]]:
                what = f"{self._ids[stuck]} is exchanged for {self._actions.new_bond_id[stuck]}"
                why = "which has no terms. Load them into `bonds`"
                if self._new[stuck] >= 0:
                    why = "which is in another currency. Load a `tender` at the value received in its place"
                raise MissingData(f"{self.on[stuck]} cannot be calculated: {what}, {why}.")
        return Successors(securities, current, original)
