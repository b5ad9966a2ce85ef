"""The source of each version that has published, kept once in the workspace. Nothing here runs it."""

import hashlib
import io
import zipfile
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from indexmill.core.archives import refusing_damage
from indexmill.core.code import code_version, source_files, source_hashes
from indexmill.core.errors import IndexmillError, InvalidInput
from indexmill.core.files import remove_partials, written_aside
from indexmill.core.version import is_before
from indexmill.store.locks import workspace_lock
from indexmill.store.workspace import Workspace

_FIRST_KEPT = "0.2.0"
_PACKAGE_FOLDER = "indexmill/"


def source_path(code: Mapping[str, Any]) -> str | None:
    """Inside the workspace, for a run's `code`. None if that release did not keep its source."""
    if is_before(code["indexmill"], _FIRST_KEPT):
        return None
    both = hashlib.sha256((code["source_sha256"] + code["dbt_project_sha256"]).encode()).hexdigest()
    return f"code/indexmill-{code['indexmill']}-{both[:16]}.zip"


def keep_source(workspace: Workspace) -> None:
    """Of the running code, before it publishes. The same source always gives the same archive."""
    path = workspace.home / str(source_path(code_version()))
    if path.exists():
        return
    lock = workspace.home / "staging" / "kept.source.lock"
    lock.parent.mkdir(exist_ok=True)
    with workspace_lock(workspace, lock):
        remove_partials(path.parent)
        with written_aside(path) as aside:
            aside.write_bytes(_archive(tuple(sorted(source_files().items()))))


@lru_cache(maxsize=1)
def _archive(files: tuple[tuple[str, bytes], ...]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, body in files:
            entry = zipfile.ZipInfo(_PACKAGE_FOLDER + name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, body, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def kept_source(path: Path, code: Mapping[str, Any]) -> dict[str, bytes]:
    """The archive's files, once their hashes show that they are those that `code` pinned."""
    if not path.is_file():
        raise IndexmillError(f"{path} is missing.")
    files, hashes = _unpacked(path.read_bytes())
    if not hashes or any(code[pin] != sha256 for pin, sha256 in hashes.items()):
        raise IndexmillError(f"{path} has been changed.")
    return dict(files)


@lru_cache(maxsize=1)
def _unpacked(body: bytes) -> tuple[dict[str, bytes], dict[str, str]]:
    """An archive's files and their hashes. Both are empty unless it is laid out as ours are."""
    try:
        with refusing_damage(InvalidInput), zipfile.ZipFile(io.BytesIO(body)) as archive:
            names = archive.namelist()
            files = {name.removeprefix(_PACKAGE_FOLDER): archive.read(name) for name in names}
    except InvalidInput:
        return {}, {}
    return (files, source_hashes(files)) if names == [_PACKAGE_FOLDER + name for name in files] else ({}, {})
