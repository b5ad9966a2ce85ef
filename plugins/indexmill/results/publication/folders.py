"""A folder of issued files: it appears whole, with its checksums, and never changes."""

import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

from indexmill.core.errors import Refused
from indexmill.core.files import PARTIAL_SUFFIX, flush, make_folder, sha256_of

CHECKSUMS = "SHA256SUMS"
Writers = Mapping[str, Callable[[Path], object]]
"""By each file's name, what writes it at a given path."""


def issue_folder(
    folder: Path, writers: Writers, on_record: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Give each file's hash by its name, with the checksums last. The caller holds the lock on the files.

    It also completes a folder that was interrupted, or has lost files, provided that no byte changes.
    """
    aside = folder.with_name(PARTIAL_SUFFIX)
    shutil.rmtree(aside, ignore_errors=True)
    try:
        hashes = _write(aside, writers)
        if on_record and hashes != on_record:
            raise Refused(f"{folder} has lost files that cannot be written as they were. Restore them.")
        _put_in_place(aside, folder, hashes)
    finally:
        shutil.rmtree(aside, ignore_errors=True)
    return hashes


def for_the_ledger(folder: Path, hashes: Mapping[str, str]) -> list[dict[str, str]]:
    """`folder` is relative to the workspace."""
    return [{"path": (folder / name).as_posix(), "sha256": sha256} for name, sha256 in hashes.items()]


def _write(folder: Path, writers: Writers) -> dict[str, str]:
    make_folder(folder)
    for name, write in writers.items():
        write(folder / name)
    hashes = {name: sha256_of(folder / name) for name in sorted(writers)}
    (folder / CHECKSUMS).write_text("".join(f"{sha256}  {name}\n" for name, sha256 in hashes.items()))
    hashes[CHECKSUMS] = sha256_of(folder / CHECKSUMS)
    for path in (*(folder / name for name in hashes), folder):
        flush(path)
    return hashes


def _put_in_place(aside: Path, folder: Path, hashes: Mapping[str, str]) -> None:
    missing = [name for name in hashes if not (folder / name).exists()]
    for name in hashes:
        if name not in missing and sha256_of(folder / name) != hashes[name]:
            raise Refused(
                f"{folder / name} is there already with other contents, and an issued file is never "
                "replaced. Find out who has received it, move its folder away, and run the command again."
            )
    if folder.exists():
        for name in missing:
            (aside / name).rename(folder / name)
        flush(folder)
    else:
        aside.rename(folder)
    flush(folder.parent)
