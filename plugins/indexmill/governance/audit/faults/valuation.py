"""Wrong values from the time when each family valued its bonds itself."""

from collections import Counter
from collections.abc import Callable
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexmill.core.arrays import days_of, texts_of
from indexmill.governance.audit.faults import Fault
from indexmill.pipeline.runs.context import RunContext
from indexmill.store.results import files_of_run

Predicate = Callable[[RunContext], bool]

_CALLS = ("call", "tender", "conversion")
_COUPON_TERMS = (
    *("coupon_type", "coupon", "frequency", "day_count", "accrual_start", "first_coupon", "maturity"),
    *("reference_rate", "margin", "rate_method", "lookback_days", "floor", "ex_dividend_days"),
)


def _rows(context: RunContext, table: str, *, listed_too: bool = False) -> pa.Table:
    """The rows that the run could see, of the bonds that it held or, with `listed_too`, judged."""
    datasets = ("bond_days", "candidates") if listed_too else ("bond_days",)
    files = [file for file in files_of_run(context.workspace, context.run.id) if file.dataset in datasets]
    stored = (pq.ParquetFile(context.workspace.home / file.path).read(["bond_id"]) for file in files)
    ids = {name for rows in stored for name in rows["bond_id"].cast(pa.string()).unique().to_pylist()}
    rows = context.market.tables[table]
    rows = rows.filter(pc.is_in(rows["bond_id"], pa.array(ids, pa.string())))
    return (
        rows.filter(pc.field("visible_on") <= context.run.last_day)
        if "visible_on" in rows.column_names
        else rows
    )


def _events(context: RunContext, *kinds: str, listed_too: bool = True) -> pa.Table:
    events = _rows(context, "events", listed_too=listed_too)
    return events.filter(np.isin(texts_of(events, "event"), kinds))


def _in(families: str, test: Callable[[RunContext], object]) -> Predicate:
    return lambda context: context.family.rulebook.family in families.split() and bool(test(context))


def _repeats(ids: pa.ChunkedArray) -> bool:
    return len(ids.unique()) < len(ids)


def _has_new_terms(context: RunContext) -> bool:
    versions = _rows(context, "bonds").group_by(["bond_id", *_COUPON_TERMS]).aggregate([])
    return _repeats(versions["bond_id"])


def _has_a_second_notice(context: RunContext) -> bool:
    return _repeats(_events(context, *_CALLS)["bond_id"])


def _is_flat_at_an_edge(context: RunContext) -> bool:
    events = _events(context, "flat", "flat_end", listed_too=False)
    dates, owners = days_of(events, "date"), texts_of(events, "bond_id")
    acts_on = np.maximum(dates, days_of(events, "visible_on"))
    follows_a_closed_day = not context.family.calendar.is_open(acts_on - np.timedelta64(1, "D")).all()
    bonds = _rows(context, "bonds").filter(pc.field("maturity") <= context.run.last_day)
    matures = np.isin(texts_of(bonds, "bond_id"), owners).any()
    is_tied = max(Counter(zip(owners, dates, strict=True)).values(), default=0) > 1
    return bool(follows_a_closed_day if context.family.rulebook.family == "general" else matures) or is_tied


def _has_reports_from_before_a_purchase(context: RunContext) -> bool:
    reports = _rows(context, "remittances", listed_too=True)
    known_on, visible_on = days_of(reports, "known_on"), days_of(reports, "visible_on")
    reviews = context.methodology.reviews(date.min, context.run.last_day)
    bought_on = [np.datetime64(review.date) for review in reviews if review.is_final]
    if context.run.kind == "restatement" and bought_on[-1] >= context.run.first_day:
        return True
    return any(((known_on <= day) & (day < visible_on)).any() for day in bought_on)


def _fault(name: str, description: str, bears_on: Predicate, *datasets: str) -> Fault:
    return Fault(name, "0.2.0", description, bears_on, datasets or ("*",))


LINKER_EVENTS = _fault(
    "linker-events-ignored",
    "The inflation-linked family read no events, so a called or flat bond went on paying coupons.",
    _in("linkers", lambda context: len(_events(context, *_CALLS, "flat", "sink"))),
)
RMBS_CALLS = _fault(
    "rmbs-calls-ignored",
    "A called mortgage-backed bond went on accruing, and was bought again.",
    _in("rmbs", lambda context: len(_events(context, *_CALLS))),
)
RMBS_FLAT = _fault(
    "rmbs-paid-while-flat",
    "A mortgage-backed bond that traded flat was still paid its remittances.",
    _in("rmbs", lambda context: len(_events(context, "flat", listed_too=False))),
)
COVERED_FLAT = _fault(
    "covered-flat-ignored",
    "A covered bond that traded flat went on accruing and paying interest.",
    _in("covered", lambda context: len(_events(context, "flat"))),
)
SINKS = _fault(
    "sinks-ignored",
    "A covered or general index kept the whole face of a member that had repaid part of it.",
    _in("covered general", lambda context: len(_events(context, "sink", listed_too=False))),
)
REDATED_CALLS = _fault(
    "redated-call-ignored",
    "A later notice that moved a call did not replace the first one.",
    _in("covered general floaters", _has_a_second_notice),
)
FLAT_EDGES = _fault(
    "flat-by-booking-day",
    "The families disagreed on a flat bond's maturity, and on a coupon of the closed day before a `flat`.",
    _in("general floaters", _is_flat_at_an_edge),
)
FLOATERS_EX_DIVIDEND = _fault(
    "floaters-ex-dividend",
    "A floating-rate note lost its coming coupon while ex-dividend, and an entrant was paid it.",
    _in(
        "floaters", lambda context: pc.any(pc.greater(_rows(context, "bonds")["ex_dividend_days"], 0)).as_py()
    ),
)
COUPON_RATES = _fault(
    "coupon-rates-ignored",
    "Only the floating-rate family took a period's rate from `coupon_rates`.",
    _in("covered general linkers rmbs", lambda context: len(_rows(context, "coupon_rates", listed_too=True))),
)
NEW_TERMS = _fault(
    "new-terms-on-an-old-coupon",
    "A coupon was paid, or worked out again, under terms that came into force only on or after its date.",
    _in("covered general floaters linkers", _has_new_terms),
)
OLD_REPORTS = _fault(
    "rmbs-old-reports-paid",
    "Remittances from before a bond was bought were paid to the index when they were loaded late.",
    _in("rmbs", _has_reports_from_before_a_purchase),
)
REPAID_INDEX = _fault(
    "rmbs-repaid-index-stayed-at-zero",
    "Once an index was wholly repaid, its gross price and income levels stayed at 0 when it had bonds again.",
    _in("rmbs", lambda context: len(context.market.tables["remittances"].filter(pc.field("factor") == 0))),
    *("levels", "state.calculate.bases"),
)
BREAKEVEN_RATE = _fault(
    "breakeven-rate-of-unmatched-linkers",
    "The break-even rate took off the real yield of every linker, with or without a nominal bond.",
    _in("linkers", lambda context: "breakeven" in context.family.rulebook.sub_indices.publish),
    "index_analytics:breakeven_rate",
)
