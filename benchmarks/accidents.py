"""Accidents injected into the demo's synthetic markets, on random days and bonds, and how many are caught.

`python -m benchmarks.accidents [ROUNDS]` prints the catch rate. docs/verification.md has the method.
"""

import importlib
import logging
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from indexmill import IndexmillError, Workspace
from indexmill.demo.setup import FIRST_DAY, LAST_DAY

PUBLISHED_TO, LAST_ACCIDENT, CALCULATED_TO = map(pd.Timestamp, ("2024-02-09", "2024-02-22", "2024-03-05"))
TOLERANCE_BPS = 2
_AFTERMATH = pd.Timedelta(days=6)
Tables = dict[str, pd.DataFrame]


class Scene:
    """A family's clean market, published up to the days on which accidents happen."""

    def __init__(self, family: str, folder: Path) -> None:
        generate = importlib.import_module(f"indexmill.demo.markets.{family}").generate
        market = generate(np.random.default_rng(5), FIRST_DAY, LAST_DAY)
        self.rulebook, self.folder, self.tables = market.rulebook, folder, dict(market.tables)
        for name in self.tables.keys() & {"prices", "series", "remittances"}:
            rows = self.tables[name].assign(date=lambda rows: pd.to_datetime(rows.date))
            self.tables[name] = rows[rows.date <= CALCULATED_TO]
        workspace = Workspace(folder / "published")
        for name, rows in self.tables.items():
            workspace.load(rows, table=name)
        workspace.backfill(self.rulebook, PUBLISHED_TO)
        clean = self.calculated({}, CALCULATED_TO)
        self.levels, self.false_alarms = self._headline(clean), self._held_days(clean)
        self.bond_days = clean.dataset(self.rulebook, "bond_days", first=PUBLISHED_TO)

    def calculated(self, accident: Tables, to: pd.Timestamp) -> Workspace:
        """The accident's rows come as a later load, and so replace the clean ones."""
        shutil.rmtree(self.folder / "trial", ignore_errors=True)
        workspace = Workspace(shutil.copytree(self.folder / "published", self.folder / "trial"))
        for name, rows in accident.items():
            workspace.load(rows, table=name)
        with suppress(IndexmillError):
            workspace.backfill(self.rulebook, to)
        return workspace

    def is_caught(self, accident: "Accident", day: pd.Timestamp) -> bool:
        """Whether the run is stopped, or a night held, no later than the level first goes wrong."""
        workspace = self.calculated(
            accident.tables, CALCULATED_TO if accident.acts_later else day + _AFTERMATH
        )
        error_bps = (self._headline(workspace) / self.levels - 1).abs().dropna() * 10_000
        wrong = error_bps[error_bps > TOLERANCE_BPS + accident.fallback_bps].index
        return not len(wrong) or any(day <= wrong[0] for day in self._held_days(workspace))

    def _headline(self, workspace: Workspace) -> pd.Series:
        levels = workspace.levels(self.rulebook, first=PUBLISHED_TO)
        is_headline = (levels.index_id == self.rulebook["id"]) & (levels.return_type == "total")
        return levels[is_headline].set_index("date").level

    def _held_days(self, workspace: Workspace) -> list[pd.Timestamp]:
        breaches = workspace.dataset(self.rulebook, "breaches", first=PUBLISHED_TO + pd.Timedelta(days=1))
        return sorted(set(breaches.date))


@dataclass(frozen=True)
class Accident:
    tables: Tables
    fallback_bps: float = 0
    """What the last good price itself is off by, while it rightly stands in for a bad quote."""
    acts_later: bool = False
    """It may reach a level only at the month's end."""


class Draw:
    """A random day, and a random one of the larger half of the constituents."""

    def __init__(self, scene: Scene, random: np.random.Generator) -> None:
        self.scene, self.tables, self.random = scene, scene.tables, random
        quotes = scene.tables["prices" if "prices" in scene.tables else "series"]
        self.days = pd.DatetimeIndex(sorted(set(scene.bond_days.quote_date) & set(quotes.date)))
        self.day = random.choice(self.days[(self.days > PUBLISHED_TO) & (self.days <= LAST_ACCIDENT)])
        self.day = pd.Timestamp(self.day)
        held = scene.bond_days[(scene.bond_days.date == self.day) & (scene.bond_days.quote_date == self.day)]
        self.held = held[held.needs_price].set_index("bond_id")
        self.bond = random.choice(self.held.index[self.held.weight >= self.held.weight.median()])

    def quotes(self, days_on: int = 0) -> pd.DataFrame:
        prices = self.tables["prices"]
        return prices[prices.date == self.days[self.days.get_loc(self.day) + days_on]][
            ["date", "bond_id", "bid"]
        ]

    def row(self, **values: object) -> pd.DataFrame:
        return pd.DataFrame([{"bond_id": self.bond, "date": self.day, **values}])

    def report(self) -> pd.DataFrame:
        """The bond's remittance of February."""
        reports = self.tables["remittances"]
        return reports[(reports.bond_id == self.bond) & (reports.date > PUBLISHED_TO)][:1].drop(
            columns=["known_on", "accrual_start"], errors="ignore"
        )


def bad_print_twice(draw: Draw) -> Accident:
    bid = draw.held.bid[draw.bond] * draw.random.uniform(0.5, 0.8)
    rows = pd.concat([draw.row(bid=bid), draw.row(bid=bid).assign(date=draw.quotes(1).date.iloc[0])])
    own = draw.scene.bond_days[draw.scene.bond_days.bond_id == draw.bond].set_index("date").bid
    drift = (own[rows.date] / own[own.index < draw.day].iloc[-1] - 1).abs().max()
    return Accident({"prices": rows}, drift * draw.held.weight[draw.bond] * 10_000)


def file_sent_again(draw: Draw) -> Accident:
    return Accident({"prices": draw.quotes(-1).assign(date=draw.day)})


def dirty_prices(draw: Draw) -> Accident:
    quotes = draw.quotes()
    return Accident(
        {"prices": quotes.assign(bid=quotes.bid + quotes.bond_id.map(draw.held.accrued).fillna(0))}
    )


def yields_for_prices(draw: Draw) -> Accident:
    quotes = draw.quotes()
    return Accident({"prices": quotes.assign(bid=draw.random.uniform(5, 7, len(quotes)))})


def row_in_the_future(draw: Draw) -> Accident:
    return Accident({"prices": draw.row(bid=100.0).assign(date=draw.day + pd.DateOffset(years=27))})


def second_vendor(draw: Draw) -> Accident:
    quotes = draw.quotes()
    other = quotes.assign(bid=quotes.bid - draw.random.uniform(0.2, 1), source="b")
    return Accident({"prices": pd.concat([quotes.assign(source="a"), other])})


def amount_in_another_unit(draw: Draw) -> Accident:
    amounts = draw.tables["amounts"]
    amount = amounts[amounts.bond_id == draw.bond].amount.iloc[0] * 1000
    return Accident({"amounts": draw.row(amount=amount).assign(date=PUBLISHED_TO)}, acts_later=True)


def call_price_in_another_unit(draw: Draw) -> Accident:
    return Accident({"events": draw.row(event="call", price=draw.random.choice([1.01, 10.1, 1010]))})


def new_identifier(draw: Draw) -> Accident:
    """The old quotes cannot be taken away by a later load, so they become impossible."""
    prices, bonds = draw.tables["prices"], draw.tables["bonds"]
    own = prices[(prices.bond_id == draw.bond) & (prices.date >= draw.day)][["date", "bond_id", "bid"]]
    terms = bonds[bonds.bond_id == draw.bond].assign(bond_id="NEW")
    return Accident({"bonds": terms, "prices": pd.concat([own.assign(bid=0.0), own.assign(bond_id="NEW")])})


def fixing_in_another_unit(draw: Draw) -> Accident:
    series = draw.tables["series"]
    sofr = series[(series.series == "SOFR") & (series.date >= draw.day)]
    wrong = (
        sofr[:1].assign(value=sofr.value[:1] * 100)
        if draw.random.random() < 0.5
        else sofr.assign(value=sofr.value / 100)
    )
    return Accident({"series": wrong})


def typo_in_cpi(draw: Draw) -> Accident:
    cpi = draw.tables["cpi"]
    months = cpi[pd.to_datetime(cpi.month.astype(str)) == pd.Timestamp(date(2023, 12, 1))]
    return Accident({"cpi": months.assign(value=months.value + draw.random.choice([-9, 9]))})


def report_under_two_dates(draw: Draw) -> Accident:
    report = draw.report()
    return Accident({"remittances": report.assign(date=report.date + pd.Timedelta(days=2))}, acts_later=True)


def factor_with_a_slipped_point(draw: Draw) -> Accident:
    report = draw.report()
    return Accident({"remittances": report.assign(factor=report.factor / 10)}, acts_later=True)


def closes_sent_again(draw: Draw) -> Accident:
    series = draw.tables["series"]
    return Accident(
        {"series": series[series.date == draw.days[draw.days.get_loc(draw.day) - 1]].assign(date=draw.day)}
    )


def close_in_another_unit(draw: Draw) -> Accident:
    series = draw.tables["series"]
    close = series[
        (series.date == draw.day) & (series.series == draw.random.choice(["SPX", "SPXT", "SPVXSTR"]))
    ]
    return Accident({"series": close.assign(value=close.value * draw.random.choice([0, 0.1, 10]))})


_OF_BONDS = (
    *(bad_print_twice, file_sent_again, dirty_prices, yields_for_prices, row_in_the_future, second_vendor),
    *(amount_in_another_unit, call_price_in_another_unit, new_identifier),
)
ACCIDENTS: dict[str, tuple[Callable[[Draw], Accident], ...]] = {
    "general": _OF_BONDS,
    "covered": _OF_BONDS,
    "floaters": (*_OF_BONDS, fixing_in_another_unit),
    "linkers": (*_OF_BONDS, typo_in_cpi),
    "rmbs": (*_OF_BONDS, report_under_two_dates, factor_with_a_slipped_point),
    "veqtor": (closes_sent_again, close_in_another_unit, fixing_in_another_unit),
}


def missed_in(scene: Scene, family: str, seed: int) -> list[str]:
    """One accident of each kind. Give those that reached a level unseen."""
    random, missed = np.random.default_rng(seed), []
    for kind in ACCIDENTS[family]:
        draw = Draw(scene, random)
        if not scene.is_caught(kind(draw), draw.day):
            missed.append(f"{kind.__name__} of {draw.bond} on {draw.day.date()}")
    return missed


def main(rounds: int) -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    for family, kinds in ACCIDENTS.items():
        with tempfile.TemporaryDirectory() as folder:
            scene = Scene(family, Path(folder))
            missed = [each for seed in range(rounds) for each in missed_in(scene, family, seed)]
        count = rounds * len(kinds)
        print(
            f"{family}: {count - len(missed)} of {count} caught; false alarms: {len(scene.false_alarms)}",
            flush=True,
        )
        print("".join(f"  missed: {each}\n" for each in missed), end="")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
