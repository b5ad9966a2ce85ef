"""`make bench`, or `python -m benchmarks [NAME...]`. docs/performance.md has the method."""

import argparse
import os
import platform
import tempfile
from pathlib import Path

from benchmarks import backfills, bond_maths, book, checks, history, loading, nights
from benchmarks.bench import Bench

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        bond_maths.analytics,
        bond_maths.callable_bonds,
        bond_maths.accrual,
        backfills.linkers,
        backfills.in_turn,
        backfills.five_years,
        backfills.scaling,
        checks.controls,
        nights.production,
        nights.commands,
        book.book,
        backfills.broad,
        nights.broad_night,
        backfills.rmbs,
        backfills.general,
        backfills.covered,
        backfills.floaters,
        backfills.veqtor,
        loading.load,
        history.history,
    )
}


def main(arguments: list[str] | None = None) -> None:
    options = _options(arguments)
    print(f"Synthetic markets; {os.cpu_count()} cores; Python {platform.python_version()}.")
    missed = []
    with tempfile.TemporaryDirectory(prefix="indexmill-bench-") as temporary:
        bench = Bench((options.keep or Path(temporary)).resolve(), options.small)
        for name in options.names or BENCHMARKS:
            print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
            for figure in BENCHMARKS[name](bench):
                print(figure.line(judged=not bench.is_small), flush=True)
                missed += [f"{name}: {figure.name.strip()}"] * figure.is_missed
    if bench.is_small:
        print("\nEverything ran, at a small scale that the targets and descriptions do not apply to.")
    else:
        print("\n" + ("\n  ".join(["Missed:", *missed]) if missed else "Every target was met."))


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Time indexmill against QuantLib.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"Default: all of {', '.join(BENCHMARKS)}.")
    parser.add_argument("--small", action="store_true", help="Only prove that the benchmarks run.")
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="Keep the workspaces, and reuse their loads."
    )
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]}; choose from {', '.join(BENCHMARKS)}")
    return options


if __name__ == "__main__":
    main()
