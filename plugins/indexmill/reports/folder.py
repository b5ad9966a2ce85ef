"""The report as a folder of files, which opens from disk."""

import logging
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from indexmill.core.errors import IndexmillError, Refused
from indexmill.core.progress import Progress
from indexmill.reports import ASSETS_FOLDER
from indexmill.reports.explanations import first_day_written, written_explanations
from indexmill.reports.history import history_of, source_of
from indexmill.reports.pages import Explained, IndexPages, explanations_prefix, overview_page, page_name
from indexmill.reports.published import Published
from indexmill.reports.validations import CHECKS_FOLDER, published_checks_pages
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

_LIST_OF_FILES = ".indexmill-report"


def write_report(
    workspace: Workspace, all_published: list[Published], folder: Path, progress: Progress
) -> Path:
    """Write the report, and give its first page. An earlier one stays until the new one is whole."""
    earlier = _earlier_files(folder)
    folder.mkdir(parents=True, exist_ok=True)
    _list_files(folder, earlier)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as name:
        aside, written = Path(name), []
        for path, text in _files(workspace, all_published, progress):
            (aside / path).parent.mkdir(parents=True, exist_ok=True)
            (aside / path).write_text(text, encoding="utf-8")
            written.append(path)
        _list_files(folder, earlier | set(written))
        for path in written:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (aside / path).replace(folder / path)
    _remove(folder, earlier - set(written))
    _list_files(folder, set(written))
    return folder / "index.html"


def _files(
    workspace: Workspace, all_published: list[Published], progress: Progress
) -> Iterator[tuple[str, str]]:
    source = source_of(workspace)
    for asset in sorted(ASSETS_FOLDER.iterdir()):
        yield f"_assets/{asset.name}", asset.read_text(encoding="utf-8")
    for done, published in enumerate(all_published):
        progress("report", done, len(all_published))
        explained = Explained(first_day_written(published))
        try:
            for index_id, year, script in written_explanations(published, explained.since):
                yield f"{published.id}/{explanations_prefix(index_id)}{year}.js", script
        except IndexmillError as error:
            log.warning("The report cannot explain %s: %s", published.id, error)
            explained = replace(explained, refusal=str(error))
        pages = IndexPages(source, published, explained)
        for index_id in published.series:
            yield f"{published.id}/{page_name(published, index_id)}", pages.page(index_id)
        run_ids = [each.span.run_id for each in history_of(published).publications]
        checks = published_checks_pages(workspace, source, published.id, run_ids)
        for run_id, page in zip(run_ids, checks, strict=True):
            yield f"{published.id}/{CHECKS_FOLDER}/{run_id}.html", page
    yield "index.html", overview_page(source, all_published)


def _earlier_files(folder: Path) -> set[str]:
    if (folder / _LIST_OF_FILES).exists():
        return set((folder / _LIST_OF_FILES).read_text().splitlines())
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refused(f"{folder} holds something other than a report. Choose a new or empty folder.")
    return set()


def _list_files(folder: Path, paths: set[str]) -> None:
    (folder / _LIST_OF_FILES).write_text("".join(f"{path}\n" for path in sorted(paths)))


def _remove(folder: Path, stale: set[str]) -> None:
    """Only what an earlier report wrote, and the folders that this empties."""
    for path in [found for found in folder.rglob("*") if found.relative_to(folder).as_posix() in stale]:
        path.unlink()
        for parent in path.parents:
            if parent == folder or any(parent.iterdir()):
                break
            parent.rmdir()
