"""What an approver must see of a calculated day: its level, each breach, and the bonds behind them."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from indexmill.core.errors import Unsupported
from indexmill.core.text_tables import aligned, figure, one_line
from indexmill.results.explain.day import DayExplanation, day_in
from indexmill.results.explain.history import History
from indexmill.results.failed_checks import FailedCheck, failed_checks
from indexmill.results.headline import Close, close_of
from indexmill.results.unpublished import Unpublished
from indexmill.store.workspace import Workspace

MOST_BONDS = 10


@dataclass(frozen=True)
class Briefing:
    close: Close
    reasons: list[str]
    """Each tolerance breach against its limit."""
    failed: list[FailedCheck]
    explanation: DayExplanation | None
    """None for a family from another package that does not explain its levels."""

    @property
    def movers(self) -> list[dict[str, Any]]:
        """The bonds' shares of the move, the largest first."""
        bonds = self.explanation.bonds.to_pylist() if self.explanation else []
        held = (row for row in bonds if row["weight"] or row["total_bps"])
        return sorted(held, key=lambda row: -abs(row["total_bps"] or 0))

    def lines(self) -> list[str]:
        day = self.explanation
        parts = {name: day.in_bps(points) for name, points in day.parts.items()} if day else {}
        sources = ", ".join(f"{name} {bps:+.2f}" for name, bps in parts.items() if bps and round(bps, 2))
        lines = [f"Level:  {self.close}", *([f"Parts:  {sources} bp"] if sources else [])]
        lines += [f"Breach: {one_line(reason)}" for reason in self.reasons]
        checks = [
            (
                check.bond_id,
                figure(check.weight, ".2%"),
                figure(check.at_stake_bps, "+z.2f"),
                figure(check.quote),
                figure(check.price_used),
                f"{check.action}: {check.why or check.check}",
            )
            for check in self.failed
        ]
        header = ("bond", "weight", "at stake, bp", "quote", "price used", "finding")
        lines += _section("Failed checks", header, checks)
        movers = [
            (row["bond_id"], figure(row["weight"], ".2%"), figure(row["total_bps"], "+z.2f"))
            for row in self.movers
        ]
        return lines + _section("Shares of the move", ("bond", "weight", "effect, bp"), movers)


def briefing(workspace: Workspace, day: Unpublished, reasons: list[str]) -> Briefing:
    rulebook_id, date = day.run.rulebook_id, day.run.last_day
    close = close_of(workspace, rulebook_id, date, day.read("levels"))
    checks, bonds = (
        [r for r in day.rows(name) if r["date"] == date] for name in ("price_checks", "bond_days")
    )
    explanation = None
    with suppress(Unsupported):
        explanation = day_in(History(workspace, rulebook_id, None, day), rulebook_id, date, close.return_type)
    return Briefing(close, reasons, failed_checks(rulebook_id, checks, bonds, close.move_bps), explanation)


def _section(title: str, header: tuple[str, ...], rows: list[Any]) -> list[str]:
    extent = f"the largest {MOST_BONDS} of {len(rows)}" if rows[MOST_BONDS:] else "the largest first"
    return ["", f"{title}, {extent}:", *aligned(header, rows[:MOST_BONDS])] if rows else []
