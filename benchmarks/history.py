"""Reading a history that 2,500 end-of-day runs published, against the same days from one backfill."""

import io
import logging
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from datetime import date
from functools import partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import yaml

from benchmarks import processes
from benchmarks.bench import Bench
from benchmarks.figures import Figure
from benchmarks.markets import general
from benchmarks.workspaces import RULEBOOK
from indexmill.cli.main import main
from indexmill.inputs.loading import load_files
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.runner import execution
from indexmill.store.parquet import CACHE_FOLDER
from indexmill.store.results import read_published
from indexmill.store.runs import last_published
from indexmill.store.workspace import CATALOG_VARIABLE, Workspace

RUNS = 2500
_SMALL_RUNS = 2
_BONDS = 30
_TARGET = 2
_PRICES = "select bond_id, count(*), min(bid), max(bid) from inputs.prices group by all order by all"
_BOND_DAYS = "select bond_id, count(*), min(weight), max(bid) from bond_days group by all order by all"

Read = Callable[[Path], None]


def history(bench: Bench) -> Iterator[Figure]:
    """Processor time to read 2,500 end-of-day runs of 30 bonds, against one backfill of the same days."""
    runs = _SMALL_RUNS if bench.is_small else RUNS
    with _on_their_own():
        histories = Histories(bench.folder / f"history-{runs}", runs)
        seconds = histories.run_each_day()
        histories.backfill()
        yield Figure("end-of-day runs", len(histories.days))
        # The median leaves out the runs that started a process or made a list.
        early, late = median(seconds[:100]), median(seconds[-100:])
        yield Figure("loading and running one of the first hundred days", early, "s")
        yield Figure("  one of the last hundred, against that", late / early, "times")
        yield from _timed_reads(histories, bench)


def _timed_reads(histories: "Histories", bench: Bench) -> Iterator[Figure]:
    """The first read finds the cache as the runs left it."""
    homes, cache = (histories.nightly, histories.backfilled), histories.nightly / CACHE_FOLDER
    reads = _reads(histories)
    as_left = histories.folder / "cache-as-left"
    if not as_left.exists():
        cache.mkdir(exist_ok=True)
        shutil.copytree(cache, as_left)

    for name, read in list(reads.items())[: 1 if bench.is_small else None]:
        shutil.rmtree(cache, ignore_errors=True)
        without_cache = _seconds(histories.nightly, read)
        shutil.rmtree(cache, ignore_errors=True)
        shutil.copytree(as_left, cache)
        first = _seconds(histories.nightly, read)
        in_turns = [[_seconds(home, read) for home in homes] for _ in range(bench.repeats)]
        later, backfilled = map(min, zip(*in_turns, strict=True))
        yield Figure(f"{name}, after the backfill", backfilled, "s")
        yield Figure("  after the runs: first read", first / backfilled, "times", at_most=_TARGET)
        yield Figure("  later reads", later / backfilled, "times", at_most=_TARGET)
        yield Figure("  with the cache deleted", without_cache / backfilled, "times")
    _require_same_figures(histories)


def _reads(histories: "Histories") -> dict[str, Read]:
    commands = {
        "levels": ["levels", RULEBOOK],
        "show index_analytics": ["show", RULEBOOK, "index_analytics"],
        "show bond_days, one bond": ["show", RULEBOOK, "bond_days", "--bond", histories.held_bond()],
        "sql on bond_days": ["sql", _BOND_DAYS],
        "sql on inputs.prices": ["sql", _PRICES],
        "sql on the ledger": ["sql", "select kind, count(*) from ledger group by all"],
        "explain": ["explain", RULEBOOK, "--date", str(histories.days[-1])],
        "report": ["report", "--output", str(histories.folder / "report")],
        "audit verify": ["audit", "verify"],
    }
    calls = {
        "Python's dataset": f"workspace.dataset({RULEBOOK!r}, 'bond_days')",
        "Python's connect": f"workspace.connect().execute({_BOND_DAYS!r}).fetchall()",
    }
    return {name: partial(_command, words) for name, words in commands.items()} | {
        name: partial(_in_python, call) for name, call in calls.items()
    }


def _command(words: list[str], home: Path) -> None:
    processes.run_command(home, *words)


def _in_python(call: str, home: Path) -> None:
    script = f"import indexmill; workspace = indexmill.Workspace({str(home)!r}); {call}"
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[1] / "plugins", check=True)


def _seconds(home: Path, read: Read) -> float:
    """Processor time, with that of the processes that it starts."""
    before = _processor_time()
    read(home)
    return _processor_time() - before


def _processor_time() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _require_same_figures(histories: "Histories") -> None:
    """Speed counts for nothing with another answer, so a difference stops the run."""
    datasets = ("levels", "index_analytics", "bond_days", "members", "candidates", "price_checks")
    commands = [["show", RULEBOOK, dataset] for dataset in datasets]
    commands += [["sql", f"select * exclude (run_id) from {name} order by all"] for name in datasets]
    commands += [["sql", _PRICES], ["explain", RULEBOOK, "--date", str(histories.days[-1])]]
    for words in commands:
        if _printed(histories.nightly, words) != _printed(histories.backfilled, words):
            raise AssertionError(f"The runs and the backfill differ in `{' '.join(words)}`")
    scripts = [_explanations(home, histories.folder) for home in (histories.nightly, histories.backfilled)]
    if not scripts[0] or scripts[0] != scripts[1]:
        raise AssertionError("The runs and the backfill differ in the report's explanations")


def _explanations(home: Path, folder: Path) -> dict[str, str]:
    """Each script of the report, from where it has finished naming the runs."""
    _printed(home, ["report", "--output", str(folder / "report")], as_csv=False)
    paths = folder.glob(f"report/{RULEBOOK}/explained/*.js")
    return {path.name: path.read_text().split('"findings":')[1] for path in paths}


def _printed(home: Path, words: list[str], *, as_csv: bool = True) -> str:
    with redirect_stdout(io.StringIO()) as out:
        try:
            main(["--home", str(home), *words, *(["--format", "csv"] if as_csv else [])])
        except SystemExit as ended:
            if ended.code:
                raise RuntimeError(f"indexmill {' '.join(words)} failed") from None
    return out.getvalue()


@contextmanager
def _on_their_own() -> Iterator[None]:
    """A catalog that the environment names may be a real one, and must get no synthetic rows."""
    with patch.dict(os.environ):
        os.environ.pop(CATALOG_VARIABLE, None)
        logging.disable(logging.WARNING)
        try:
            yield
        finally:
            logging.disable(logging.NOTSET)


class Histories:
    """Two workspaces with the same days. An interrupted build carries on where it stopped."""

    def __init__(self, folder: Path, runs: int) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        market = general.generate(np.random.default_rng(19), _BONDS, runs // 250 + 1)
        self.folder, self._tables, self._prices = folder, market.tables, pa.concat_tables(market.prices)
        self._rules = market.rulebook | {
            "id": RULEBOOK,
            "name": "A long history (synthetic)",
            "schedule": {"months": "quarterly"},
            "caps": {},
            "sub_indices": {"by": ["country"]},
        }
        quoted = sorted(self._prices["date"].unique().to_pylist())
        self.days: list[date] = [day for day in quoted if day >= self._rules["base_date"]][:runs]
        self.nightly, self.backfilled = folder / "nightly", folder / "backfilled"

    def backfill(self) -> None:
        workspace = self._loaded(self.backfilled, self.days[-1])
        execution.backfill(workspace, find_rulebook(workspace, RULEBOOK), self.days[-1], reason="synthetic")

    def run_each_day(self) -> list[float]:
        """Each day's prices are loaded and then run. Gives the processor time that each took."""
        workspace, record = self._loaded(self.nightly, self.days[0]), self.folder / "seconds.txt"
        rulebook, newest = find_rulebook(workspace, RULEBOOK), last_published(workspace, RULEBOOK)
        for day in (day for day in self.days if newest is None or day > newest.last_day):
            started = time.process_time()
            if day > self.days[0]:
                self._load(workspace, {f"prices_{day}": self._prices.filter(pc.field("date") == day)})
            execution.run_day(workspace, rulebook, day, reason="synthetic")
            with record.open("a") as file:
                print(time.process_time() - started, file=file)
        execution.finish_publication(workspace, RULEBOOK)
        return [float(line) for line in record.read_text().split()]

    def held_bond(self) -> str:
        last = self.days[-1]
        return read_published(Workspace(self.backfilled), RULEBOOK, "bond_days", last, last)["bond_id"][
            0
        ].as_py()

    def _loaded(self, home: Path, priced_to: date) -> Workspace:
        workspace = Workspace(home)
        if not workspace.rulebooks_folder.exists():
            prices = self._prices.filter(pc.field("date") <= priced_to)
            self._load(workspace, self._tables | {"prices": prices})
            workspace.rulebooks_folder.mkdir()
        (workspace.rulebooks_folder / f"{RULEBOOK}.yml").write_text(yaml.safe_dump(self._rules))
        return workspace

    def _load(self, workspace: Workspace, tables: dict[str, pa.Table]) -> None:
        paths = [self.folder / f"{name}.parquet" for name in tables]
        for path, table in zip(paths, tables.values(), strict=True):
            pq.write_table(table, path)
        load_files(workspace, paths)
        for path in paths:
            path.unlink()
