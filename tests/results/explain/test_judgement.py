"""Explanations of days that people stepped into: overrides and restatements."""

import shutil
from datetime import date

import pytest

from indexmill.governance.decisions import approve
from indexmill.governance.overrides import propose_override
from indexmill.governance.restatement import propose_restatement
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.store.workspace import Actor, Workspace
from tests.pipeline_support import write_tables
from tests.results.explain.support import assert_adds_up, explained, facts
from tests.support import Mill


@pytest.fixture
def desk(linkers, tmp_path):
    mill = Mill(shutil.copytree(linkers.home, tmp_path / "home"))
    ann, bob = (Workspace(mill.home, actor=Actor(name)) for name in ("ann", "bob"))
    return mill, find_rulebook(ann, "small"), ann, bob


def test_overrides_are_named_and_an_event_rebalance_adds_up(desk):
    mill, rulebook, ann, bob = desk
    day = date(2024, 3, 6)
    priced = propose_override(ann, rulebook, "set_price", day, "Dealer poll", bond_id="A", bid=100.5, ask=101)
    approve(bob, priced)
    approve(bob, propose_override(ann, rulebook, "roll_price", date(2024, 3, 7), "Suspect", bond_id="A"))
    approve(bob, propose_override(ann, rulebook, "remove_bond", date(2024, 3, 12), "Sanctions", bond_id="C"))
    mill("backfill", "small", "--to", "2024-03-14")

    found = explained(mill, "small", day, "--bond", "A")
    price = facts(found["price"])
    assert (price["bid"], price["source"]) == (100.5, "override")
    assert price["loaded"].startswith("prices.csv, line ")
    assert [(o["id"], o["author"], o["approver"], o["reason"]) for o in found["overrides"]] == [
        (priced, "ann", "bob", "Dealer poll")
    ]
    rolled = facts(explained(mill, "small", "2024-03-07", "--bond", "A")["price"])
    assert (rolled["bid"], rolled["quote_date"], rolled["rejected"]) == (100.5, "2024-03-06", "override")

    text = mill("explain", "small", "--date", "2024-03-12", "--bond", "C").out
    assert "It leaves at the day's close: an approved override removes it" in text
    assert "Sanctions" in text
    assert [row["bond_id"] for row in explained(mill, "small", "2024-03-13")["bonds"]] == ["A"]
    assert_adds_up(mill.home, "small")


def test_a_day_that_was_held_says_who_released_it(desk, tmp_path):
    mill = desk[0]
    rules = "id: small\nextends: eur_inflation_linked\nbase_date: 2024-01-31\n"
    (strict := tmp_path / "small.yml").write_text(rules + "controls: {max_daily_move_percent: 0.001}")
    mill.refusal("run", strict, "--date", "2024-03-06")
    mill.as_user("bob")("run", strict, "--date", "2024-03-06", "--reason", "Only interest")
    text = mill("explain", "small", "--date", "2024-03-06").out
    assert "reason: Only interest (held, and released by bob)" in text


def test_each_version_of_a_restated_day_has_its_own_price_and_publisher(desk, tmp_path):
    mill, rulebook, ann, bob = desk
    first = explained(mill, "small", "2024-03-04", "--bond", "A")
    corrected = [{"date": "2024-03-04", "bond_id": "A", "bid": 100.25, "ask": 101}]
    mill("load", write_tables(tmp_path / "late", prices_corrected=corrected))
    approve(bob, propose_restatement(ann, rulebook, date(2024, 3, 4), "Vendor's correction")[0])

    second = explained(mill, "small", "2024-03-04", "--bond", "A")
    assert facts(second["price"])["source"] == "prices_corrected.csv, line 2"
    run = second["day"]["publication"]
    assert (run["version"], run["kind"], run["published_by"]) == (2, "restatement", "bob")
    assert "Vendor's correction" in run["reason"]
    then = explained(
        mill, "small", "2024-03-04", "--bond", "A", "--as-of", first["day"]["publication"]["published_at"]
    )
    assert then["day"] == first["day"] != second["day"]
    assert facts(then["price"]) == facts(first["price"]) | {"not_used": "prices_corrected.csv, line 2"}
    assert explained(mill, "small", "2024-03-01")["publication"]["version"] == 1
    assert_adds_up(mill.home, "small")
