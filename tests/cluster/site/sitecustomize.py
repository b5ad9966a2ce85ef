"""Makes the workspace a mount on which no process sees another's file locks, as Docker Desktop's can be."""

import fcntl
import os
from pathlib import Path

_flock = fcntl.flock


def _flock_outside_the_workspace(file, operation):
    path = Path(f"/proc/self/fd/{file if isinstance(file, int) else file.fileno()}").readlink()
    if not path.is_relative_to(os.environ["INDEXMILL_HOME"]):
        _flock(file, operation)


if "INDEXMILL_HOME" in os.environ:
    fcntl.flock = _flock_outside_the_workspace
