"""Which code is running."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from indexmill.core.version import VERSION

PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("dbt-core", "dbt-duckdb", "duckdb", "great-expectations", "numba", "numpy", "pandas", "pyarrow")


def dbt_project() -> Path:
    """The wheel carries its own copy; a checkout has it at the top."""
    bundled = PACKAGE / "bundled" / "dbt_project"
    return bundled if bundled.exists() else PACKAGE.parents[1] / "dbt_project"


@cache
def dbt_project_sha256() -> str:
    files = [path for path in dbt_project().rglob("[!.]*") if path.suffix in (".sql", ".yml", ".csv")]
    return _sha256(dbt_project(), [p for p in files if "target" not in p.relative_to(dbt_project()).parts])


@cache
def code_version() -> dict[str, Any]:
    sources = [path for path in PACKAGE.rglob("*.py") if not path.is_relative_to(PACKAGE / "bundled")]
    return {
        "indexmill": VERSION,
        "source_sha256": _sha256(PACKAGE, sources),
        "dbt_project_sha256": dbt_project_sha256(),
        "python": platform.python_version(),
        "libraries": {name: version(name) for name in _LIBRARIES},
    }


def _sha256(root: Path, files: list[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(files):
        digest.update(path.relative_to(root).as_posix().encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.hexdigest()
