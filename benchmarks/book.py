"""An administrator's book: many indices over one universe."""

from collections.abc import Iterator
from datetime import date
from itertools import islice, product
from pathlib import Path

import yaml

from benchmarks import processes
from benchmarks.bench import BACKFILLED_TO, Bench
from benchmarks.figures import Figure
from benchmarks.workspaces import RULEBOOK, Recipe, copy_of, loaded_workspace

UNIVERSE = Recipe("general", 2000, 1, daily_from=date(2025, 12, 22))
_DAYS = {"an ordinary day": "2025-12-30", "a rebalance day": "2025-12-31"}


def book(bench: Bench) -> Iterator[Figure]:
    """One end of day of 40 different indices over 2,000 bonds, against that of the largest alone."""
    count = 2 if bench.is_small else 40
    source = published_book(bench, count)
    alone, together = (copy_of(source, bench.folder / "book" / name) for name in ("alone", "together"))
    for name, day in _DAYS.items():
        one = processes.run_command(alone, "run", "index_00", "--date", day)
        every = processes.run_command(together, "run", "--all", "--date", day)
        yield Figure(f"{name} of one index", one.seconds, "s")
        yield Figure(f"{name} of {count}", every.seconds, "s")
        yield Figure("  against one", every.seconds / one.seconds, "times", at_most=6)
        yield Figure("  in processor time", every.processor_seconds / one.processor_seconds, "times")
    yield Figure("peak memory of a process", every.peak_gb, "GB")
    files = [
        {p.relative_to(h): p.read_bytes() for p in h.glob("results/index_00/*/*")} for h in (alone, together)
    ]
    if files[0] != files[1]:
        raise AssertionError("An index's results differ when it runs with others.")


def published_book(bench: Bench, count: int) -> Path:
    home = bench.folder / "book" / f"{count}-published"
    if not home.exists():
        loaded = loaded_workspace(bench.folder, bench.scaled(UNIVERSE), "book")
        template = loaded / "rulebooks" / f"{RULEBOOK}.yml"
        rules = yaml.safe_load(template.read_text()) | {"base_date": date(2025, 11, 28)}
        template.unlink()
        choices = product((1, 2, 3, 5, 7), (10, 7, 6, 5), (10, 8))
        for number, (years, notch, cap) in enumerate(islice(choices, count)):
            own = {
                "id": f"index_{number:02}",
                "selection": {"min_months_to_maturity": 12 * years, "worst_rating_notch": notch},
                "caps": {"issuer_percent": cap},
            }
            (template.parent / f"{own['id']}.yml").write_text(yaml.safe_dump(rules | own))
        loaded.rename(home)
    processes.run_command(
        home, "backfill", *(f"index_{n:02}" for n in range(count)), "--to", BACKFILLED_TO, "--jobs", 1
    )
    return home
