import pytest

from benchmarks import processes
from benchmarks.__main__ import BENCHMARKS
from benchmarks.bench import Bench
from benchmarks.figures import Figure, agreement
from tests.support import Mill


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("bench"), is_small=True)


@pytest.mark.parametrize("name", BENCHMARKS)
def test_each_benchmark_runs_at_a_small_scale(name, bench, monkeypatch):
    def in_this_process(home, *arguments, **settings):
        with monkeypatch.context() as patch:
            for variable, value in settings.items():
                patch.setenv(variable, value)
            Mill(home)(*arguments)
        return processes.Usage(1, 1, {}, 1)

    monkeypatch.setattr(processes, "run_command", in_this_process)
    figures = list(BENCHMARKS[name](bench))
    assert figures
    assert all(figure.value >= 0 for figure in figures)
    assert all(figure.value > 100 for figure in figures if figure.name == "bond-days published")


def test_a_process_is_measured_apart_from_its_launcher(tmp_path):
    ballast = b"x" * 400_000_000
    assert 0 < processes.run_command(tmp_path, "--version").peak_gb < len(ballast) / 1e9
    with pytest.raises(RuntimeError, match="No such command"):
        processes.run_command(tmp_path, "nothing")


@pytest.mark.parametrize("difference", [2e-8, float("nan")])
def test_another_answer_than_quantlibs_stops_the_run(difference):
    with pytest.raises(AssertionError, match="differ by"):
        agreement([0, -difference])


def test_a_missed_target_is_said():
    assert Figure("time", 11, "s", at_most=10).line(judged=True).endswith("at most 10: MISSED")
    assert Figure("ratio", 11, "times", at_least=10).line(judged=True).endswith("at least 10: met")
