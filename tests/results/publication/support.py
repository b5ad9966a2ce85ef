"""Reading publication files."""

import csv
from datetime import date

from indexmill.results.publication import day_files
from indexmill.store.workspace import Workspace


def folders(mill):
    return sorted(path.name for path in (mill.home / "publications/small").iterdir())


def path_of(mill, kind, day, version=1, index="small"):
    return mill.home / f"publications/{index}/{day}_v{version}/{index}_{kind}_{day}_v{version}.csv"


def rows(mill, kind, day, *columns, version=1, index="small"):
    with path_of(mill, kind, day, version, index).open(newline="") as file:
        found = [row for row in csv.DictReader(file) if row.get("index_id", index) == index]
    # The market's prices hardly move, so most are stale.
    return [tuple(row[name] for name in columns) for row in found if row.get("check") != "stale"]


def kinds(mill, day, index="small"):
    paths = day_files(Workspace(mill.home), index, date.fromisoformat(day))
    return [path.name.split("_")[1] for path in paths[:-1]]
