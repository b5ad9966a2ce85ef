"""The calendars, with a workspace's own edits."""

from indexmill.calendars import Calendars
from indexmill.rulebooks.yaml_file import read_yaml
from indexmill.store.workspace import Workspace


def current_calendars(workspace: Workspace) -> Calendars:
    path = workspace.calendar_edits_file
    return Calendars(read_yaml(path) if path.exists() else None, str(path))
