"""The check on a quote's move, which depends on the verdicts before it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from indexmill.core.arrays import Bools, Floats, Ints
from indexmill.verification.peers import UNIT_PERCENT
from indexmill.verification.validator import Expectation, Rows, Validator

_LEAST_SHARE_OF_JUMP = 0.5
"""A quote confirms the jump before it if it keeps this share of it."""
_STEEPEST_CONTINUATION = 4
"""No fall continues by this factor in a day. A slip of a decimal place does."""

_MOVE = Expectation(
    "move",
    "A bid's move from the last good bid, less what its peers' move explains, is within the bond's limit.",
    "unexplained_move_percent",
    at_most="max_move_percent",
)


@dataclass(frozen=True)
class MoveRules:
    peer_multiple: float
    rejects: bool
    max_source_gap_percent: float
    needs_new_evidence: bool
    """False for the checks of release 0.1.0, under which a copy of a rejected quote confirmed it."""


@dataclass(frozen=True)
class MoveVerdicts:
    """One entry for each row."""

    has_failed: Bools
    """The first choice of source moved too far."""
    uses_second: Bools
    """The second source's quote stands in for it."""
    is_confirmed: Bools
    """It moved too far, and another quote bears it out."""
    move: Floats
    """The unexplained move, in percent, that was judged or confirmed."""
    trend: Ints
    """The direction of a jump, rejected or confirmed, and otherwise 0."""


def moves_from_previous(securities: Ints, bid: Floats) -> Floats:
    """For rows sorted by bond and day, the move in percent from the bond's row before, or NaN."""
    moves = (bid / np.roll(bid, 1) - 1) * 100
    moves[np.diff(securities, prepend=-1) != 0] = np.nan
    return moves


def check_moves(
    validator: Validator, rows: Rows, rules: MoveRules, name_of: Callable[[int], str]
) -> MoveVerdicts:
    """Which new quotes moved too far. The rows are sorted by bond and day.

    A quote is measured from the last good one. If it confirms a jump, its measure is 0. The first round
    supposes every new quote good, and each later round resubmits those whose measure the verdicts changed.
    No verdict depends on a later quote, so every round settles at least one more for each bond.
    """
    count, limit, has_second = len(rows["bid"]), rows["limit"], ~np.isnan(rows["second_bid"])
    measures = _Measures(rows, rules)
    failed, judged = np.zeros((2, count), bool), np.full((2, count), np.nan)
    trend = rows["trend"]

    def submit(source: int, measure: Floats, wanted: Bools) -> bool:
        at = np.flatnonzero(wanted & (measure != judged[source]))
        batch = {"unexplained_move_percent": measure[at], "max_move_percent": limit[at]}
        (failures,) = validator.failures("moves", batch, [_MOVE], lambda row: name_of(int(at[row])))
        failed[source, at], judged[source, at] = False, measure[at]
        failed[source, at[failures]] = True
        return len(at) > 0

    while True:
        is_rejected = failed[0] & rules.rejects
        uses_second = is_rejected & has_second & ~failed[1]
        is_good = rows["is_good"] & ~(is_rejected & ~uses_second)
        move, second_move, measure = measures.given(is_good, uses_second, trend)
        before, trend = trend, np.where(rows["is_new"] & ~uses_second, _jump(move, limit), rows["trend"])
        changed = [submit(0, measure, rows["is_new"]), submit(1, second_move, is_rejected & has_second)]
        if (
            not any(changed)
            and (trend == before).all()
            and (is_rejected == (failed[0] & rules.rejects)).all()
        ):
            is_confirmed = rows["is_new"] & ~failed[0] & (np.abs(move) > limit)
            return MoveVerdicts(
                failed[0], uses_second, is_confirmed, np.where(is_confirmed, np.abs(move), measure), trend
            )


def _jump(move: Floats, limit: Floats) -> Ints:
    return (move > limit).astype(np.int64) - (move < -limit)


class _Measures:
    def __init__(self, rows: Rows, rules: MoveRules) -> None:
        self._rows, self._rules = rows, rules
        self._is_first = np.diff(rows["security"], prepend=-1) != 0
        every = np.arange(len(self._is_first))
        self._from_previous = self._unexplained(rows["bid"], every, np.roll(rows["bid"], 1), every - 1)
        self._from_previous[self._is_first] = 0
        gap = np.abs(rows["second_bid"] / rows["bid"] - 1) * 100
        self._seconded = np.flatnonzero(gap.round(10) <= rules.max_source_gap_percent)

    def given(self, is_good: Bools, uses_second: Bools, trend: Ints) -> tuple[Floats, Floats, Floats]:
        """Each quote's signed move from the last good one, the second source's move, and the measure."""
        bid, second = self._rows["bid"], self._rows["second_bid"]
        used = np.where(uses_second, second, bid) if uses_second.any() else bid
        # Most quotes follow a good and calm one, and keep the move that is already worked out.
        follows_trouble = np.roll(~is_good | uses_second | (trend != 0), 1) & ~self._is_first
        at = np.flatnonzero(follows_trouble | ~np.isnan(second))
        since = self._last_good(is_good, at)
        at, since, unanchored = at[since >= 0], since[since >= 0], at[since < 0]
        move, second_move = self._from_previous.copy(), np.zeros(len(bid))
        move[at], move[unanchored] = self._unexplained(bid[at], at, used[since], since), 0
        second_move[at] = np.abs(self._unexplained(second[at], at, used[since], since))
        measure = np.abs(move)
        if not self._rules.needs_new_evidence:
            measure[at] = np.minimum(measure[at], np.abs(self._from_previous[at]))
            return move, second_move, measure
        is_jump = measure[at] > self._rows["limit"][at]
        at, since = at[is_jump], since[is_jump]
        confirms = self._confirms(at, used[since], is_good[at - 1], trend[at - 1], move[at])
        measure[np.union1d(at[confirms], np.intersect1d(at, self._seconded))] = 0
        return move, second_move, measure

    def _confirms(self, at: Ints, last_good: Floats, follows_good: Bools, trend: Ints, move: Floats) -> Bools:
        """Whether each quote carries on the jump of the one before it, and is no copy of that one."""
        bid, before = self._rows["bid"][at], self._rows["bid"][at - 1]
        is_alike = (np.sign(move) == trend) & (bid != before)
        is_gradual = np.maximum(bid / before, before / bid) < _STEEPEST_CONTINUATION
        stays = np.abs(bid - last_good) >= _LEAST_SHARE_OF_JUMP * np.abs(before - last_good)
        return is_alike & is_gradual & (follows_good | stays)

    def _last_good(self, is_good: Bools, at: Ints) -> Ints:
        """The same bond's last good row before each, or -1."""
        good = np.append(np.flatnonzero(is_good), -1) if len(at) else np.array([-1])
        since = good[good[:-1].searchsorted(at) - 1]
        return np.where(
            (since >= 0) & (self._rows["security"][since] == self._rows["security"][at]), since, -1
        )

    def _unexplained(self, bid: Floats, at: Ints, earlier_bid: Floats, earlier: Ints) -> Floats:
        level, move = self._rows["peer_level"], (bid / earlier_bid - 1) * 100
        explained = (level[at] - level[earlier]) * UNIT_PERCENT * self._rules.peer_multiple
        return move - np.clip(move, np.minimum(explained, 0), np.maximum(explained, 0))
