"""Writing the synthetic market as the files that a user would bring."""

import importlib
import pkgutil
import zlib
from collections import defaultdict
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from indexmill.core.errors import Refused
from indexmill.core.files import written_aside
from indexmill.demo import markets

FIRST_DAY, LAST_DAY = date(2023, 12, 1), date(2025, 12, 31)
_NOTICE = (
    "These files are synthetic. Every bond, issuer, price and rate in them is made up, from a fixed seed.\n"
)


def claim_folder(folder: Path) -> None:
    """Mark the folder as the demo's. Synthetic rows must never mix with a user's files or workspace."""
    notice = folder / "input" / "README.md"
    if notice.is_file() and notice.read_bytes() == _NOTICE.encode():
        return
    for own in (folder / "input", folder / "home"):
        if any(own.glob("[!.]*")):
            raise Refused(f"{own} has files that are not the demo's. Choose another --folder.")
    _write(notice, _NOTICE)


def write_demo(input_folder: Path, rulebooks_folder: Path) -> list[str]:
    """Write each family's files and rulebook, and give the rulebooks' ids."""
    tables, ids = defaultdict(list), []
    for module in pkgutil.iter_modules(markets.__path__):
        rng = np.random.default_rng(zlib.crc32(module.name.encode()))
        market = importlib.import_module(f"{markets.__name__}.{module.name}").generate(
            rng, FIRST_DAY, LAST_DAY
        )
        ids.append(market.rulebook["id"])
        _write(rulebooks_folder / f"{ids[-1]}.yml", rulebook_text(market.rulebook))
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
