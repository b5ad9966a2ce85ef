"""Writing the synthetic market as the files that a user would bring."""

import pkgutil
from collections import defaultdict
from datetime import date
from pathlib import Path

import pandas as pd
import yaml

from indexmill.core.errors import Refused
from indexmill.core.files import written_aside
from indexmill.demo import markets
from indexmill.demo.market import seeded_market
from indexmill.store.workspace import Workspace

FIRST_DAY, LAST_DAY = date(2023, 12, 1), date(2025, 12, 31)
_NOTICE = (
    "These files are synthetic. Every bond, issuer, price and rate in them is made up, from a fixed seed.\n"
)


def is_demo(folder: Path) -> bool:
    notice = folder / "input" / "README.md"
    return notice.is_file() and notice.read_bytes() == _NOTICE.encode()


def demo_workspace(folder: Path) -> Workspace:
    """With its own catalog, so that synthetic rows cannot reach one that the environment names."""
    home = folder / "home"
    return Workspace(home, catalog_url=f"sqlite:///{home.resolve() / 'catalog.sqlite'}")


def nightly_file(rulebook_id: str, table: str) -> str:
    """The pattern of the file that the index waits for."""
    return f"{table}_synthetic_{rulebook_id.removeprefix('demo_')}_%Y-%m-%d.csv"


def claim_folder(folder: Path) -> None:
    """Mark the folder as the demo's. Synthetic rows must never mix with a user's files or workspace."""
    if is_demo(folder):
        return
    for own in (folder / "input", folder / "home"):
        if any(own.glob("[!.]*")):
            raise Refused(f"{own} has files that are not the demo's. Choose another --folder.")
    _write(folder / "input" / "README.md", _NOTICE)


def write_demo(input_folder: Path, rulebooks_folder: Path) -> list[str]:
    """Write each family's files and rulebook, and give the rulebooks' ids."""
    tables, ids = defaultdict(list), []
    for module in pkgutil.iter_modules(markets.__path__):
        market = seeded_market(module.name, FIRST_DAY, LAST_DAY)
        ids.append(market.rulebook["id"])
        # Its nights are in the past, and come when they are asked for, so they are never late.
        awaited = nightly_file(ids[-1], "prices" if "prices" in market.tables else "series")
        operations = market.rulebook.get("operations", {}) | {"wait_for": [awaited], "has_deadline": False}
        if "prices" not in market.tables and "currency" in market.rulebook:
            # It holds the other markets' bonds, whose files follow other calendars.
            operations["optional_files"] = ["prices_synthetic_*"]
        _write(
            rulebooks_folder / f"{ids[-1]}.yml", rulebook_text(market.rulebook | {"operations": operations})
        )
        for name, table in market.tables.items():
            # Markets share series such as SOFR, so those go in one file.
            tables[f"{name}_synthetic" + ("" if name == "series" else f"_{module.name}")].append(table)
    for name, parts in tables.items():
        rows = pd.concat([part.convert_dtypes().astype("string") for part in parts]).drop_duplicates()
        _write(input_folder / f"{name}.csv", rows.to_csv(index=False))
    return ids


class _WithoutAliases(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def rulebook_text(settings: dict[str, object]) -> str:
    """A date or list that is used twice is written out twice, since a rulebook may hold no alias."""
    return yaml.dump(settings, Dumper=_WithoutAliases, sort_keys=False)


def _write(path: Path, text: str) -> None:
    with written_aside(path) as aside:
        aside.write_text(text)
