"""Which code is running."""

import hashlib
import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from indexmill.core.extensions import installed, package_of
from indexmill.core.version import VERSION

PACKAGE = Path(__file__).parents[1]
BUNDLED_DBT_PROJECT = "bundled/dbt_project"
_LIBRARIES = (
    "dbt-core",
    "dbt-duckdb",
    "duckdb",
    "great-expectations",
    "numba",
    "numpy",
    "pandas",
    "pyarrow",
    "scipy",
)
_DBT_OUTPUT = ("target", "logs", "dbt_packages")


def dbt_project() -> Path:
    """The wheel carries its own copy; a checkout has it at the top."""
    bundled = PACKAGE / BUNDLED_DBT_PROJECT
    return bundled if bundled.exists() else PACKAGE.parents[1] / "dbt_project"


@cache
def dbt_project_sha256() -> str:
    return sha256_of_files(files_under(dbt_project(), _DBT_OUTPUT))


@cache
def source_files() -> dict[str, bytes]:
    """The package as a wheel lays it out. It is read once, so what is kept is what was hashed."""
    project = files_under(dbt_project(), _DBT_OUTPUT)
    return files_under(PACKAGE, ("bundled",)) | {f"{BUNDLED_DBT_PROJECT}/{n}": b for n, b in project.items()}


def source_hashes(files: Mapping[str, bytes]) -> dict[str, str]:
    """The pins that name a version of `source_files`."""
    prefix = f"{BUNDLED_DBT_PROJECT}/"
    project = {name.removeprefix(prefix): body for name, body in files.items() if name.startswith(prefix)}
    package = {name: body for name, body in files.items() if not name.startswith(prefix)}
    return {"source_sha256": sha256_of_files(package), "dbt_project_sha256": sha256_of_files(project)}


@cache
def code_version() -> dict[str, Any]:
    pins = {
        "indexmill": VERSION,
        **source_hashes(source_files()),
        "python": platform.python_version(),
        "libraries": {name: version(name) for name in _LIBRARIES},
    }
    return pins | ({"extensions": extensions} if (extensions := _extension_pins()) else {})


def _extension_pins() -> dict[str, dict[str, str]]:
    """By package, its version and a hash of each top-level module that its entry points lead into."""
    packages: dict[tuple[str, str], dict[str, bytes]] = {}
    for point in installed():
        files = packages.setdefault((package_of(point), point.dist.version if point.dist else ""), {})
        top = point.module.partition(".")[0]
        spec = find_spec(top)
        if spec and spec.submodule_search_locations:
            for folder in spec.submodule_search_locations:
                files |= {f"{top}/{name}": body for name, body in files_under(Path(folder)).items()}
        elif spec and spec.origin:
            files[top] = Path(spec.origin).read_bytes()
    return {
        name: {"version": number, "source_sha256": sha256_of_files(files)}
        for (name, number), files in packages.items()
    }


def files_under(root: Path, left_out: tuple[str, ...] = ()) -> dict[str, bytes]:
    """By path, without compiled or hidden files, or the top folders that are `left_out`."""
    files = {}
    for top in (path for path in root.iterdir() if path.name not in left_out):
        for path in top.rglob("*") if top.is_dir() else [top]:
            relative = path.relative_to(root)
            is_hidden = any(part.startswith(".") and part != ".dbtignore" for part in relative.parts)
            if not is_hidden and "__pycache__" not in relative.parts and path.is_file():
                files[relative.as_posix()] = path.read_bytes()
    return files


def sha256_of_files(files: Mapping[str, bytes]) -> str:
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(name.encode() + b"\0" + files[name] + b"\0")
    return digest.hexdigest()
