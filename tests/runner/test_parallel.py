import multiprocessing
from functools import partial

import pytest

from indexmill.core.errors import Refused
from indexmill.core.progress import silent
from indexmill.runner.parallel import in_processes
from tests.runner.tasks import dies, ends, outlasts, raises


def test_a_killed_process_fails_only_its_task_and_those_that_follow(tmp_path):
    sign = tmp_path / "dying"
    tasks = {
        "beside": partial(outlasts, sign),
        "killed": partial(dies, sign),
        "follower": ends,
        "later": ends,
    }
    upstreams = dict.fromkeys(tasks, ()) | {"follower": ["killed"]}
    outcomes = dict(in_processes(tasks, upstreams, 2, silent))
    assert "killed by signal 9" in str(outcomes["killed"]) and outcomes["follower"] is outcomes["killed"]
    assert outcomes["beside"] == "outlasted" and isinstance(outcomes["later"], int)


def test_one_process_takes_task_after_task_and_outlives_an_error():
    tasks, heard = {"second": ends, "first": ends, "faulty": raises, "last": ends}, []
    upstreams = dict.fromkeys(tasks, ()) | {"second": ["first"]}
    outcomes = dict(in_processes(tasks, upstreams, 1, lambda *step: heard.append(step)))
    assert list(outcomes) == ["first", "second", "faulty", "last"]
    assert outcomes["first"] == outcomes["last"] and str(outcomes["faulty"]) == "'bid'"
    assert heard == [("Working", 1, 1)] * 3


def test_a_caller_that_stops_early_leaves_no_process(tmp_path):
    others = multiprocessing.active_children()
    tasks = {"endless": partial(outlasts, tmp_path / "never"), "quick": ends}
    outcomes = in_processes(tasks, dict.fromkeys(tasks, ()), 2, silent)
    assert next(outcomes)[0] == "quick"
    outcomes.close()
    assert set(multiprocessing.active_children()) <= set(others)


def test_tasks_that_wait_for_one_another_are_refused():
    with pytest.raises(Refused, match="a and b cannot be calculated"):
        list(in_processes({"a": ends, "b": ends}, {"a": ["b"], "b": ["a"]}, 2, silent))
