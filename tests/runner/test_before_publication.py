"""Seeing a day before it is published, and who may then publish it."""

import shutil

import pytest

from tests.runner.support import DAY, headline, hold, level_with, operate, prices_file


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_dry_run_gives_the_levels_of_the_run_and_stores_nothing(mill):
    file, before = prices_file(mill, A=100.5, B=100.1), contents(mill.home)
    tried = mill("run", "small", "--date", DAY, "--dry-run", "--prices", file, "--format", "csv")
    assert contents(mill.home) == before and "held" not in tried.err

    mill("load", file)
    before = contents(mill.home)
    levels = mill.table("run", "small", "--date", DAY, "--dry-run")
    assert headline(levels) == pytest.approx(level_with(100.5, 100.1), rel=1e-12)
    assert contents(mill.home) == before

    mill("run", "small", "--date", DAY)
    assert mill("levels", "small", "--from", DAY, "--format", "csv").out == tried.out
    assert mill("run", "small", "--date", DAY, "--dry-run", "--format", "csv").out == tried.out
    assert "restate" in mill.refusal("run", "small", "--date", DAY, "--dry-run", "--prices", file)


def test_a_dry_run_of_a_doubtful_day_says_why_and_holds_nothing(mill):
    tried = mill("run", "small", "--date", DAY, "--dry-run", "--prices", prices_file(mill, A=100.5))
    assert "would be held" in tried.err and "fallback prices" in tried.err
    assert "No day of small is held" in mill.refusal("levels", "small", "--held")


@pytest.mark.parametrize("options", [("--prices", "x.csv"), ("--dry-run", "--reason", "Why")])
def test_options_that_would_do_nothing_are_refused(mill, options):
    assert mill.attempt("run", "small", "--date", DAY, *options).status == 2


def test_a_held_day_is_read_as_it_will_be_published(mill):
    hold(mill, A=100.5)
    assert headline(mill.table("levels", "small", "--held")) == pytest.approx(level_with(100.5, 100))
    assert "NOT PUBLISHED" in mill("explain", "small", "--held").out
    assert "no quote was loaded" in mill("explain", "small", "--held", "--bond", "B").out
    assert "leave out" in mill.refusal("levels", "small", "--held", "--to", "2024-01-31")
    assert "It has bond_days" in mill.refusal("show", "small", "nothing", "--held")
    commands = [
        ("levels", "small", "--from", DAY),
        ("price-checks", "small", "--from", DAY, "--bond", "B"),
        ("show", "small", "bond_days", "--from", DAY),
        ("explain", "small", "--date", DAY),
    ]
    held = [mill(*command, "--held", "--format", "csv").out for command in commands]
    mill("run", "small", "--date", DAY, "--reason", "B did not trade")
    assert [mill(*command, "--format", "csv").out for command in commands] == held


def test_a_held_day_whose_figures_are_gone_says_how_to_get_them_back(mill):
    hold(mill, A=100.5)
    shutil.rmtree(mill.home / "staging")
    assert f"run small --date {DAY}" in mill.refusal("levels", "small", "--held")


def test_only_an_approver_releases_a_day_whichever_file_names_the_index(mill, tmp_path):
    copy = shutil.copy(mill.home / "rulebooks/small.yml", tmp_path)
    operate(mill, "approvers: [Ann, ben]")
    mill("load", prices_file(mill, A=100.5))
    release = ("--date", DAY, "--reason", "B did not trade")
    assert "Ask Ann or ben" in mill.as_user("eve").refusal("run", copy, *release)
    assert "failed" not in set(mill.table("status").status)
    mill.as_user("ann")("run", "small", *release)


def test_a_retired_index_is_calculated_no_further(mill):
    operate(mill, f"retired_after: {DAY}")
    mill("load", prices_file(mill, A=100.5, B=100.1), prices_file(mill, "2024-02-02", A=100.6, B=100.2))
    assert "is retired after" in mill("backfill", "small", "--to", "2024-02-02").err
    assert mill.table("levels", "small").date.max() == DAY
    assert "operations.retired_after" in mill.refusal("run", "small", "--date", "2024-02-02")
