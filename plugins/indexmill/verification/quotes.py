"""From loaded quotes to last good prices."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Bools, Days, Floats, Ints, positions
from indexmill.engine.contract import QuoteLimits, Tables
from indexmill.engine.prices import PriceHistory, Quotes
from indexmill.verification.findings import findings, in_order
from indexmill.verification.moves import MoveRules, MoveVerdicts, check_moves, moves_from_previous
from indexmill.verification.peers import peer_levels
from indexmill.verification.sources import Candidates, candidates
from indexmill.verification.validator import Expectation, Rows, Validator

_PRICE = ("bid", "ask", "quote_date", "unchanged_since", "first_quote_date")
_CARRIED = (*_PRICE, "peer_level", "is_good", "trend", "first_choice")
_SMALLEST = float(np.finfo(float).tiny)


class Fault(NamedTuple):
    """Findings that wait for the price that was used."""

    check: str
    action: str
    days: Days
    securities: Ints
    quote: Floats
    value: Floats
    limit: Floats


@dataclass(frozen=True)
class Measured:
    """Quotes with all that can be worked out without an earlier verdict."""

    quotes: Candidates
    limits: QuoteLimits
    is_waived: Bools
    """An approved override sets the quote, so no limit applies to it."""
    is_first_edition: bool


@dataclass(frozen=True)
class Verified:
    prices: PriceHistory
    """The good quotes, with each bond's last one from before."""
    findings: pa.Table
    state: Tables
    """Each bond's last good quote and any jump since that awaits confirmation; each peer group's level."""


def measure_quotes(
    ids: pa.Array,
    loaded: pa.Table,
    limits_of: Callable[[Days, Ints], QuoteLimits],
    is_waived: Callable[[Days, Ints], Bools] = lambda days, securities: np.zeros(len(days), bool),
    *,
    is_first_edition: bool = False,
) -> Measured:
    """The first edition of the checks is that of release 0.1.0, under which its runs replay."""
    priority = limits_of(np.empty(0, "datetime64[D]"), np.empty(0, np.int64)).sources
    quotes = candidates(loaded, ids, None if is_first_edition else priority)
    asked = quotes.days, quotes.securities
    return Measured(quotes, limits_of(*asked), is_waived(*asked), is_first_edition)


def verify_quotes(validator: Validator, ids: pa.Array, measured: Measured, state: Tables) -> Verified:
    """Verify the quotes that follow those which `state` remembers."""
    quotes, limits = measured.quotes, measured.limits
    is_sound, faults = _plain_checks(validator, ids, measured)
    chosen, second = _first_and_second(quotes, is_sound)
    faults += _source_checks(validator, ids, measured, is_sound, chosen)
    rows = _after_carried(state, ids, _new_rows(measured, chosen, second))
    peers = _set_peer_levels(rows, limits, chosen, state)
    rules = MoveRules(
        limits.peer_multiple,
        limits.rejects_moves,
        limits.max_source_gap_percent,
        not measured.is_first_edition,
    )
    moves = check_moves(validator, rows, rules, _namer(ids, rows["quote_date"], rows["security"]))
    faults += _move_faults(rows, moves, rules)
    rows["is_good"] &= ~(moves.has_failed & limits.rejects_moves) | moves.uses_second
    rows["trend"] = moves.trend
    for side in ("bid", "ask"):
        rows[side][moves.uses_second] = rows[f"second_{side}"][moves.uses_second]
    prices = _good_prices(rows, ids)
    found = [
        findings(
            name, action, on, ids.take(of), quote=quote, price_used=prices.at(on, of).bid, value=v, limit=cap
        )
        for name, action, on, of, quote, v, cap in faults
    ]
    return Verified(prices, in_order(found), {"last_quotes": _to_carry(rows, ids), "peer_levels": peers})


def _namer(ids: pa.Array, days: Days, securities: Ints) -> Callable[[int], str]:
    return lambda row: f"{ids[securities[row]]} on {days[row]}"


def _plain_checks(validator: Validator, ids: pa.Array, measured: Measured) -> tuple[Bools, list[Fault]]:
    """The checks that need no other quote. A quote is reported under the first that it fails."""
    quotes, limits = measured.quotes, measured.limits
    bid, ask, low, high = quotes.bid, quotes.ask, limits.min_price, limits.max_price
    # Rounded, so that a spread typed exactly at its limit passes.
    spread = (np.divide(ask - bid, bid, out=np.zeros(len(bid)), where=bid > 0) * 100).round(10)
    widest = np.broadcast_to(np.float64(limits.max_spread_percent), bid.shape)
    expectations = [
        Expectation("bounds", "The bid is a possible price.", "bid", max(low, _SMALLEST), high),
        Expectation("bounds", "The ask is a possible price.", "ask", low, high),
        Expectation("crossed", "The ask is at least the bid.", "ask", at_least="bid"),
        Expectation(
            "spread", "The spread is within the bond's limit.", "spread_percent", None, "max_spread_percent"
        ),
    ]
    batch = {"bid": bid, "ask": ask, "spread_percent": spread, "max_spread_percent": widest}
    failures = validator.failures("quotes", batch, expectations, _namer(ids, quotes.days, quotes.securities))
    is_sound, faults = np.ones(len(bid), bool), []
    for expectation, at in zip(expectations, failures, strict=True):
        at = at[is_sound[at] & ~measured.is_waived[at]]
        is_sound[at] = False
        outside = np.maximum(low - np.minimum(bid[at], ask[at]), np.maximum(bid[at], ask[at]) - high)
        value, limit = {
            "bounds": (np.where(bid[at] > 0, outside, np.maximum(outside, _SMALLEST)), np.zeros(len(at))),
            "crossed": (bid[at] - ask[at], np.zeros(len(at))),
            "spread": (spread[at], widest[at]),
        }[expectation.check]
        where = quotes.days[at], quotes.securities[at]
        faults.append(Fault(expectation.check, "rejected", *where, bid[at], value, limit))
    return is_sound, faults


def _first_and_second(quotes: Candidates, is_sound: Bools) -> tuple[Ints, Ints]:
    """For each security and day, the sound quote of highest priority, and the next or -1."""
    sound = np.flatnonzero(is_sound)
    if not quotes.follows_rival.any():
        return sound, np.full(len(sound), -1)
    is_rival = np.diff(np.cumsum(~quotes.follows_rival)[sound], prepend=0, append=0) == 0
    firsts = np.flatnonzero(~is_rival[:-1])
    return sound[firsts], np.where(is_rival[firsts + 1], np.append(sound, -1)[firsts + 1], -1)


def _source_checks(
    validator: Validator, ids: pa.Array, measured: Measured, is_sound: Bools, chosen: Ints
) -> Iterator[Fault]:
    """Each other source's bid against the first choice's. Sources of equal priority must agree exactly."""
    quotes = measured.quotes
    rivals = np.setdiff1d(np.flatnonzero(is_sound & quotes.follows_rival), chosen, assume_unique=True)
    first = chosen[chosen.searchsorted(rivals) - 1]
    gap = (np.abs(quotes.bid[rivals] / quotes.bid[first] - 1) * 100).round(10)
    is_tied = quotes.rank[rivals] == quotes.rank[first]
    for check, words, limit, wanted in (
        (
            "source_gap",
            "Each source's bid is near the first choice's.",
            measured.limits.max_source_gap_percent,
            ~is_tied,
        ),
        ("source_conflict", "Sources that the rulebook does not rank give the same bid.", 0.0, is_tied),
    ):
        days, securities = quotes.days[rivals[wanted]], quotes.securities[rivals[wanted]]
        expectation = Expectation(check, words, "gap_percent", at_most=limit)
        (at,) = validator.failures(
            "sources", {"gap_percent": gap[wanted]}, [expectation], _namer(ids, days, securities)
        )
        figures = quotes.bid[rivals[wanted][at]], gap[wanted][at], np.full(len(at), limit)
        yield Fault(check, "warned", days[at], securities[at], *figures)


def _new_rows(measured: Measured, chosen: Ints, second: Ints) -> Rows:
    quotes, count = measured.quotes, len(chosen)
    limit = np.broadcast_to(np.float64(measured.limits.max_move_percent), quotes.days.shape)
    return {
        "security": quotes.securities[chosen],
        "bid": quotes.bid[chosen],
        "ask": quotes.ask[chosen],
        "first_choice": quotes.bid[chosen],
        "second_bid": np.where(second < 0, np.nan, quotes.bid[second]),
        "second_ask": np.where(second < 0, np.nan, quotes.ask[second]),
        "quote_date": quotes.days[chosen],
        "unchanged_since": quotes.days[chosen],
        "first_quote_date": quotes.days[chosen],
        **{name: np.zeros(count, np.int64) for name in ("peer_level", "trend")},
        **{name: np.ones(count, bool) for name in ("is_good", "is_new")},
        "limit": np.where(measured.is_waived[chosen], np.inf, limit[chosen]),
    }


def _after_carried(state: Tables, ids: pa.Array, new: Rows) -> Rows:
    """The new rows, with each bond's remembered rows before its own."""
    if not state:
        return new
    table = state["last_quotes"]
    table = table.filter(positions(table["bond_id"], ids) >= 0)
    carried: dict[str, Any] = {
        name: table[name].to_numpy() for name in _CARRIED if name in table.column_names
    }
    carried |= {"security": positions(table["bond_id"], ids), "is_new": False, "limit": 0}
    carried |= dict.fromkeys(("second_bid", "second_ask"), np.nan)
    if "trend" not in carried:
        # Release 0.1.0 kept a rejected quote, after its bond's last good one, without its direction.
        direction = np.sign(carried["bid"] - np.roll(carried["bid"], 1))
        carried |= {"trend": np.where(carried["is_good"], 0, direction), "first_choice": carried["bid"]}
    before = new["security"].searchsorted(carried["security"])
    # Each column is let go as soon as it is copied.
    return {name: np.insert(new.pop(name), before, carried[name]) for name in list(new)}


def _set_peer_levels(rows: Rows, limits: QuoteLimits, chosen: Ints, state: Tables) -> pa.Table:
    levels = dict(zip(*state["peer_levels"].to_pydict().values(), strict=True)) if state else {}
    if limits.peer_group is not None:
        is_new = rows["is_new"]
        moves = moves_from_previous(rows["security"], rows["first_choice"])[is_new]
        if limits.counts_as_peer is not None:
            moves[~limits.counts_as_peer[chosen]] = np.nan
        opening = np.array([levels.get(name, 0) for name in limits.peer_names], dtype=np.int64)
        rows["peer_level"][is_new], closing = peer_levels(
            rows["quote_date"][is_new], limits.peer_group[chosen], moves, opening, limits.min_peers
        )
        levels.update(zip(limits.peer_names, closing.tolist(), strict=True))
    return pa.table(
        {"peers": pa.array(list(levels), pa.string()), "level": pa.array(levels.values(), pa.int64())}
    )


def _move_faults(rows: Rows, moves: MoveVerdicts, rules: MoveRules) -> Iterator[Fault]:
    figures: tuple[Any, ...] = (rows["quote_date"], rows["security"], rows["bid"], moves.move, rows["limit"])
    yield Fault("move", "rejected" if rules.rejects else "warned", *(v[moves.has_failed] for v in figures))
    if rules.needs_new_evidence:
        yield Fault(
            "confirmed" if rules.rejects else "move", "warned", *(v[moves.is_confirmed] for v in figures)
        )


def _good_prices(rows: Rows, ids: pa.Array) -> PriceHistory:
    """Also brings the good rows' `unchanged_since` and `first_quote_date` up to date."""
    good = np.flatnonzero(rows["is_good"])
    securities = rows["security"][good]
    is_first = np.diff(securities, prepend=-1) != 0
    has_changed = is_first | (np.diff(rows["bid"][good], prepend=np.nan) != 0)
    for name, starts in (("first_quote_date", is_first), ("unchanged_since", has_changed)):
        rows[name][good] = rows[name][np.maximum.accumulate(np.where(starts, good, 0))]
    return PriceHistory(ids, securities, Quotes(*(rows[name][good] for name in _PRICE)))


def _to_carry(rows: Rows, ids: pa.Array) -> pa.Table:
    securities, good = rows["security"], np.flatnonzero(rows["is_good"])
    keep = np.diff(securities, append=-1) != 0
    keep[good[np.diff(securities[good], append=-1) != 0]] = True
    return pa.table({"bond_id": ids.take(securities[keep]), **{name: rows[name][keep] for name in _CARRIED}})
