"""The check on a quote's move, which depends on the verdicts before it."""

import numpy as np

from indexmill.core.arrays import Bools, Floats, Ints
from indexmill.verification.peers import UNIT_PERCENT
from indexmill.verification.validator import Check, Validator


def moves_from_previous(securities: Ints, bid: Floats) -> Floats:
    """For rows sorted by bond and day, the move in percent from the bond's row before, or NaN."""
    moves = (bid / np.roll(bid, 1) - 1) * 100
    moves[np.diff(securities, prepend=-1) != 0] = np.nan
    return moves


def _after_rejections(is_good: Bools, securities: Ints) -> tuple[Ints, Ints]:
    """The rows that follow a bad one of the same bond, and that bond's last good row before each, or -1."""
    bad = np.flatnonzero(~is_good[:-1])
    last_good = np.maximum.accumulate(np.where(np.diff(bad, prepend=-2) > 1, bad, 0)) - 1
    follows = securities[bad + 1] == securities[bad]
    return bad[follows] + 1, np.where(securities[last_good] == securities[bad], last_good, -1)[follows]


def check_moves(
    validator: Validator,
    securities: Ints,
    bid: Floats,
    peer_level: Ints,
    limit: Floats,
    is_new: Bools,
    was_good: Bools,
    *,
    peer_multiple: float,
    rejects: bool,
) -> tuple[Bools, Floats]:
    """Which new quotes moved too far, and each one's unexplained move in percent.

    A quote is measured from the last good one, and from the one just before it if that was rejected; the
    smaller counts, so a second quote confirms a jump. The first round supposes every new quote good. Each
    later round resubmits the quotes whose measure the verdicts changed. No verdict depends on a later
    quote, so every round settles at least one more for each bond.
    """

    def unexplained(move: Floats, peer_move: Ints) -> Floats:
        explained = peer_move * UNIT_PERCENT * peer_multiple
        return np.abs(move - np.clip(move, np.minimum(explained, 0), np.maximum(explained, 0)))

    from_previous = unexplained(moves_from_previous(securities, bid), peer_level - np.roll(peer_level, 1))
    from_previous[np.diff(securities, prepend=-1) != 0] = 0
    failed, judged = np.zeros(len(bid), bool), np.full(len(bid), np.nan)
    while True:
        at, since = _after_rejections(was_good & ~(failed & rejects), securities)
        from_good = unexplained((bid[at] / bid[since] - 1) * 100, peer_level[at] - peer_level[since])
        measure = from_previous.copy()
        measure[at] = np.minimum(measure[at], np.where(since < 0, 0, from_good))
        rows = np.flatnonzero(is_new & (measure != judged))
        if not len(rows):
            return failed, measure
        failed[rows], judged = False, measure
        failed[rows[validator.failures("moves", [Check("move", measure[rows], limit[rows])])["move"]]] = True
