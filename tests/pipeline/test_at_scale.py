"""What only a large run would otherwise meet: many calls to dbt, stages side by side, many processes."""

import threading
from datetime import date

import pytest
import yaml

from indexmill.core.overlap import one_ahead
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.pipeline.stages import select, verify
from indexmill.runner import execution
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace
from tests.families.linkers import small_market
from tests.governance.support import DATASETS, load, market
from tests.support import Mill

END = "2024-02-29"


@pytest.mark.parametrize("family", ["linkers", "covered"])
def test_lists_made_in_many_calls_and_interrupted_have_the_bits_of_one_call(family, tmp_path, monkeypatch):
    whole, parts = Mill(tmp_path / "whole"), Mill(tmp_path / "parts")
    made = market(family)
    for mill in (whole, parts):
        load(mill, tmp_path / "input", made)
    whole("backfill", "x", "--to", END)
    make_lists, months = select._make_lists, []

    def stop_once(context, batch, *rest):
        months.append(batch.reviews[0].date.month)
        if months == [12, 1]:
            raise OSError("Stopped.")
        return make_lists(context, batch, *rest)

    monkeypatch.setenv("INDEXMILL_CHUNK_BOND_DAYS", "1")
    monkeypatch.setenv("INDEXMILL_THREADS", "2")
    monkeypatch.setattr(select, "_FEWEST_ROWS_AT_ONCE", 1)
    monkeypatch.setattr(select, "_make_lists", stop_once)
    assert "Stopped." in parts.refusal("backfill", "x", "--to", END)
    # The calculation fails too, for want of the lists, but is not the cause.
    (failure,) = parts.table("audit", "log", "--kind", "run_failed").details
    assert '"select"' in failure
    parts("backfill", "x", "--to", END)
    assert months == [12, 1, 1, 2]
    for name in (*DATASETS, "candidates"):
        assert parts("show", "x", name).out == whole("show", "x", name).out, name


def test_a_stage_that_fails_stops_the_later_ones_and_leaves_no_thread(mill, tmp_path, monkeypatch):
    load(mill, tmp_path / "input", market("linkers"))
    measure, has_calculated = verify._measured, threading.Event()

    def fail_in_february(context, chunk):
        if chunk.first.isoformat() == "2024-02-01":
            assert has_calculated.wait(300), "the calculation did not start beside the verification"
            raise OSError("Stopped.")
        return measure(context, chunk)

    def progress(step, done, total):
        if step.endswith("calculate") and done:
            has_calculated.set()

    monkeypatch.setenv("INDEXMILL_CHUNK_BOND_DAYS", "1")
    monkeypatch.setenv("INDEXMILL_THREADS", "2")
    monkeypatch.setattr(select, "_FEWEST_ROWS_AT_ONCE", 1)
    monkeypatch.setattr(verify, "_measured", fail_in_february)
    workspace = Workspace(mill.home)
    with pytest.raises(OSError, match="Stopped"):
        execution.backfill(workspace, find_rulebook(workspace, "x"), date.fromisoformat(END), progress)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("ThreadPoolExecutor")]
    assert last_published(workspace, "x") is None


def test_items_made_ahead_keep_their_order_and_their_error():
    def items():
        yield from (threading.get_ident(), 0, 1)
        raise ValueError("The fourth.")

    threads, seen = threading.active_count(), []
    with pytest.raises(ValueError, match="The fourth"), one_ahead(items()) as ahead:
        seen.extend(ahead)
    assert seen[1:] == [0, 1]
    assert seen[0] != threading.get_ident()
    assert threading.active_count() == threads


def test_rulebooks_backfill_in_parallel_and_a_failure_stops_only_its_followers(mill, tmp_path):
    small = small_market.load(mill, tmp_path)
    (mill.home / "rulebooks").mkdir(exist_ok=True)
    small.rename(mill.home / "rulebooks/small.yml")
    follower = {"family": "derived", "base_date": "2024-02-01", "base_value": 100, "calendar": "target"}
    follower |= {"decrement": {"percent": 1}}
    rulebooks = {
        "copy": {"extends": "small"},
        "broken": {"extends": "small", "selection": {"min_amount": 1e15}},
        "after_copy": follower | {"underlying": {"index": "copy"}},
        "after_broken": follower | {"underlying": {"index": "broken"}},
    }
    for name, settings in rulebooks.items():
        (mill.home / f"rulebooks/{name}.yml").write_text(yaml.safe_dump({"id": name, **settings}))
    said = mill.refusal("backfill", *sorted(rulebooks), "copy", "--to", "2024-02-05", "--jobs", 1)
    assert "2 of 4 failed" in said
    assert "broken: No bond is eligible" in said
    assert "after_broken: It follows broken, which failed." in said
    assert mill.table("levels", "after_copy").date.max() == "2024-02-05"
    mill("backfill", "small", "--to", "2024-02-05")
    assert mill.table("levels", "copy").level.tolist() == mill.table("levels", "small").level.tolist()
