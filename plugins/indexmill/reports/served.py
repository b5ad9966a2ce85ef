"""The report's pages, made on request."""

import re
from collections.abc import Callable
from datetime import date

from indexmill.reports.explanations import served_explanation
from indexmill.reports.history import source_of
from indexmill.reports.pages import (
    Explained,
    IndexPages,
    bond_page,
    explanations_prefix,
    overview_page,
    page_name,
)
from indexmill.reports.published import Published, published_ids
from indexmill.reports.validations import CHECKS_FOLDER, checks_page
from indexmill.rulebooks.settings import ID_PATTERN
from indexmill.store.workspace import Workspace


def content_at(
    workspace: Workspace, path: str, may_read: Callable[[str], bool], bond_id: str = ""
) -> str | None:
    """The page or script at this path, or None. Rulebooks that may not be read do not exist."""
    rulebook_id, _, name = path.partition("/")
    ids = published_ids(workspace)
    if path == "index.html":
        return overview_page(
            source_of(workspace), [Published(workspace, i) for i in ids if may_read(i)], is_served=True
        )
    if (
        name.startswith(f"{CHECKS_FOLDER}/")
        and name.endswith(".html")
        and re.fullmatch(ID_PATTERN, rulebook_id)
    ):
        run_id = name.removeprefix(f"{CHECKS_FOLDER}/").removesuffix(".html")
        return (
            checks_page(workspace, source_of(workspace), rulebook_id, run_id)
            if may_read(rulebook_id)
            else None
        )
    if rulebook_id not in ids or not may_read(rulebook_id):
        return None
    if "/" in name:
        return _explanation(workspace, rulebook_id, name, bond_id)
    published = Published(workspace, rulebook_id)
    for index_id in published.series:
        if name == page_name(published, index_id):
            return IndexPages(source_of(workspace), published, Explained(date.min, True)).page(index_id)
    return None


def _explanation(workspace: Workspace, rulebook_id: str, name: str, bond_id: str) -> str | None:
    """A day's script, or under the same name as a page, one bond's place in that day."""
    stem, _, kind = name.rpartition(".")
    try:
        day = date.fromisoformat(stem.rpartition("_")[2])
    except ValueError:
        return None
    published = Published(workspace, rulebook_id, day, day)
    for index_id in published.series:
        if stem == f"{explanations_prefix(index_id)}{day}":
            if kind == "html":
                return bond_page(source_of(workspace), published, index_id, day, bond_id.strip())
            return served_explanation(published, index_id, day) if kind == "js" else None
    return None
