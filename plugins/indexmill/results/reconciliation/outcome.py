"""What a reconciliation found."""

from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from indexmill.core.frames import numbers
from indexmill.store.input_tables import DATE, NUMBER, TEXT, WHOLE

SUMMARY = pa.schema(
    {"index_id": TEXT, "return_type": TEXT, "compared": TEXT, "first_day": DATE, "last_day": DATE}
    | {"days": WHOLE, "breaks": WHOLE, "first_divergence": DATE}
    | numbers("largest_break_bps largest_gap_bps last_gap_bps tracking_error_bps scale")
    | {"days_only_ours": WHOLE, "days_only_theirs": WHOLE}
)
LEVELS = pa.schema(
    {"date": DATE, "index_id": TEXT, "return_type": TEXT}
    | numbers("our_level their_level gap_bps")
    | {"since": DATE, "break_bps": NUMBER, "is_break": pa.bool_()}
)
WEIGHTS = pa.schema(
    {"date": DATE, "basis": TEXT, "bond_id": TEXT}
    | numbers("our_weight their_weight difference_bps our_price their_price")
    | {"is_break": pa.bool_()}
)
BONDS = pa.schema(
    {"date": DATE, "return_type": TEXT, "bond_id": TEXT, "cause": TEXT}
    | numbers("our_weight their_weight our_price their_price price_bps weight_bps total_bps")
)


@dataclass(frozen=True)
class Reconciliation:
    tolerance_bps: float
    summary: pa.Table
    levels: pa.Table
    weights: pa.Table
    bonds: pa.Table

    @property
    def breaks(self) -> pa.Table:
        return self.levels.filter(self.levels["is_break"])

    @property
    def agrees(self) -> bool:
        return not any(self.summary["breaks"].to_pylist())

    @property
    def verdict(self) -> str:
        """A sentence for each series that differs, or one for all if none does."""
        rows = self.summary.to_pylist()
        if self.agrees:
            first, last = min(row["first_day"] for row in rows), max(row["last_day"] for row in rows)
            compared = " and ".join(dict.fromkeys(row["compared"] for row in rows))
            return f"The {compared} agree within {self.tolerance_bps:g} bp, from {first} to {last}."
        return "\n".join(self._difference(row) for row in rows if row["breaks"])

    def _difference(self, row: dict[str, Any]) -> str:
        subject = f"{row['index_id']} ({row['return_type'] or 'weights'})"
        worst = max(abs(row[name] or 0) for name in ("largest_break_bps", "largest_gap_bps"))
        return (
            f"{subject} diverges from {row['first_divergence']}: it breaks the tolerance of "
            f"{self.tolerance_bps:g} bp on {row['breaks']:,} of {row['days']:,} days, "
            f"by up to {worst:,.2f} bp."
        )
