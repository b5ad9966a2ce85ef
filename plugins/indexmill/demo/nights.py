"""The demo's files for the nights after its history, as a vendor sends them: clean, or with an accident."""

import zlib
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from indexmill.core.errors import InvalidInput, Refused
from indexmill.core.files import written_aside
from indexmill.demo.market import seeded_market
from indexmill.demo.setup import FIRST_DAY, LAST_DAY, demo_workspace, is_demo, nightly_file
from indexmill.engine.contract import Family
from indexmill.engine.methodology import Methodology
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.pipeline.runs.rulebooks import find_rulebook

LAST_NIGHT = date(2026, 2, 13)
"""After it the demo would need new CPI values and remittances."""
UNLUCKY = "demo_covered"
"""The index that has the accident."""
_DAY = timedelta(days=1)
_DAILY_MOVE, _OWN_MOVE, _SELLOFF = 0.0012, 0.0002, 0.96
_OVERNIGHT_RATE = "SOFR"


class DemoNights:
    """The true files of each night are kept in `nights/`, and the next night moves on from them."""

    def __init__(self, folder: Path, only: Sequence[str] = ()) -> None:
        if not is_demo(folder):
            raise Refused(f"{folder} is not a demo's folder. Run `indexmill demo`, or give its --folder.")
        self._folder = folder
        self._workspace = workspace = demo_workspace(folder)
        known = sorted(path.stem for path in workspace.rulebooks_folder.glob("demo_*.yml"))
        if unknown := [name for name in only if name not in known]:
            raise InvalidInput(f"The demo has no index {unknown[0]}. It has {', '.join(known)}.")
        calendars = current_calendars(workspace)
        self._families = {
            name: Methodology(find_rulebook(workspace, name), calendars).on(LAST_DAY)
            for name in only or known
        }

    def send(self, to: date | None = None, accident: str | None = None) -> list[Path]:
        """Put the next night's files in the inbox, or every night's up to `to`. The last has the accident."""
        if accident and UNLUCKY not in self._families:
            raise InvalidInput(f"Accidents happen to {UNLUCKY}, so add it with --index.")
        last = to or min(self._next_day(name) for name in self._families)
        if last > LAST_NIGHT:
            raise Refused(f"The demo's market ends on {LAST_NIGHT}. To start again, delete {self._folder}.")
        if accident and self._next_day(UNLUCKY) > last:
            raise Refused(
                f"{UNLUCKY} has had its prices up to {last}. Leave out --to, and add --index {UNLUCKY}."
            )
        sent = []
        for name, family in self._families.items():
            days = family.calendar.open_days(self._next_day(name), last).tolist()
            for day in days:
                befalls = accident if (name, day) == (UNLUCKY, days[-1]) else None
                sent += self._send_day(name, family, day, befalls)
        if not sent:
            raise Refused(f"The files up to {last} have all been sent.")
        return sent

    def send_corrected(self) -> list[Path]:
        """Send the last night's true prices of the unlucky index again, under the same name."""
        if not (kept := self._kept(UNLUCKY)):
            raise Refused("No night has been sent yet, so there is nothing to correct.")
        return [self._to_inbox(kept[-1].name, kept[-1].read_text())]

    def _kept(self, name: str) -> list[Path]:
        return sorted((self._folder / "nights" / name).glob("*.csv"))

    def _next_day(self, name: str) -> date:
        kept = self._kept(name)
        last = date.fromisoformat(kept[-1].stem[-10:]) if kept else LAST_DAY
        return self._families[name].calendar.following(last + _DAY).item()

    def _send_day(self, name: str, family: Family[Any], day: date, accident: str | None) -> list[Path]:
        rng = np.random.default_rng([zlib.crc32(name.encode()), day.toordinal()])
        rows, sent = self._last_quotes(name).assign(date=day), []
        table, figures = ("series", ["value"]) if "series" in rows else ("prices", ["bid", "ask"])
        move = 1 + rng.normal(0, _DAILY_MOVE) + rng.normal(0, _OWN_MOVE, len(rows))
        rows[figures] = rows[figures].mul(move * (_SELLOFF if accident == "selloff" else 1), axis=0).round(5)
        if family.rulebook.family in ("floaters", "veqtor"):
            # Both are funded at the overnight rate, which stands still in these weeks.
            rate = pd.read_csv(self._folder / "input/series_synthetic.csv").query(
                "series == @_OVERNIGHT_RATE"
            )
            text = rate.tail(1).assign(date=day).to_csv(index=False)
            sent.append(self._to_inbox(f"series_synthetic_sofr_{day}.csv", text))
        file_name = day.strftime(nightly_file(name, table))
        sent.append(self._to_inbox(file_name, _after(accident, rows).to_csv(index=False)))
        with written_aside(self._folder / "nights" / name / file_name) as aside:
            rows.to_csv(aside, index=False)
        return sent

    def _last_quotes(self, name: str) -> pd.DataFrame:
        """Its own prices or, if it has none, its own series."""
        if kept := self._kept(name):
            return pd.read_csv(kept[-1])
        tables = seeded_market(name.removeprefix("demo_"), FIRST_DAY, LAST_DAY).tables
        rows = (
            tables["prices"] if "prices" in tables else tables["series"].query("series != @_OVERNIGHT_RATE")
        )
        return rows[rows.date == rows.date.max()].reset_index(drop=True)

    def _to_inbox(self, name: str, text: str) -> Path:
        path = self._workspace.home / "inbox" / name
        with written_aside(path) as aside:
            aside.write_text(text)
        return path


def _after(accident: str | None, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows as they arrive."""
    rows = rows.copy()
    if accident == "bad-quotes":
        rows.loc[::3, ["bid", "ask"]] = (rows.loc[::3, ["bid", "ask"]] / 10).round(6)
    elif accident == "broken-file":
        rows["bid"] = rows["bid"].astype(str).mask(rows.index == len(rows) // 2, "see note")
    return rows
