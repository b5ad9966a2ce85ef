"""`indexmill`, with what it used written to a file: python -m benchmarks.measured_command FILE ARGUMENT..."""

import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from indexmill.cli import calculate
from indexmill.cli.main import main
from indexmill.core.progress import Progress

_BYTES_IN_MAXRSS = 1 if sys.platform == "darwin" else 1024


def _note_stage_times(record: Path) -> None:
    """A stage lasts from its first report of progress to its last, any wait for another included."""

    @contextmanager
    def noting() -> Iterator[Progress]:
        times: dict[str, list[float]] = {}
        yield lambda step, done, total: times.setdefault(step.split(": ")[-1], []).append(time.perf_counter())
        record.write_text(json.dumps({stage: (each[0], each[-1]) for stage, each in times.items()}))

    calculate.progress_bars = noting


if __name__ == "__main__":
    record, stages = Path(sys.argv[1]), {}
    # A process inherits the peak memory of the one that launched it, but a fork of it starts afresh.
    if child := os.fork():
        _, status, used = os.wait4(child, 0)
        with suppress(FileNotFoundError):
            stages = json.loads(record.read_text())
        peak_gb, seconds = used.ru_maxrss * _BYTES_IN_MAXRSS / 1e9, used.ru_utime + used.ru_stime
        record.write_text(json.dumps({"peak_gb": peak_gb, "stages": stages, "processor_seconds": seconds}))
        os._exit(status != 0)
    _note_stage_times(record)
    main(sys.argv[2:])
