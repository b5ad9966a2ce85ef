"""Keeping Airflow's logs from filling the disk. Nothing here needs Airflow."""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from indexmill.core.errors import InvalidInput

KEEP_VARIABLE = "INDEXMILL_KEEP_LOG_DAYS"
_SECONDS_A_DAY = 86_400
_LARGEST_SERVICE_LOG = 20_000_000


def days_to_keep() -> int:
    """0 keeps every log."""
    setting = os.environ.get(KEEP_VARIABLE) or "0"
    if not setting.isdecimal():
        raise InvalidInput(f"{KEEP_VARIABLE} must be a whole number of days, not {setting!r}.")
    return int(setting)


def prune_logs(folder: Path, pattern: str, days: int) -> int:
    """Remove each folder that matches and has no file written in so many days. Give their number."""
    oldest, removed = time.time() - days * _SECONDS_A_DAY, 0
    for each in folder.glob(pattern) if days else []:
        # A task may be writing or another pruning at this moment.
        with suppress(FileNotFoundError):
            if each.is_dir() and not each.is_symlink():
                written = [path.lstat().st_mtime for path in each.rglob("*") if not path.is_dir()]
                if max(written, default=each.stat().st_mtime) < oldest:
                    shutil.rmtree(each)
                    removed += 1
    return removed


def turn_over(path: Path, largest: int = _LARGEST_SERVICE_LOG) -> None:
    """Move a large log's text to `*.previous.log`. Its service appends to it, and so can keep it open."""
    with suppress(OSError):
        if path.stat().st_size > largest:
            shutil.copyfile(path, path.with_suffix(".previous.log"))
            os.truncate(path, 0)
