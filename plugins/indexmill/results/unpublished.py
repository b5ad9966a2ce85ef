"""Days that are calculated and not published: a held day, or a dry run."""

from dataclasses import dataclass

import pyarrow as pa

from indexmill.core.errors import MissingData
from indexmill.pipeline.runs.staging import Staging, staged_run
from indexmill.store.holds import open_hold
from indexmill.store.results import STATE_PREFIX
from indexmill.store.runs import Run, last_published
from indexmill.store.workspace import Workspace


@dataclass(frozen=True)
class Unpublished:
    run: Run
    staging: Staging

    @classmethod
    def staged(cls, workspace: Workspace, run: Run) -> "Unpublished":
        return cls(run, Staging(workspace, run))

    @property
    def datasets(self) -> list[str]:
        names = {file.dataset for file in self.staging.results().values()}
        return sorted(name for name in names if not name.startswith(STATE_PREFIX))

    def read(self, dataset: str) -> pa.Table | None:
        return None if dataset.startswith(STATE_PREFIX) else self.staging.read(dataset)

    def rows(self, dataset: str) -> list[dict]:
        table = self.read(dataset)
        return table.to_pylist() if table else []


def held_day(workspace: Workspace, rulebook_id: str) -> Unpublished:
    """The day that waits for approval, with the figures that an approval would publish."""
    hold = open_hold(workspace, rulebook_id)
    if hold is None:
        newest = last_published(workspace, rulebook_id)
        state = f"It is published to {newest.last_day}." if newest else "It has published nothing."
        raise MissingData(f"No day of {rulebook_id} is held. {state}")
    if not (workspace.home / "staging" / rulebook_id / hold.run_id / "run.json").exists():
        raise MissingData(
            f"{hold.day} of {rulebook_id} was held, but a restatement has overtaken its figures, or they "
            f"were deleted. `indexmill run {rulebook_id} --date {hold.day}` calculates it again."
        )
    return Unpublished.staged(workspace, staged_run(workspace, rulebook_id, hold.run_id))
