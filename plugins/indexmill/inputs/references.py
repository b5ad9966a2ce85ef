"""Checks of a file of bonds against the rest of the workspace, and of the files that load with it."""

from collections.abc import Sequence

import pyarrow.parquet as pq

from indexmill.calendars import CALENDAR_NAMES, Calendars
from indexmill.core.errors import InvalidInput
from indexmill.inputs.notes import Notes
from indexmill.rulebooks.yaml_file import read_yaml
from indexmill.store.inputs import read_input
from indexmill.store.loads import StagedLoad
from indexmill.store.workspace import Workspace


def callable_bonds(workspace: Workspace, staged: Sequence[StagedLoad]) -> set[str]:
    arriving = [pq.read_table(load.rows) for load in staged if load.table == "call_schedule"]
    schedules = [read_input(workspace, "call_schedule"), *arriving]
    return {bond for rows in schedules for bond in rows["bond_id"].to_pylist()}


def require_known_calendars(workspace: Workspace, bonds: StagedLoad, notes: Notes) -> None:
    rows = pq.ParquetFile(bonds.rows).read(["calendar", "line"]).drop_null()
    first_lines = rows.group_by("calendar").aggregate([("line", "min")]).to_pylist()
    if not (others := [row for row in first_lines if row["calendar"] not in CALENDAR_NAMES]):
        return
    path = workspace.calendar_edits_file
    calendars, faults = Calendars(read_yaml(path) if path.exists() else None, str(path)), []
    for row in others:
        try:
            calendars[row["calendar"]]
        except InvalidInput as error:
            faults.append((row["line_min"], "calendar", str(error)))
    if faults:
        raise notes.bad_rows(faults)
