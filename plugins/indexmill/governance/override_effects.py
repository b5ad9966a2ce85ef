"""What proposed overrides would do: their day is calculated aside, without them and with them."""

import csv
import logging
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pyarrow as pa

from indexmill.core.errors import IndexmillError, MissingData
from indexmill.core.progress import silent
from indexmill.engine.methodology import Methodology
from indexmill.governance.impact import measure_impact
from indexmill.inputs.loading import load_files
from indexmill.pipeline.runs.context import REWOUND, RunContext
from indexmill.pipeline.runs.pinned_overrides import acting_day
from indexmill.pipeline.runs.planning import plan_backfill, plan_restatement
from indexmill.pipeline.stages import verify
from indexmill.pipeline.stages.breaches import tolerance_breaches
from indexmill.pipeline.stages.sequence import CALCULATING, calculate_all
from indexmill.results.explain.sources import describe_check
from indexmill.results.headline import headline_level, rows_on
from indexmill.runner.dry_run import scratch_workspace
from indexmill.store.inputs import read_input
from indexmill.store.results import read_published
from indexmill.store.runs import Run, last_published
from indexmill.store.workspace import Workspace

Terms = dict[str, Any]
"""An override as the ledger holds it."""

_FURTHEST_AHEAD = timedelta(days=31)
_TRIAL_NUMBERS = 10**9
"""Above that of any proposal."""


class Trial:
    """The overrides proposed for one index, tried together on the last day on which one of them starts."""

    def __init__(self, workspace: Workspace, methodology: Methodology, proposed: Sequence[Terms]) -> None:
        self._workspace, self._methodology, self._proposed = workspace, methodology, proposed
        self._id = methodology.rulebook.id
        self._days = [acting_day(methodology, terms) for terms in proposed]
        last = max(*self._days, methodology.rulebook.base_date)
        # A withdrawal can be dated on a day that has no level.
        self._day: date = methodology.on(last).calculation_days(last, last + _FURTHEST_AHEAD)[0].item()
        self._newest = last_published(workspace, self._id)
        self._findings: list[dict[str, Any]] = []

    def outcome(self) -> tuple[dict[str, Any], list[str | None]]:
        """The effect on the levels, and for each override the check that its price would fail, if any."""
        with _quietly(), scratch_workspace(self._workspace) as scratch:
            rewound = scratch.home / REWOUND
            try:
                effect = self._effect(scratch, rewound)
            except IndexmillError as error:
                effect = {"unknown": str(error).splitlines()[0], **self._estimate()}
            set_prices = self._findings_on_set_prices(rewound)
        by_action = {"accept_quote": self._findings, "set_price": set_prices}
        faults = [_fault(by_action.get(terms["action"], []), terms) for terms in self._proposed]
        return {"day": self._day, **effect}, faults

    def _plan(self, scratch: Workspace) -> Run:
        rulebook = self._methodology.rulebook
        if self._newest is None:
            raise MissingData(f"{self._id} has published nothing yet.")
        if self._day <= self._newest.last_day:
            return replace(plan_restatement(scratch, rulebook, min(self._days)), last_day=self._day)
        if self._day > self._newest.last_day + _FURTHEST_AHEAD:
            raise MissingData(f"{self._id} is published only to {self._newest.last_day}.")
        with suppress(MissingData):
            if (run := plan_backfill(scratch, rulebook, self._day)) and run.last_day == self._day:
                return run
        raise MissingData(f"The data of {self._day} has not come.")

    def _effect(self, scratch: Workspace, rewound: Path) -> dict[str, Any]:
        run = self._plan(scratch)
        people = dict.fromkeys(("author", "approver", "reason"), "")
        tried = [
            {"id": _TRIAL_NUMBERS + at, **terms, **people, "acts_on": str(max(day, run.first_day))}
            for at, (terms, day) in enumerate(zip(self._proposed, self._days, strict=True))
        ]
        without = RunContext(scratch, run, silent)
        with _sharing_rewind(without, rewound):
            calculate_all(without)
        self._findings = _rows(without.staging.read("price_checks"))
        with_them = RunContext(scratch, replace(run, overrides=[*run.overrides, *tried]), silent)
        with _sharing_rewind(with_them, rewound):
            calculate_all(with_them)
        before, after = (rows_on(each.staging.read("levels"), self._day) for each in (without, with_them))
        changed = [row for row in measure_impact(before, after, 0).by_index if row["largest_bps"]]
        largest = max(changed, key=lambda row: abs(row["largest_bps"]), default=None)
        return {
            "without": headline_level(before, self._id)["level"],
            "with": headline_level(after, self._id)["level"],
            "largest": largest and {key: largest[key] for key in ("index_id", "return_type", "largest_bps")},
            "held_without": tolerance_breaches(without).get(self._day, []),
            "held_with": tolerance_breaches(with_them).get(self._day, []),
            "needs_restatement": run.kind == "restatement",
        }

    def _estimate(self) -> dict[str, float]:
        """Where the day cannot be calculated: each set price against the last one, at the last weight."""
        if self._newest is None:
            return {}
        close = self._newest.last_day
        held = _rows(read_published(self._workspace, self._id, "bond_days", close, close))
        bids = {terms["bond_id"]: terms["bid"] for terms in self._proposed if terms["bid"]}
        moves = [
            row["weight"] * (bids[row["bond_id"]] / row["bid"] - 1) * 1e4
            for row in held
            if row["bond_id"] in bids and row["weight"] and row["bid"]
        ]
        return {"estimated_bps": sum(moves)} if moves else {}

    def _findings_on_set_prices(self, rewound: Path) -> list[dict[str, Any]]:
        """What verification says of these prices when they come in a file, as any vendor's would."""
        prices = [terms for terms in self._proposed if terms["action"] == "set_price"]
        if not prices or self._newest is None:
            return []
        with suppress(IndexmillError), scratch_workspace(self._workspace, takes_loads=True) as scratch:
            load_files(scratch, [self._as_file(prices, scratch.home)], again=True)
            context = RunContext(scratch, self._plan(scratch), silent)
            with _sharing_rewind(context, rewound):
                CALCULATING[verify.STAGE](context)
            kept = (context.staging.kept(chunk.step(verify.STAGE), "days") for chunk in context.chunks)
            return [row for tables in kept for row in _rows(tables["findings"])]
        return []

    def _as_file(self, prices: Sequence[Terms], folder: Path) -> Path:
        table = self._methodology.on(self._day).quote_table
        if table == "series":
            rows = [{"date": p["date"], "series": p["bond_id"], "value": p["bid"]} for p in prices]
        else:
            rows = [
                {key: terms[key] for key in ("date", "bond_id", "bid", "ask")} | {"source": source}
                for terms in prices
                for source in self._sources(terms)
            ]
        # A name that none of the workspace's saved mappings is likely to claim.
        path = folder / f"{table}_proposed_by_override.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        return path

    def _sources(self, terms: Terms) -> set[str | None]:
        """Every vendor that has quoted the bond lately, so that the price takes the place of each."""
        day = date.fromisoformat(terms["date"])
        loaded = read_input(self._workspace, "prices", None, day - timedelta(days=7), day)
        rows = loaded.select(["bond_id", "source"]).to_pylist()
        return {row["source"] for row in rows if row["bond_id"] == terms["bond_id"]} or {None}


def _fault(findings: list[dict[str, Any]], terms: Terms) -> str | None:
    own = [
        describe_check(row) or f"it fails the check `{row['check']}`"
        for row in findings
        if (str(row["date"]), row["bond_id"], row["action"]) == (terms["date"], terms["bond_id"], "rejected")
        and row["check"] != "override"
    ]
    return "; ".join(own) or None


def _rows(table: pa.Table | None) -> list[dict[str, Any]]:
    return table.to_pylist() if table else []


@contextmanager
def _sharing_rewind(context: RunContext, kept: Path) -> Iterator[None]:
    """The state on the eve of a published day can take a whole backfill to find, so it is found once."""
    own = context.staging.folder / REWOUND
    if kept.exists():
        shutil.copytree(kept, own)
    yield
    if own.exists() and not kept.exists():
        shutil.copytree(own, kept)


@contextmanager
def _quietly() -> Iterator[None]:
    """A trial's notes would read as if its loads and runs were real."""
    log = logging.getLogger("indexmill")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
