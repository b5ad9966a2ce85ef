from concurrent.futures import BrokenExecutor

from indexmill.core.progress import silent
from indexmill.runner.parallel import in_processes
from tests.runner.tasks import dies, ends


def test_each_task_has_an_outcome_although_a_process_dies():
    tasks = {"first": ends, "killed": dies, "follower": ends}
    upstreams = {"first": [], "killed": ["first"], "follower": ["killed"]}
    outcomes = dict(in_processes(tasks, upstreams, 1, silent))
    assert outcomes["first"] == "ended" and isinstance(outcomes["killed"], BrokenExecutor)
    assert str(outcomes["follower"]) == "It follows killed, which failed."
