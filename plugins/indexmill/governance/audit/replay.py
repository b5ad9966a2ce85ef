"""Calculating a published run again from its pins, and comparing bits."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pyarrow as pa

from indexmill.core.code import code_version
from indexmill.core.errors import IndexmillError, MissingData
from indexmill.core.files import scratch_folder
from indexmill.core.progress import Progress, silent
from indexmill.governance.audit.differences import Difference, differences
from indexmill.governance.audit.faults import Fault, faults_of
from indexmill.governance.audit.integrity import PACK_RECORD, verify_workspace
from indexmill.governance.audit.pack_files import replayed_paths, with_rewound
from indexmill.pipeline.runs.context import RunContext
from indexmill.pipeline.stages.trial import calculated_aside
from indexmill.store import ledger
from indexmill.store.results import files_of_run
from indexmill.store.runs import Run, RunFile, Span, publication_history, stored_run
from indexmill.store.source import source_path
from indexmill.store.workspace import Workspace

_FAILURES = (IndexmillError, FileNotFoundError, pa.ArrowException)
_LOGS = ("validations", "dbt_results")
"""They record how a run was worked, which depends on its chunks and on the release."""


@dataclass(frozen=True)
class Correction:
    """A corrected fault, and the differences of one run that it can account for."""

    fault: Fault
    differences: list[Difference]

    @property
    def days(self) -> list[date]:
        return sorted({day for difference in self.differences for day in difference.days})

    def __str__(self) -> str:
        fault, days = self.fault, self.days
        datasets = ", ".join(dict.fromkeys(each.dataset for each in self.differences if each.dataset))
        when = f"{len(days)} days from {days[0]} to {days[-1]}" if len(days) > 1 else "".join(map(str, days))
        effect = f"It changes {datasets}{when and ' on '}{when}." if datasets else "The run now stops."
        return f"{fault.name}, corrected in {fault.corrected_in}: {fault.description} {effect}"


@dataclass(frozen=True)
class Replay:
    run: Run
    differences: list[Difference]
    corrections: list[Correction]

    @property
    def is_same_code(self) -> bool:
        return self.run.code == code_version()

    @property
    def unexplained(self) -> list[Difference]:
        """The differences that no corrected fault bears on."""
        explained = {each for correction in self.corrections for each in correction.differences}
        return [each for each in self.differences if each not in explained]

    @property
    def summary(self) -> str:
        """The first difference in each dataset."""
        firsts: dict[str, Difference] = {}
        for each in self.unexplained + self.differences:
            firsts.setdefault(each.dataset, each)
        return "; ".join(map(str, firsts.values())) or "identical"

    def advice(self) -> Iterator[str]:
        """The corrections by name, and what to do about them."""
        yield from map(str, self.corrections)
        if self.corrections and self.unexplained:
            datasets = ", ".join(dict.fromkeys(each.dataset for each in self.unexplained))
            yield f"No corrected fault accounts for the difference in {datasets}."
        elif self.corrections:
            days = [day for correction in self.corrections for day in correction.days[:1]]
            first = max(min(days, default=date.min), self.run.first_day)
            restate = f"indexmill restate {self.run.rulebook_id} --from {first} --reason TEXT"
            yield f"Unless those days have been restated, publish the right values with `{restate}`."
        for name, pinned in self.run.code.get("extensions", {}).items() if self.unexplained else ():
            if pinned != code_version().get("extensions", {}).get(name):
                yield f"It was published with {name} {pinned['version']}, since changed or removed."
        if self.unexplained and not self.is_same_code and (path := source_path(self.run.code)):
            yield f"The source that published it is kept in the workspace, as {path}. It has not been run."


def publications_of(
    workspace: Workspace, rulebook_id: str, first: date | None, last: date | None
) -> list[Span]:
    """Every publication of any of these days. In an audit pack, the default is the pack's period."""
    with workspace.catalog.read() as connection:
        packs = ledger.records(connection, [PACK_RECORD], rulebook_id=rulebook_id)
    if packs:
        first = first or date.fromisoformat(packs[0].facts["first_day"])
        last = last or date.fromisoformat(packs[0].facts["last_day"])
    history = publication_history(workspace, rulebook_id)
    spans = [s for s in history if s.last_day >= (first or date.min) and s.first_day <= (last or date.max)]
    if not spans:
        raise MissingData(f"{rulebook_id} has published nothing on those days.")
    return spans


def replay_run(workspace: Workspace, run_id: str, progress: Progress = silent) -> Replay:
    """It starts from the closing state of the run before, and writes nothing in the workspace."""
    run = stored_run(workspace, run_id)
    published = _by_dataset((workspace.home / file.path, file) for file in files_of_run(workspace, run_id))
    found: list[Difference] = []
    try:
        with calculated_aside(workspace, run, progress) as results:
            again = _by_dataset(results.results().items())
            for name, paths in published.items():
                found += differences(name, paths, again[name], run.last_day)
    except _FAILURES as error:
        found = [Difference("", "", str(error))]
    corrections = [
        Correction(fault, accounted)
        for fault in (_faults_behind(workspace, run) if found else [])
        if (accounted := [each for each in found if fault.can_change(each.dataset, each.column)])
    ]
    return Replay(run, found, corrections)


def _faults_behind(workspace: Workspace, run: Run) -> list[Fault]:
    """Those of the run, and of any that it starts inside. None accounts for a changed or missing file."""
    try:
        with scratch_folder() as folder:
            # As they were stored, so that a fault can read their results.
            earlier = [each.parent_id for each in with_rewound(workspace, run)][:-1]
            runs = [run, *(stored_run(workspace, str(run_id)) for run_id in earlier)]
            contexts = [RunContext(workspace, each, silent, folder) for each in runs]
            faults = list(dict.fromkeys(fault for context in contexts for fault in faults_of(context)))
        is_whole = faults and not verify_workspace(workspace, None, replayed_paths(workspace, run)).faults
    except _FAILURES:
        return []
    return faults if is_whole else []


def _by_dataset(files: Iterable[tuple[Path, RunFile]]) -> dict[str, list[Path]]:
    paths = defaultdict(list)
    for path, file in sorted(files, key=lambda pair: pair[1].first_date):
        if file.dataset not in _LOGS:
            paths[file.dataset].append(path)
    return paths
