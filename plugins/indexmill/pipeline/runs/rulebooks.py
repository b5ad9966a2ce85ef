"""Finding a rulebook in a workspace."""

from pathlib import Path

from indexmill.rulebooks.loading import find_file, is_path, load_rulebook, validated
from indexmill.rulebooks.model import Rulebook
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace


def find_rulebook(workspace: Workspace, name: str | Path) -> Rulebook:
    """A file; else the workspace's rulebook with that id, a shipped one, or the one last published."""
    name, folder = str(name), workspace.rulebooks_folder
    if not is_path(name) and not find_file(name, folder) and (run := last_published(workspace, name)):
        return validated(run.rulebook)
    return load_rulebook(name, folder)
