"""What an operations team waits for each day, with twenty years behind it."""

from collections.abc import Iterator

from benchmarks import processes
from benchmarks.backfills import BROAD, TWENTY_YEARS, TWO_YEARS
from benchmarks.bench import BACKFILLED_TO, Bench
from benchmarks.figures import Figure
from benchmarks.workspaces import RULEBOOK


def production(bench: Bench) -> Iterator[Figure]:
    """One production day of 2,000 linkers, after 2 years and after 20. Each is the best of three."""
    old, _ = bench.backfilled(TWENTY_YEARS)
    yield Figure("loads behind the 20 years", len(list(old.glob("originals/*/*"))))
    for name, early in bench.nights(TWO_YEARS).items():
        late = bench.nights(TWENTY_YEARS)[name]
        yield Figure(f"{name} after 2 years", early, "s", at_most=10)
        yield Figure(f"{name} after 20 years", late, "s", at_most=10)
        yield Figure("  against 2 years", late / early, "times", at_most=1.2)


def broad_night(bench: Bench) -> Iterator[Figure]:
    """One production day of the broad index, against one of 2,000 linkers. Each is the best of three."""
    for name, seconds in bench.nights(BROAD).items():
        yield Figure(name, seconds, "s")
        yield Figure("  against 2,000 linkers", seconds / bench.nights(TWO_YEARS)[name], "times", at_most=3)


def commands(bench: Bench) -> Iterator[Figure]:
    """Commands that read 20 years of 2,000 linkers. Each is the best of three."""
    home, _ = bench.backfilled(TWENTY_YEARS)
    targets = {
        "--help": 1,
        "status": 1,
        f"levels {RULEBOOK} --from {BACKFILLED_TO}": 1,
        f"levels {RULEBOOK} --index {RULEBOOK}": 1,
        f"levels {RULEBOOK}": 1,
        f"levels {RULEBOOK} --format csv": 1,
        f"explain {RULEBOOK} --date {BACKFILLED_TO}": 2,
    }
    for command, target in targets.items():
        seconds = min(processes.run_command(home, *command.split()).seconds for _ in range(bench.repeats))
        yield Figure(command, seconds, "s", at_most=target)
