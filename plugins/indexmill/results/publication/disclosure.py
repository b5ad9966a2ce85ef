"""A day's departures from the ordinary: fallback prices, and what people decided and why."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import pyarrow as pa

from indexmill.engine.overrides import in_force
from indexmill.store import ledger
from indexmill.store.proposals import proposals
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace

SCHEMA = pa.schema(
    {
        "date": pa.date32(),
        **dict.fromkeys(("kind", "bond_id", "check", "action"), pa.string()),
        **dict.fromkeys(("quote", "price_used", "value", "limit"), pa.float64()),
        "proposal": pa.int64(),
        **dict.fromkeys(("detail", "author", "approver", "reason"), pa.string()),
    }
)
Row = dict[str, Any]


class Disclosure:
    def __init__(self, workspace: Workspace, run: Run) -> None:
        self._pinned = {entry["id"]: entry for entry in run.overrides}
        self._in_force = in_force(run.overrides)
        self._restatement = list(_restatement(workspace, run))
        with workspace.catalog.read() as connection:
            records = ledger.records(connection, subject=run.id)
        self._releases = [record for record in records if record.kind == "approval"]
        self._concerns = {
            day: reasons
            for record in records
            if record.kind == "concern"
            for day, reasons in record.facts["days"].items()
        }

    def of_day(self, day: date, price_checks: pa.Table | None) -> pa.Table:
        """It has no rows on a day with nothing to disclose."""
        rows = [
            *self._restatement,
            *self._doubts(day),
            *self._overrides(day),
            *({"kind": "price_check", **row} for row in (price_checks.to_pylist() if price_checks else [])),
        ]
        return pa.Table.from_pylist([row | {"date": day} for row in rows], SCHEMA)

    def _doubts(self, day: date) -> Iterator[Row]:
        for release in (each for each in self._releases if each.facts["day"] == str(day)):
            decision = {"action": "released", "approver": release.actor, "reason": release.reason}
            yield from ({"kind": "hold", "detail": cause, **decision} for cause in release.facts["reasons"])
        yield from ({"kind": "concern", "detail": cause} for cause in self._concerns.get(str(day), []))

    def _overrides(self, day: date) -> Iterator[Row]:
        acting = {
            override.id
            for override in self._in_force
            if override.first <= day <= (override.first if override.action == "rebalance" else override.last)
        }
        for number, entry in self._pinned.items():
            if number in acting or (entry["action"] == "withdraw" and entry["acts_on"] == str(day)):
                yield {
                    "kind": "override",
                    "proposal": number,
                    "price_used": entry["bid"],
                    "detail": entry["withdraws"] and f"withdraws override {entry['withdraws']}",
                    **{key: entry[key] for key in ("bond_id", "action", "author", "approver", "reason")},
                }


def _restatement(workspace: Workspace, run: Run) -> Iterator[Row]:
    # Of the proposals to replace a run, only one can be approved.
    for proposal in proposals(workspace, run.rulebook_id) if run.replaces_id else []:
        replaces_id = proposal.facts.get("run", {}).get("replaces_id")
        if proposal.decision and proposal.state == "approved" and replaces_id == run.replaces_id:
            yield {
                "kind": "restatement",
                "proposal": proposal.id,
                "detail": f"replaces the days from {run.first_day} to {run.last_day}",
                "author": proposal.author,
                "approver": proposal.decision.actor,
                "reason": proposal.reason,
            }
