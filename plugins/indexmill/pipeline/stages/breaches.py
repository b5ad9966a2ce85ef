"""The tolerance breaches of a calculated run that no person has accepted yet."""

from collections import defaultdict
from datetime import date
from typing import Any

from indexmill.pipeline.runs.context import RunContext
from indexmill.store.holds import accepted_reasons


def open_breaches(context: RunContext) -> list[dict[str, Any]]:
    """The rows of `breaches`, in date order. One that lasts counts once, and not after it is accepted."""
    staged = context.staging.read("breaches")
    rows = staged.to_pylist() if staged else []
    lasting = [row for row in rows if row["lasts"]]
    accepted = accepted_reasons(context.workspace, context.run.rulebook_id) if lasting else set()
    # An amount is a breach on a pro forma list, and a grave one on the final list.
    firsts = {(row["detail"], row["is_grave"]): row for row in reversed(lasting)}
    return [
        row
        for row in rows
        if not row["lasts"]
        or (row["detail"] not in accepted and firsts[row["detail"], row["is_grave"]] is row)
    ]


def tolerance_breaches(context: RunContext) -> dict[date, list[str]]:
    """By day, the reasons for which a night's run would hold it."""
    found = defaultdict(list)
    for row in open_breaches(context):
        found[row["date"]].append(row["detail"])
    return dict(found)
