"""The calendars, with a workspace's own edits."""

from datetime import date

from indexmill.calendars import Calendars
from indexmill.rulebooks.yaml_file import read_yaml
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace


def current_calendars(workspace: Workspace, after: Run | None = None, through: date = date.max) -> Calendars:
    """For an index whose newest run is `after`, a release's corrections leave its days `through` alone."""
    path = workspace.calendar_edits_file
    calendars = Calendars(read_yaml(path) if path.exists() else None, str(path))
    return calendars.continuing(after.calendars, min(through, after.last_day)) if after else calendars
