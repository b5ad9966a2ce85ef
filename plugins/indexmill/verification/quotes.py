"""From loaded quotes to last good prices."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Bools, Days, Floats, Ints, days_of, floats_of, positions
from indexmill.engine.contract import QuoteLimits, Tables
from indexmill.engine.prices import PriceHistory, Quotes, quote_keys
from indexmill.verification.findings import findings, in_order
from indexmill.verification.moves import check_moves, moves_from_previous
from indexmill.verification.peers import peer_levels
from indexmill.verification.validator import Check, Validator

Rows: TypeAlias = dict[str, np.ndarray]
_CARRIED = ("bid", "ask", "quote_date", "unchanged_since", "first_quote_date", "peer_level", "is_good")


class Measured(NamedTuple):
    """Quotes by bond and day, with all that can be worked out without an earlier verdict."""

    days: Days
    securities: Ints
    bid: Floats
    ask: Floats
    limits: QuoteLimits
    checks: list[Check]


@dataclass(frozen=True)
class Verified:
    prices: PriceHistory
    """The good quotes, with each bond's last one from before."""
    findings: pa.Table
    state: Tables
    """Each bond's last good quote and any jump since that awaits confirmation; each peer group's level."""


def measure_quotes(
    ids: pa.Array, loaded: pa.Table, limits_of: Callable[[Days, Ints], QuoteLimits]
) -> Measured:
    days, securities, bid, ask = _current_versions(loaded, ids)
    limits = limits_of(days, securities)
    return Measured(days, securities, bid, ask, limits, _plain_checks(bid, ask, limits))


def verify_quotes(validator: Validator, ids: pa.Array, measured: Measured, state: Tables) -> Verified:
    """Verify the quotes that follow those which `state` remembers."""
    days, securities, bid, ask, limits, checks = measured
    failures = validator.failures("quotes", checks)
    is_sound = np.ones(len(days), bool)
    faults: list[tuple[Any, ...]] = []
    for check in checks:
        at = failures[check.name][is_sound[failures[check.name]]]
        is_sound[at] = False
        faults.append(
            (check.name, "rejected", days[at], securities[at], bid[at], check.value[at], check.limits(at))
        )

    new: Rows = {
        "security": securities,
        "bid": bid,
        "ask": ask,
        "quote_date": days,
        "unchanged_since": days,
        "first_quote_date": days,
        "peer_level": np.zeros(len(days), np.int64),
        "is_good": is_sound,
        "is_new": is_sound,
        "limit": np.broadcast_to(np.float64(limits.max_move_percent), days.shape),
    }
    rows = _after_carried(state, ids, new, np.flatnonzero(is_sound))
    peers = _set_peer_levels(rows, limits, is_sound, state)
    jumped, measure = check_moves(
        validator,
        *(rows[name] for name in ("security", "bid", "peer_level", "limit", "is_new", "is_good")),
        peer_multiple=limits.peer_multiple,
        rejects=limits.rejects_moves,
    )
    rows["is_good"] &= ~(jumped & limits.rejects_moves)
    jumps = (*(rows[name] for name in ("quote_date", "security", "bid")), measure, rows["limit"])
    faults.append(("move", "rejected" if limits.rejects_moves else "warned", *(v[jumped] for v in jumps)))

    prices = _good_prices(rows, ids)
    found = [
        findings(
            name, action, on, ids.take(of), quote=quote, price_used=prices.at(on, of).bid, value=v, limit=cap
        )
        for name, action, on, of, quote, v, cap in faults
    ]
    return Verified(prices, in_order(found), {"last_quotes": _to_carry(rows, ids), "peer_levels": peers})


def _current_versions(loaded: pa.Table, ids: pa.Array) -> tuple[Days, Ints, Floats, Floats]:
    """The latest load of each quote in the universe, by bond and day."""
    days, securities = days_of(loaded, "date"), positions(loaded["bond_id"], ids)
    keys = quote_keys(days, securities)
    order = np.argsort(keys, kind="stable")
    order = order[(np.diff(keys[order], append=np.iinfo(np.int64).max) != 0) & (securities[order] >= 0)]
    bid, ask = floats_of(loaded, "bid")[order], floats_of(loaded, "ask")[order]
    return days[order], securities[order], bid, np.where(np.isnan(ask), bid, ask)


def _plain_checks(bid: Floats, ask: Floats, limits: QuoteLimits) -> list[Check]:
    """The checks that need no other quote. A quote is reported under the first that it fails."""
    outside = np.maximum(limits.min_price - np.minimum(bid, ask), np.maximum(bid, ask) - limits.max_price)
    spread = np.divide(ask - bid, bid, out=np.zeros(len(bid)), where=bid > 0) * 100
    return [
        Check("bounds", np.where(bid > 0, outside, np.maximum(outside, np.finfo(float).tiny)), 0),
        Check("crossed", bid - ask, 0),
        # Rounded, so that a spread typed exactly at its limit passes.
        Check("spread", spread.round(10), limits.max_spread_percent),
    ]


def _after_carried(state: Tables, ids: pa.Array, new: Rows, sound: Ints) -> Rows:
    """The sound ones of the new rows, with each bond's remembered rows before its own."""
    if not state:
        return {name: values[sound] for name, values in new.items()}
    table = state["last_quotes"]
    carried = {name: table[name].to_numpy().astype(new[name].dtype) for name in _CARRIED}
    carried |= {
        "security": positions(table["bond_id"], ids),
        "is_new": np.zeros(len(table), bool),
        "limit": np.zeros(len(table)),
    }
    if not len(sound):
        return carried
    before = new["security"][sound].searchsorted(carried["security"])
    source, slots = np.insert(sound, before, 0), before + np.arange(len(table))
    rows = {name: values[source] for name, values in new.items()}
    for name, values in rows.items():
        values[slots] = carried[name]
    return rows


def _set_peer_levels(rows: Rows, limits: QuoteLimits, is_sound: Bools, state: Tables) -> pa.Table:
    levels = dict(zip(*state["peer_levels"].to_pydict().values(), strict=True)) if state else {}
    if limits.peer_group is not None:
        is_new = rows["is_new"]
        moves = moves_from_previous(rows["security"], rows["bid"])[is_new]
        if limits.counts_as_peer is not None:
            moves[~limits.counts_as_peer[is_sound]] = np.nan
        opening = np.array([levels.get(name, 0) for name in limits.peer_names], dtype=np.int64)
        rows["peer_level"][is_new], closing = peer_levels(
            rows["quote_date"][is_new], limits.peer_group[is_sound], moves, opening, limits.min_peers
        )
        levels.update(zip(limits.peer_names, closing.tolist(), strict=True))
    return pa.table(
        {"peers": pa.array(list(levels), pa.string()), "level": pa.array(levels.values(), pa.int64())}
    )


def _good_prices(rows: Rows, ids: pa.Array) -> PriceHistory:
    """Also brings the good rows' `unchanged_since` and `first_quote_date` up to date."""
    good = np.flatnonzero(rows["is_good"])
    securities = rows["security"][good]
    is_first = np.diff(securities, prepend=-1) != 0
    has_changed = is_first | (np.diff(rows["bid"][good], prepend=np.nan) != 0)
    for name, starts in (("first_quote_date", is_first), ("unchanged_since", has_changed)):
        rows[name][good] = rows[name][np.maximum.accumulate(np.where(starts, good, 0))]
    return PriceHistory(ids, securities, Quotes(*(rows[name][good] for name in _CARRIED[:5])))


def _to_carry(rows: Rows, ids: pa.Array) -> pa.Table:
    securities, good = rows["security"], np.flatnonzero(rows["is_good"])
    keep = np.diff(securities, append=-1) != 0
    keep[good[np.diff(securities[good], append=-1) != 0]] = True
    return pa.table({"bond_id": ids.take(securities[keep]), **{name: rows[name][keep] for name in _CARRIED}})
