"""Wrong levels of currency-hedged derived series."""

import pyarrow.parquet as pq

from indexmill.families.derived.rulebook import DerivedRulebook
from indexmill.governance.audit.faults import Fault
from indexmill.pipeline.runs.context import RunContext
from indexmill.store.results import files_of_run


def _hedged(context: RunContext) -> DerivedRulebook | None:
    rulebook = context.family.rulebook
    return rulebook if isinstance(rulebook, DerivedRulebook) and rulebook.hedge else None


def _hedges_an_excess_return(context: RunContext) -> bool:
    rulebook = _hedged(context)
    return rulebook is not None and rulebook.return_type == "excess"


def _has_rates_of_different_days(context: RunContext) -> bool:
    rulebook = _hedged(context)
    if rulebook is None:
        return False
    files = [file for file in files_of_run(context.workspace, context.run.id) if file.dataset == "bond_days"]
    rows = [row for file in files for row in pq.read_table(context.workspace.home / file.path).to_pylist()]
    spot, forward = (
        [row["quote_date"] for row in rows if row["bond_id"] == rulebook.quoted_series[role]]
        for role in ("spot", "forward")
    )
    return spot != forward


UNPAIRED_RATES = Fault(
    "hedge-rates-of-different-days",
    "0.2.0",
    "On a day that lacked one of the two exchange rates, the move since was taken for forward points.",
    _has_rates_of_different_days,
)
EXCESS_RETURN = Fault(
    "hedge-of-an-excess-return",
    "0.2.0",
    "An excess return was hedged as if it had a principal, and so earned the gap in interest rates.",
    _hedges_an_excess_return,
)
