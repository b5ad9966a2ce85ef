"""Workspaces loaded with a synthetic market, through the command line."""

import importlib
import shutil
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from benchmarks import processes
from indexmill.core.arrays import days_of

RULEBOOK = "bench"
_DAILY_TABLES = ("prices", "amounts")


@dataclass(frozen=True)
class Recipe:
    family: str
    alive: int
    """The bonds outstanding on any day."""
    years: float
    daily_from: date = date.max
    """From this day on, each day's prices and amounts are loads of their own."""

    @property
    def name(self) -> str:
        daily = "" if self.daily_from == date.max else f"-daily-from-{self.daily_from}"
        return f"{self.family}-{self.alive}x{self.years}y{daily}"


def loaded_workspace(folder: Path, recipe: Recipe, use: str = "calculated") -> Path:
    """A fresh workspace with nothing calculated. What is loaded is kept in `folder` for the next time."""
    loaded, home = folder / "loaded" / recipe.name, folder / use / recipe.name
    if not (loaded / "rulebooks").exists():
        shutil.rmtree(loaded, ignore_errors=True)
        _load(loaded, recipe)
    return copy_of(loaded, home)


def copy_of(source: Path, home: Path) -> Path:
    shutil.rmtree(home, ignore_errors=True)
    return shutil.copytree(source, home, copy_function=_link_or_copy)


def _link_or_copy(source: str, target: str) -> None:
    """Stored inputs and results never change, so a link will do."""
    if source.endswith((".sqlite", ".yml", ".lock")):
        shutil.copyfile(source, target)
    else:
        Path(target).hardlink_to(source)


def _load(home: Path, recipe: Recipe) -> None:
    random = np.random.default_rng(zlib.crc32(recipe.family.encode()))
    generate = importlib.import_module(f"benchmarks.markets.{recipe.family}").generate
    market, files = generate(random, recipe.alive, recipe.years), home / "files"
    files.mkdir(parents=True)
    tables = {name: [table] for name, table in market.tables.items()} | {"prices": market.prices}
    for name, parts in tables.items():
        pieces = _by_day(parts, recipe.daily_from) if name in _DAILY_TABLES else parts
        for number, piece in enumerate(pieces):
            pq.write_table(piece, files / f"{name}_{number:05}.parquet")
    processes.run_command(home, "load", files)
    shutil.rmtree(files)
    (home / "rulebooks").mkdir()
    rulebook = market.rulebook | {"id": RULEBOOK, "name": f"{recipe.name} (synthetic)"}
    (home / "rulebooks" / f"{RULEBOOK}.yml").write_text(yaml.safe_dump(rulebook))


def _by_day(parts: Iterable[pa.Table], daily_from: date) -> Iterator[pa.Table]:
    for part in parts:
        rows = part.sort_by("date")
        days = days_of(rows, "date")
        starts = days.searchsorted(np.unique(days[days >= daily_from]))
        yield from (rows[start:end] for start, end in pairwise([0, *starts, len(rows)]) if start < end)
