"""Bonds whose maturity is left empty, which are perpetual if a call schedule vouches for it."""

from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc

from indexmill.inputs.notes import Notes
from indexmill.store.input_tables import PERPETUAL


class EmptyMaturities:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self.bonds: dict[int, str] = {}
        """By line."""

    def filled(self, rows: pa.Table) -> pa.Table:
        empty = rows.filter(rows["maturity"].is_null())
        self.bonds |= zip(empty["line"].to_pylist(), empty["bond_id"].to_pylist(), strict=True)
        maturity = pc.coalesce(rows["maturity"], pa.scalar(PERPETUAL))
        return rows.set_column(rows.column_names.index("maturity"), "maturity", maturity)

    def require_among(self, callable_bonds: Collection[str]) -> None:
        cause = (
            "a value is needed. If the bond is perpetual, write `perpetual`, "
            "or load its call_schedule first or with it."
        )
        faults = [
            (line, "maturity", cause) for line, bond in self.bonds.items() if bond not in callable_bonds
        ]
        if faults:
            raise self._notes.bad_rows(faults)
        text = "the bond has a call schedule and no maturity, so it is read as perpetual."
        self._notes.add(text, list(self.bonds), warn=True)
