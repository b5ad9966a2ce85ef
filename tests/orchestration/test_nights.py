import asyncio
import shutil
from datetime import UTC, date, datetime, timedelta
from unittest.mock import patch

import pytest

from indexmill.core.code import code_version
from indexmill.core.errors import InvalidInput, Refused
from indexmill.governance.held_days import decide_held_day
from indexmill.inputs.inbox import SETTLE_VARIABLE, Inbox
from indexmill.orchestration.discovery import UNUSED_VARIABLE, discover, in_use
from indexmill.orchestration.nights import (
    awaited,
    current_rules,
    make_up,
    published_without,
    wait_of,
    why_not_published,
)
from indexmill.orchestration.notices import WEBHOOK_VARIABLE, Notice, send
from indexmill.orchestration.triggers import WorkspaceChanged, fingerprint
from indexmill.orchestration.workspace_dags import in_chains
from indexmill.runner.execution import run_day
from indexmill.store.holds import Held, open_hold
from indexmill.store.workspace import Workspace
from tests.orchestration.support import drop_prices, listening, small_workspace
from tests.support import Mill

DAY = date(2024, 2, 1)


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    mill = Mill(tmp_path_factory.mktemp("home"))
    small_workspace(mill, tmp_path_factory.mktemp("market"), "2024-01-31")
    return mill.home


@pytest.fixture
def workspace(published, mill, monkeypatch):
    monkeypatch.setenv(SETTLE_VARIABLE, "0")
    return Workspace(shutil.copytree(published, mill.home))


def after_a_sweep(workspace, day=DAY):
    Inbox(workspace).sweep(lambda _: None)
    return awaited(workspace, current_rules(workspace, "small"), day)


def test_it_waits_for_the_named_files_of_every_unpublished_day(workspace):
    drop_prices(workspace.home, "2024-02-02")
    assert after_a_sweep(workspace, date(2024, 2, 2)) == ["prices_20240201.csv has not arrived."]
    drop_prices(workspace.home, "2024-02-01")
    assert why_not_published(workspace, "small", DAY) == "prices_20240201.csv is still arriving."
    assert after_a_sweep(workspace, date(2024, 2, 2)) == []


def test_the_right_name_is_not_enough_without_the_prices(workspace):
    (workspace.home / "inbox/PRICES_20240201.CSV").write_text("date,bond_id,bid\n2024-01-31,A,100\n")
    assert "`prices` end on 2024-01-31" in after_a_sweep(workspace)[0]


def test_without_named_files_a_night_gives_the_rest_of_its_prices_time_to_come(workspace):
    rulebook = workspace.rulebooks_folder / "small.yml"
    rulebook.write_text("id: small\nextends: eur_inflation_linked\nbase_date: 2024-01-31\n")
    (workspace.home / "inbox/prices.csv").write_text("date,bond_id,bid\n2024-02-01,A,100.1\n")
    before = datetime.now(UTC)
    assert after_a_sweep(workspace) == []
    rules = current_rules(workspace, "small")
    wait = wait_of(workspace, rules, DAY, before + timedelta(minutes=14.9))
    assert "no price yet for B." in wait.reasons[0]
    assert wait_of(workspace, rules, DAY, datetime.now(UTC) + timedelta(minutes=15)) is None
    # B has 0.8 of the 2 that the two bonds' index ratios add up to, and a little more accrued interest.
    with pytest.raises(Held, match=r"4\d\.\d% of the weight is on fallback prices"):
        make_up(workspace, rules, DAY)

    (workspace.home / "inbox/prices_rest.csv").write_text("date,bond_id,bid\n2024-02-01,B,100.1\n")
    after_a_sweep(workspace)
    assert wait_of(workspace, rules, DAY) is None
    make_up(workspace, rules, DAY)
    assert published_without(workspace, rules, DAY) == []

    next_day = DAY + timedelta(days=1)
    (workspace.home / "inbox/prices_2.csv").write_text("date,bond_id,bid\n2024-02-02,A,100.2\n")
    after_a_sweep(workspace)
    run_day(workspace, rules.rulebook, next_day, reason="B did not trade")
    assert published_without(workspace, rules, next_day) == ["B"]


def test_another_indexs_load_leaves_a_held_day_as_its_approver_sees_it(workspace):
    drop_prices(workspace.home, "2024-02-01", without=["B"])
    after_a_sweep(workspace)
    rules = current_rules(workspace, "small")
    with pytest.raises(Held):
        make_up(workspace, rules, DAY)
    shown = open_hold(workspace, "small")
    (workspace.home / "inbox/series.csv").write_text("date,series,value\n2024-02-01,OTHER,4\n")
    after_a_sweep(workspace)
    with pytest.raises(Held):
        make_up(workspace, rules, DAY)
    assert open_hold(workspace, "small") == shown
    with pytest.raises(Refused, match="new figures"):
        decide_held_day(workspace, "small", "another run", True, "Seen")
    with patch.dict(code_version(), indexmill="99"), pytest.raises(Refused, match="another version"):
        decide_held_day(workspace, "small", shown.run_id, True, "Seen")
    decide_held_day(workspace, "small", shown.run_id, True, "B did not trade")
    assert make_up(workspace, rules, DAY).id == shown.run_id


def test_unused_shipped_rulebooks_can_be_left_without_dags(workspace, monkeypatch):
    assert "veqtor" in in_use(workspace, discover(workspace))
    monkeypatch.setenv(UNUSED_VARIABLE, "true")
    assert in_use(workspace, discover(workspace)) == ["small"]


def test_a_file_loaded_on_the_command_line_counts(workspace, mill, tmp_path):
    drop_prices(workspace.home, "2024-02-01")
    mill("load", shutil.move(workspace.home / "inbox/prices_20240201.csv", tmp_path))
    assert after_a_sweep(workspace) == []


def test_only_its_own_rejected_file_stops_an_index(workspace):
    drop_prices(workspace.home, "2024-02-01")
    (workspace.home / "inbox/ratings_other.csv").write_text("entity\nFrance\n")
    assert after_a_sweep(workspace) == []
    (workspace.home / "inbox/ratings_small.csv").write_text("entity\nFrance\n")
    assert after_a_sweep(workspace)[0].startswith("ratings_small.csv was rejected")
    (workspace.home / "inbox/rejected/ratings_small.csv").unlink()
    assert after_a_sweep(workspace) == []


def test_a_day_that_is_published_or_closed_is_not_late(workspace):
    assert why_not_published(workspace, "small", date(2024, 1, 31)) is None
    assert why_not_published(workspace, "small", date(2024, 2, 3)) is None


def test_the_trigger_sleeps_until_a_file_comes_or_another_task_loads_it(workspace):
    seen = fingerprint(workspace, ["small"], watch_inputs=True)

    def fires(seconds):
        _, settings = WorkspaceChanged(str(workspace.home), ["small"], True, seen).serialize()
        return asyncio.run(asyncio.wait_for(anext(WorkspaceChanged(**settings).run()), seconds))

    with pytest.raises(TimeoutError):
        fires(1)
    drop_prices(workspace.home, "2024-02-01")
    assert fires(120)
    after_a_sweep(workspace)
    assert fires(120)


def test_a_broken_replacement_does_not_bring_back_the_shipped_rulebook(workspace):
    (workspace.rulebooks_folder / "veqtor.yml").write_text("id: veqtor\nextends: veqtor\nbase_value: -1\n")
    for name in ("twin_a", "twin_b"):
        (workspace.rulebooks_folder / f"{name}.yml").write_text("id: twin\nextends: small\n")
    found = discover(workspace)
    assert "small" in found.rules and not {"veqtor", "twin"} & set(found.rules)
    assert "base_value" in str(found.faults) and "both have the id twin" in str(found.faults)


def add_derived(workspace, name, underlying):
    (workspace.rulebooks_folder / f"{name}.yml").write_text(
        f"id: {name}\nfamily: derived\nbase_date: 2024-01-31\nbase_value: 100\ncalendar: target\n"
        f"underlying: {{index: {underlying}}}\ndecrement: {{percent: 1}}\n"
    )


def test_a_derived_index_waits_for_its_upstream_and_not_for_a_file(workspace):
    add_derived(workspace, "fee", "small")
    drop_prices(workspace.home, "2024-02-01")
    after_a_sweep(workspace)
    assert awaited(workspace, current_rules(workspace, "fee"), date(2024, 1, 31)) == []
    assert "2024-01-31" in awaited(workspace, current_rules(workspace, "fee"), DAY)[0]


def test_a_backfill_puts_each_derived_index_after_its_upstream(workspace):
    add_derived(workspace, "fee", "small")
    add_derived(workspace, "second_fee", "fee")
    chains = in_chains(workspace, ["second_fee", "veqtor", "fee", "small", "fee"])
    assert sorted(chains) == [["small", "fee", "second_fee"], ["veqtor"]]


def test_a_backfill_of_indices_that_follow_one_another_is_refused(workspace):
    add_derived(workspace, "fee", "second_fee")
    add_derived(workspace, "second_fee", "fee")
    with pytest.raises(InvalidInput, match=r"fee and .*fee follow one another"):
        in_chains(workspace, ["fee", "second_fee"])


def test_a_channel_that_is_down_raises_nothing(monkeypatch):
    notice = Notice("task_failed", "small", DAY, "detail", "link")
    with listening() as heard:
        for name in (WEBHOOK_VARIABLE, "no_proxy"):
            monkeypatch.setenv(name, heard.settings[name])
        assert (
            send(notice)
            and heard.posts[0]["text"] == "[indexmill] task_failed small 2024-02-01\ndetail\nlink"
        )
    assert not send(notice)
