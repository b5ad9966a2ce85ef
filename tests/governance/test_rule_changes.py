"""Dated changes of rules, on the market that can be worked by hand. C has 2bn and A is given 3bn."""

import shutil

import pytest

from indexmill.calendars import Calendars
from tests.families.linkers import small_market
from tests.governance.support import published, restate
from tests.support import Mill

BASE = "id: small\nextends: eur_inflation_linked\nbase_date: 2024-01-31\n"
LARGER = "changes:\n  - effective: {}\n    settings: {{selection: {{min_amount: 2_500_000_000}}}}\n"


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    amounts = [row | {"amount": 3e9} if row["bond_id"] == "A" else row for row in small_market.AMOUNTS]
    small_market.load(Mill(folder / "home"), folder, amounts=amounts)
    (folder / "home/rulebooks").mkdir()
    return folder / "home"


@pytest.fixture
def mill(mill, loaded):
    shutil.copytree(loaded, mill.home)
    return set_rules(mill, "")


def set_rules(mill, text):
    (mill.home / "rulebooks/small.yml").write_text(BASE + text)
    return mill


def lists(mill):
    rows = mill.table("lists", "small").query("change != 'leaves'")
    return rows.groupby("date").bond_id.sum().to_dict()


def test_a_list_follows_the_rules_of_its_rebalance_day_whenever_the_change_was_written(mill, tmp_path):
    early = set_rules(Mill(shutil.copytree(mill.home, tmp_path / "early")), LARGER.format("2024-03-28"))
    early("backfill", "small", "--to", "2024-04-03")
    assert lists(early) == {
        "2024-01-31": "AB",
        "2024-02-16": "AC",
        "2024-02-29": "AC",
        "2024-03-18": "A",
        "2024-03-28": "A",
    }
    mill("backfill", "small", "--to", "2024-03-05")
    set_rules(mill, LARGER.format("2024-03-28"))
    for day in ("2024-03-20", "2024-04-03"):
        mill("backfill", "small", "--to", day)
    assert published(mill, "small") == published(early, "small")
    mill("audit", "replay", "small")


def test_a_threshold_changes_on_its_day(mill):
    for effective, rejected in (("2024-02-14", 1), ("2024-02-13", 0)):
        change = (
            f"changes: [{{effective: {effective}, settings: {{verification: {{max_move_percent: 60}}}}}}]"
        )
        set_rules(mill, change)
        if rejected:
            mill("backfill", "small", "--to", "2024-02-15")
        else:
            assert "restate small --from 2024-02-13" in mill.refusal(
                "backfill", "small", "--to", "2024-02-16"
            )
            restate(mill, "small", "2024-02-13")
        assert (
            mill.table("price-checks", "small", "--to", "2024-02-13").action == "rejected"
        ).sum() == rejected


def test_a_change_may_not_reach_a_published_day_or_an_announced_list(mill):
    mill("backfill", "small", "--to", "2024-02-20")
    set_rules(mill, LARGER.format("2024-02-29"))
    assert "announced on 2024-02-16" in mill.refusal("backfill", "small", "--to", "2024-03-01")
    set_rules(mill, LARGER.format("2024-01-31"))
    message = mill.refusal("restate", "small", "--from", "2024-02-07", "--reason", "A test.")
    assert "restate small --from 2024-01-31" in message
    restate(mill, "small", "2024-01-31")
    assert lists(mill) == {"2024-01-31": "A", "2024-02-16": "A"}
    assert "min_amount was 2000000000.0" in mill("proposals", mill.table("proposals").proposal[0]).out


def test_a_closed_day_in_the_past_is_brought_in_by_a_restatement(mill):
    mill("backfill", "small", "--to", "2024-02-28")
    (mill.home / "calendars.yml").write_text("target:\n  closed: {2024-02-21: Outage}\n")
    assert "restate small --from 2024-02-21" in mill.refusal("backfill", "small", "--to", "2024-02-29")
    assert restate(mill, "small", "2024-02-19").query("date == '2024-02-21'").restated.isna().all()
    mill("backfill", "small", "--to", "2024-02-29")
    assert "2024-02-21" not in set(mill.table("levels", "small").date)


def test_a_cut_off_may_not_move_back_to_a_day_whose_prices_were_not_kept(mill):
    mill("backfill", "small", "--to", "2024-02-14")
    set_rules(mill, "changes: [{effective: 2024-02-15, settings: {selection: {after_day_of_month: 8}}}]")
    assert "moved back to 2024-02-09" in mill.refusal("backfill", "small", "--to", "2024-02-29")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("{base_value: 5}", "base_value cannot be given a date"),
        ("{selection: {min_amont: 5}}", "selection.min_amont: not a setting"),
        ("{settlement_days: 1}", "how levels are carried"),
        ("{sub_indices: {publish: [ig]}}", "which bonds are verified"),
    ],
)
def test_a_change_that_cannot_be_dated_is_refused(mill, settings, cause):
    set_rules(mill, f"changes: [{{effective: 2024-02-15, settings: {settings}}}]")
    assert cause in mill.refusal("backfill", "small", "--to", "2024-02-29")


def test_closing_a_months_last_day_at_short_notice_does_not_skip_the_rebalance(mill):
    mill("backfill", "small", "--to", "2024-02-28")
    (mill.home / "calendars.yml").write_text("target:\n  closed: {2024-02-29: Outage}\n")
    assert "restate small --from 2024-02-28" in mill.refusal("backfill", "small", "--to", "2024-03-01")
    restate(mill, "small", "2024-02-28")
    mill("backfill", "small", "--to", "2024-03-01")
    assert lists(mill) == {"2024-01-31": "AB", "2024-02-16": "AC", "2024-02-28": "AC"}


def test_a_calendar_that_a_later_release_brings_is_no_edit(mill, monkeypatch):
    mill("backfill", "small", "--to", "2024-01-31")
    pinned = Calendars.pinned
    monkeypatch.setattr(
        Calendars, "pinned", lambda *given: pinned(*given) | {"tokyo": {"closed": ["2024-01-02"]}}
    )
    assert "Published" in mill("run", "small", "--date", "2024-02-01").err
