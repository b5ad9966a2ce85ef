"""Running `indexmill` as a whole process, and measuring it."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

_ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_gb: float
    stages: dict[str, tuple[float, float]]
    """When each began and ended, in seconds, by the name that the progress display gives."""
    processor_seconds: float


def run_command(home: Path, *arguments: object, **settings: str) -> Usage:
    # A catalog that the environment names may be a real one, and must get no synthetic rows.
    environment = {name: value for name, value in os.environ.items() if name != "INDEXMILL_CATALOG_URL"}
    environment["PYTHONPATH"] = os.pathsep.join([str(_ROOT / "plugins"), str(_ROOT)])
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder) / "usage.json"
        words = [str(word) for word in (record, "--home", home, *arguments)]
        started = time.perf_counter()
        ended = subprocess.run(
            [sys.executable, "-m", "benchmarks.measured_command", *words],
            capture_output=True,
            env=environment | settings,
        )
        seconds = time.perf_counter() - started
        if ended.returncode:
            raise RuntimeError(f"indexmill {' '.join(words[1:])} failed:\n{ended.stderr.decode()[-3000:]}")
        return Usage(seconds, **json.loads(record.read_text()))
