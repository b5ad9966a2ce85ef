"""Whether a day's prices are all in, for an index that does not name its files."""

from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple

from indexmill.engine.contract import Family
from indexmill.store import ledger
from indexmill.store.input_tables import INPUT_TABLES
from indexmill.store.inputs import read_input, stored_files
from indexmill.store.results import read_published
from indexmill.store.workspace import Workspace

_NAMED = 5


class RestOfPrices(NamedTuple):
    reason: str
    until: datetime


def rest_of_prices(
    workspace: Workspace, family: Family[Any], day: date, now: datetime | None = None
) -> RestOfPrices | None:
    """A first file need not be the last, so prices that are lacking get some minutes from the last load."""
    if family.rulebook.operations.wait_for or not (
        files := stored_files(workspace, family.quote_table, None, day, day)
    ):
        return None
    with workspace.catalog.read() as connection:
        loaded_at = datetime.fromisoformat(
            ledger.records(connection, ["load"], subject=str(files[-1].load_id))[0].at
        )
    until = loaded_at + timedelta(minutes=family.rulebook.operations.wait_for_prices_minutes)
    if not loaded_at <= (now or datetime.now(UTC)) < until or not (
        expected := expected_prices(workspace, family, day)
    ):
        return None
    key = INPUT_TABLES[family.quote_table].key[1]
    lacking = sorted(
        expected - set(read_input(workspace, family.quote_table, None, day, day)[key].to_pylist())
    )
    reason = f"{day} has no price yet for {some_of(lacking)}. It starts anyway at {until:%H:%M} UTC."
    return RestOfPrices(reason, until) if lacking else None


def expected_prices(workspace: Workspace, family: Family[Any], day: date) -> set[str]:
    """The constituents that were quoted at the close before `day`. None, if the rulebook names its files.

    One that was not quoted then either is not expected, or a thin market would never be complete.
    """
    if family.rulebook.operations.wait_for or not family.calendar.is_open(day):
        return set()
    earlier = family.calculation_days(day - timedelta(days=31), day - timedelta(days=1)).tolist()
    eve = earlier[-1] if earlier else day
    held = read_published(workspace, family.rulebook.id, "bond_days", eve, eve)
    if not held:
        return set()
    last_open_day, has_members = family.calendar.preceding(eve).item(), "members" in family.marts
    return {
        row["bond_id"]
        for row in held.select(["bond_id", "needs_price", "quote_date", "weight"]).to_pylist()
        if row["needs_price"] and row["quote_date"] == last_open_day and (row["weight"] or not has_members)
    }


def some_of(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if names[_NAMED:] else "")
