"""What an RMBS index will need, beyond any bond index's needs, that is not loaded."""

from collections.abc import Iterator

import numpy as np

from indexmill.core.arrays import Days, texts_of
from indexmill.engine.contract import Gap
from indexmill.engine.market import Market
from indexmill.families.rmbs.money_market import MoneyMarket
from indexmill.families.rmbs.rulebook import RmbsRulebook


def rmbs_gaps(rulebook: RmbsRulebook, market: Market, days: Days) -> Iterator[Gap]:
    reported = market.securities(market.tables["remittances"]["bond_id"])
    for bond_id in market.ids.take(np.setdiff1d(np.arange(len(market.ids)), reported)).to_pylist():
        detail = "no report, so its factor is 1 and it accrues from its accrual_start"
        yield Gap("remittances", bond_id, detail, stops_run=False)
    events = market.tables["events"]
    for bond_id in events["bond_id"].filter(texts_of(events, "event") == "sink").unique().to_pylist():
        detail = "its `sink` has no effect here: load the paydown into `remittances`, which give the factor"
        yield Gap("events", bond_id, detail, stops_run=False)
    if rulebook.cash.investment != "none":
        money_market = MoneyMarket(rulebook.cash, market.tables["series"])
        # Which fixings are needed depends on when cash is paid, so a gap may stop nothing.
        for day in days[np.isnan(money_market.rates(days))][:1]:
            yield Gap("series", str(rulebook.cash.rate_series), money_market.why_missing(day), False)
