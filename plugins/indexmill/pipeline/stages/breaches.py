"""The days of a calculated run that a person should look at."""

from collections import defaultdict
from datetime import date, timedelta
from itertools import pairwise

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexmill.pipeline.runs.context import RunContext
from indexmill.store.results import read_published

# An income index starts each year from 0, so its move says nothing.
_JUDGED_RETURN_TYPES = ("total", "excess", "price")


def tolerance_breaches(context: RunContext) -> dict[date, list[str]]:
    found = defaultdict(list)
    checks = context.staging.read("price_checks", ["date", "check", "value", "limit"])
    for row in checks.filter(pc.field("check") == "coverage").to_pylist() if checks else []:
        found[row["date"]].append(
            f"{row['value']:.1f}% of the weight is on fallback prices, and the limit is {row['limit']:g}%"
        )
    limit = context.methodology.rulebook.controls.max_daily_move_percent
    for before, now in pairwise(_headline(context)):
        move = (now["level"] / before["level"] - 1) * 100 if before["level"] else 0
        if abs(move) > limit:
            found[now["date"]].append(f"the level moves {move:+.2f}%, and the limit is {limit:g}%")
    for day in _emptied_days(context):
        found[day].append("no bond is left in the index after its rebalance")
    return dict(sorted(found.items()))


def _emptied_days(context: RunContext) -> set[date]:
    """An index with no members stands still, so that no move and no price would give it away."""
    if "members" not in context.family.marts:
        return set()
    days = {review.date for review in context.reviews if review.is_final}
    for path, file in context.staging.results().items():
        if file.dataset == "members":
            listed = pq.ParquetFile(path, read_dictionary=["index_id"]).read(["date", "index_id"])
            headline = listed.filter(pc.field("index_id") == context.run.rulebook_id)
            days -= set(headline["date"].unique().to_pylist())
    return days


def _headline(context: RunContext) -> list[dict]:
    """Its levels, from the day before the run."""
    run, eve = context.run, context.run.first_day - timedelta(days=1)
    before = read_published(context.workspace, run.rulebook_id, "levels", eve, eve)
    levels = pa.concat_tables(table for table in (before, context.staging.read("levels")) if table)
    levels = levels.filter(pc.field("index_id") == run.rulebook_id)
    published = levels["return_type"].unique().to_pylist()
    judged = next((name for name in _JUDGED_RETURN_TYPES if name in published), published[0])
    return levels.filter(pc.field("return_type") == judged).to_pylist()
