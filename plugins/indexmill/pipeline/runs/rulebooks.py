"""Finding a rulebook in a workspace."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from indexmill.core.errors import InvalidInput
from indexmill.rulebooks.loading import Chain, find_file, is_path, read_chain, validated
from indexmill.rulebooks.model import Rulebook
from indexmill.rulebooks.released import CHECKS, releases, with_published_defaults
from indexmill.store.runs import Run, last_published
from indexmill.store.workspace import Workspace


def find_rulebook(workspace: Workspace, name: str | Path | dict[str, Any]) -> Rulebook:
    """A file or its keys; else the workspace's rulebook of that id, a shipped one, or the last published."""
    folder = workspace.rulebooks_folder
    is_id = not isinstance(name, dict) and not is_path(str(name))
    if is_id and not find_file(str(name), folder) and (run := last_published(workspace, str(name))):
        return validated(run.rulebook)
    chain = read_chain(name, folder)
    rulebook = chain.resolved()
    run = last_published(workspace, rulebook.id)
    return _as_published(chain, rulebook, run) if run else rulebook


def _as_published(chain: Chain, rulebook: Rulebook, run: Run) -> Rulebook:
    """A default that an upgrade has changed is no edit of the user's, so it must not stop the index."""
    now = rulebook.model_dump(mode="json")
    if now == run.rulebook:
        return rulebook
    for release in releases():
        # The user's files may have keys, or a family, that the release could not combine with its own.
        with suppress(InvalidInput):
            then, published = (
                each.model_dump(mode="json") for each in (chain.resolved(release), validated(run.rulebook))
            )
            kept = with_published_defaults(now, then, published, str(run.last_day))
            if CHECKS in now:
                # A check that is new to the index takes today's setting.
                kept[CHECKS] |= {
                    k: v for k, v in now[CHECKS].items() if k not in run.rulebook.get(CHECKS, {})
                }
            if kept != now:
                rulebook, now = validated(kept), kept
    return rulebook
