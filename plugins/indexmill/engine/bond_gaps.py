"""What a bond index will need that is not loaded."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from indexmill.bonds.unused_terms import unused_terms
from indexmill.core.arrays import Days, Floats, Ints, days_of
from indexmill.engine.contract import Gap
from indexmill.engine.market import Market
from indexmill.engine.valuation import Valuer

_DAYS_AT_ONCE = 64


def bond_gaps(valuer: Valuer, days: Days, required_tables: Sequence[str]) -> Iterator[Gap]:
    """Whether a bond is held is only known after selection, so a gap in one bond may stop nothing."""
    market, settles = valuer.market, valuer.settles
    for name in required_tables:
        if not len(market.tables[name]):
            yield Gap(name, "", "no rows are loaded for this index's universe", stops_run=True)
    if not len(market.ids):
        return
    if len(market.tables["amounts"]):
        for security in np.setdiff1d(
            np.arange(len(market.ids)), market.securities(market.tables["amounts"]["bond_id"])
        ):
            yield Gap("amounts", market.ids[security].as_py(), "no amount, so it cannot be selected", False)
    if not valuer.conventions.follows_reports:
        yield from gaps_in(market, days, "bonds", market.book.accrued, market.book.why_missing)
        yield from (Gap(each.table, each.bond_id, each.sentence, False) for each in unused_terms(market.book))
    if valuer.rates.spots:
        yield from gaps_in(market, days, "series", valuer.rates.at, valuer.rates.why_missing)
    if "cpi" not in required_tables or len(market.tables["cpi"]):
        yield from gaps_in(
            market,
            days,
            "cpi",
            lambda rows, on: valuer.terms.index_ratios(rows, settles(on), on),
            lambda row, on: market.indexation.why_missing(row, settles(np.asarray(on)), on),
        )


def gaps_in(
    market: Market,
    days: Days,
    table: str,
    values: Callable[[Ints, Days], Floats],
    why_missing: Callable[[int, np.datetime64], str],
) -> Iterator[Gap]:
    """For each bond, the first day of its life on which `values(rows, days)` is not known."""
    bonds = market.tables["bonds"]
    settles, matures = days_of(bonds, "first_settlement"), days_of(bonds, "maturity")
    securities = np.arange(len(market.ids))
    for start in range(0, len(days), _DAYS_AT_ONCE):
        some = days[start : start + _DAYS_AT_ONCE, None]
        rows = market.terms_rows(some, securities)
        missing = np.isnan(values(rows, some)) & (settles[rows] <= some) & (some < matures[rows])
        for bond in np.flatnonzero(missing.any(axis=0)):
            day = missing[:, bond].argmax()
            detail = why_missing(int(rows[day, bond]), some[day, 0])
            yield Gap(table, market.ids[securities[bond]].as_py(), detail, stops_run=False)
        securities = securities[~missing.any(axis=0)]
