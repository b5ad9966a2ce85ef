"""The check on a quote's move, which depends on the verdicts before it."""

import numpy as np

from indexmill.arrays import Bools, Floats, Ints
from indexmill.verification.judge import Check, Judge
from indexmill.verification.peers import UNIT_PERCENT


def latest_before(wanted: Bools, columns: Ints) -> Ints:
    """For rows sorted by bond and day, the bond's latest earlier row that is wanted, or -1."""
    found = np.full(len(wanted), -1)
    found[1:] = np.maximum.accumulate(np.where(wanted, np.arange(len(wanted)), -1))[:-1]
    return np.where(columns[found] == columns, found, -1)


def judge_moves(
    judge: Judge,
    columns: Ints,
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

    def unexplained(since: Ints) -> Floats:
        move = (bid / bid[since] - 1) * 100
        explained = (peer_level - peer_level[since]) * UNIT_PERCENT * peer_multiple
        beyond = np.abs(move - np.clip(move, np.minimum(explained, 0), np.maximum(explained, 0)))
        return np.where(since < 0, 0, beyond)

    from_previous = unexplained(latest_before(np.ones(len(bid), bool), columns))
    failed, judged = np.zeros(len(bid), bool), np.full(len(bid), np.nan)
    while True:
        is_good = was_good & ~(failed & rejects)
        measure = np.minimum(from_previous, unexplained(latest_before(is_good, columns)))
        rows = np.flatnonzero(is_new & (measure != judged))
        if not len(rows):
            return failed, measure
        failed[rows], judged = False, measure
        failed[rows[judge.failures("moves", [Check("move", measure[rows], limit[rows])])["move"]]] = True
