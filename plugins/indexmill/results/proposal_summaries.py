"""Proposals in words, for approvers and for notices."""

from typing import Any

from indexmill.store.proposals import Proposal

_MOST_DOUBTS = 20


def in_brief(proposal: Proposal) -> str:
    if proposal.kind == "override":
        return described(proposal.facts["override"])
    run = proposal.facts["run"]
    return f"restate {run['first_day']} to {run['last_day']}: {materiality(proposal)}"


def materiality(proposal: Proposal) -> str:
    impact, threshold = proposal.facts["impact"], proposal.facts["materiality_bps"]
    if not impact:
        return "no level changes"
    most = max(impact, key=lambda row: abs(row["largest_bps"] or 0))
    largest, is_material = most["largest_bps"] or 0, any(row["is_material"] for row in impact)
    size = f"up to {largest:+.4f} bp in {most['index_id']}"
    if is_material and abs(largest) <= threshold:
        return f"{size}, and levels appear or vanish, so material"
    return f"{size}, against a threshold of {threshold:g} bp, so {'' if is_material else 'not '}material"


def in_full(proposal: Proposal) -> list[str]:
    """Lines of plain text."""
    lines = [f"Index:     {proposal.rulebook_id}"]
    if proposal.kind == "override":
        lines.append(f"Override:  {in_brief(proposal)}")
        if "quoted" in proposal.facts:
            quoted = _sides(proposal.facts["quoted"] or {}) or "nothing"
            lines.append(f"Quoted:    {quoted}, when it was proposed")
    else:
        run = proposal.facts["run"]
        lines.append(f"Period:    {run['first_day']} to {run['last_day']}")
    lines.append(f"Cause:     {_one_line(proposal.reason)}")
    lines += [f"Brings in: {_one_line(change)}" for change in proposal.facts.get("changes", [])]
    lines.append(f"Proposed:  by {proposal.author} at {_minute(proposal.at)}, as proposal {proposal.id}")
    if decision := proposal.decision:
        comment = f": {_one_line(decision.reason)}" if decision.reason else ""
        lines.append(
            f"{proposal.state.capitalize()}:  by {decision.actor} at {_minute(decision.at)}{comment}"
        )
    if proposal.kind == "restatement":
        lines += _doubt_lines(proposal.facts.get("concerns", {}))
        lines += [f"Impact:    {materiality(proposal)}", *_impact_lines(proposal.facts["impact"])]
    return lines


def described(asked: dict[str, Any]) -> str:
    """An override in a few words."""
    words = [asked["action"].replace("_", " "), asked["bond_id"] or asked["withdraws"]]
    words.append(_sides(asked))
    is_one_day = asked["action"] == "rebalance" or asked["until"] == asked["date"]
    words.append(f"on {asked['date']}" if is_one_day else f"from {asked['date']}")
    words.append(f"to {asked['until']}" if asked["until"] and not is_one_day else None)
    return " ".join(str(word) for word in words if word)


def _sides(quote: dict[str, Any]) -> str:
    return " ".join(f"{side} {quote[side]}" for side in ("bid", "ask") if quote.get(side) is not None)


def _doubt_lines(concerns: dict[str, list[str]]) -> list[str]:
    """The restated days that a night's run would hold."""
    lines = [f"Doubtful:  {day}: {'; '.join(reasons)}" for day, reasons in concerns.items()]
    if more := len(lines[_MOST_DOUBTS:]):
        return [*lines[:_MOST_DOUBTS], f"Doubtful:  {more} more, which its ledger record lists"]
    return lines


def _impact_lines(impact: list[dict[str, Any]]) -> list[str]:
    if not impact:
        return []
    rows = [["index", "type", "first day", "last day", "days", "largest bp", "last bp", "material"]]
    for row in impact:
        figures = ["" if row[name] is None else f"{row[name]:+.4f}" for name in ("largest_bps", "last_bps")]
        texts = [str(row[name]) for name in ("index_id", "return_type", "first_day", "last_day", "days")]
        rows.append([*texts, *figures, "yes" if row["is_material"] else "no"])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)]


def _one_line(text: str) -> str:
    """So that nobody's words can pass for another line of the notice."""
    return "".join(c if c.isprintable() else " " for c in text)


def _minute(at: str) -> str:
    return f"{at[:10]} {at[11:16]} UTC"
