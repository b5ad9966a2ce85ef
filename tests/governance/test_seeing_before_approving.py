"""An override's effect, batches, and restatements that wait overnight. The levels are worked by hand."""

from datetime import date

import pytest

from indexmill.core.errors import InvalidInput
from indexmill.governance.overrides import Request, propose_batch
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.results.briefing import briefing
from indexmill.results.unpublished import held_day
from indexmill.store.workspace import Actor, Workspace
from tests.governance.support import propose_restatement
from tests.runner.conftest import mill, published_to_january  # noqa: F401
from tests.runner.support import DAY, VALUE_BEFORE, headline, hold, level_with, operate, prices_file

# ruff: noqa: F811

NEXT_DAY = "2024-02-02"


def propose(mill, action, *terms, day=DAY):
    done = mill.as_user("ann")("override", action, "small", "--date", day, *terms, "--reason", "A test.")
    return done.out.strip(), done.err


def night(mill, day, **bids):
    mill("load", prices_file(mill, day, **bids))
    mill("run", "small", "--date", day)


def test_a_briefing_has_the_level_the_breach_and_the_bonds_behind_it(mill):
    hold(mill, A=100.5, B=10.01)
    workspace = Workspace(mill.home)
    brief = briefing(workspace, held_day(workspace, "small"), ["too much, and the limit is 10%"])
    assert brief.close.move_bps == pytest.approx((level_with(100.5, 100) - 100) * 100)
    (failed,) = [check for check in brief.failed if check.action == "rejected"]
    assert failed.at_stake_bps == pytest.approx(
        (level_with(100.5, 10.01) - level_with(100.5, 100)) * 100, 0.05
    )
    assert brief.movers[0]["total_bps"] == pytest.approx(0.53 * 1.2 / VALUE_BEFORE * 1e4)
    text = "\n".join(brief.lines())
    assert f"Level:  {level_with(100.5, 100):.4f}" in text and "Breach: too much" in text and "10.01" in text


def test_a_proposal_shows_its_effect_and_whether_its_price_would_fail(mill):
    hold(mill, A=100.5)
    number, said = propose(mill, "set-price", "--bond", "B", "--bid", 100.2)
    effect = f"closes at {level_with(100.5, 100.2):.4f} instead of {level_with(100.5, 100):.4f}"
    assert effect in said and "within every limit" in said and "WARNING" not in said
    assert effect in mill("proposals", number).out
    _, said = propose(mill, "set-price", "--bond", "B", "--bid", 60)
    assert "would fail verification" in said and "Doubtful:  with it, " in said


def test_the_effect_is_given_for_a_published_day_and_estimated_for_one_to_come(mill):
    night(mill, DAY, A=100.5, B=100.1)
    _, said = propose(mill, "roll-price", "--bond", "A")
    assert f"closes at {level_with(100, 100.1):.4f}" in said and "once that day is restated" in said
    _, said = propose(mill, "set-price", "--bond", "A", "--bid", 10.05, day=NEXT_DAY)
    # A is nearly three fifths of the index, and would lose nine tenths.
    assert "about -54" in said or "about -53" in said
    assert "has not come" in said and "would fail verification" in said


def test_a_batch_is_proposed_whole_and_approved_once_by_an_approver(mill):
    operate(mill, "approvers: [ann, bob]")
    hold(mill, A=100.5)
    workspace = Workspace(mill.home, actor=Actor("ann"))
    rulebook, day = find_rulebook(workspace, "small"), date.fromisoformat(DAY)
    batch = [Request(rulebook, "set_price", day, bond, bid=bid) for bond, bid in (("A", 100.4), ("B", 100.2))]
    for wrong in (batch[0], batch[0]._replace(bond_id="nothing")):
        with pytest.raises(InvalidInput):
            propose_batch(workspace, [*batch, wrong], "Two dealers")
    assert mill.table("proposals").empty
    _, second = propose_batch(workspace, batch, "Two dealers")
    assert f"closes at {level_with(100.4, 100.2):.4f}" in mill("proposals", second).out
    assert "another person" in mill.as_user("ann").refusal("approve", second)
    assert "not among the approvers" in mill.as_user("eve").refusal("approve", second)
    mill.as_user("bob")("approve", second)
    assert mill.table("proposals").state.tolist() == ["approved"] * 2
    mill("run", "small", "--date", DAY)
    assert headline(mill.table("levels", "small")) == pytest.approx(level_with(100.4, 100.2))


@pytest.fixture
def restatement(mill):
    """Of 1 February, for a corrected price of A. It gives the proposal's number."""
    night(mill, DAY, A=100.5, B=100.1)
    mill("load", prices_file(mill, A=100.3))
    return propose_restatement(mill, "small", DAY)[0]


def test_a_restatement_is_approved_after_the_next_night(mill, restatement):
    night(mill, NEXT_DAY, A=100.6, B=100.2)
    assert f"from 2024-01-31 to {NEXT_DAY}" in mill.as_user("bob")("approve", restatement).err
    assert headline(mill.table("levels", "small", "--to", DAY)) == pytest.approx(level_with(100.3, 100.1))
    assert mill.table("proposals").state.tolist() == ["approved"]
    mill("audit", "verify")
    mill("audit", "replay", "small", "--from", DAY)


def test_figures_that_changed_overnight_are_shown_to_each_approver_first(mill, restatement):
    mill("load", prices_file(mill, A=99.9))
    night(mill, NEXT_DAY, A=100.6, B=100.2)
    assert f"2024-01-31 to {NEXT_DAY}" in mill.as_user("cy")("proposals", restatement).out
    assert "it changes levels that you saw" in mill.as_user("bob").refusal("approve", restatement)
    assert headline(mill.table("levels", "small", "--to", DAY)) == pytest.approx(level_with(100.5, 100.1))
    mill.as_user("bob")("approve", restatement)
    assert headline(mill.table("levels", "small", "--to", DAY)) == pytest.approx(level_with(99.9, 100.1))


def test_a_held_day_follows_the_restatement_that_is_approved_while_it_waits(mill, restatement):
    hold(mill, NEXT_DAY, A=100.6)
    assert "still waits" in mill.as_user("bob")("approve", restatement).err
    assert f"from {level_with(100.3, 100.1):.8f}"[:-1] in mill("explain", "small", "--held").out
    held = mill("levels", "small", "--held", "--format", "csv").out
    mill("run", "small", "--date", NEXT_DAY, "--reason", "B did not trade")
    assert mill("levels", "small", "--from", NEXT_DAY, "--format", "csv").out == held
