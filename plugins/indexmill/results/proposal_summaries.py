"""Proposals in words, for approvers and for notices."""

from typing import Any

from indexmill.core.text_tables import aligned, one_line
from indexmill.store.proposals import Proposal

LISTED_COLUMNS = "proposal rulebook_id kind state author decided_by summary reason"
_MOST_DOUBTS = 20


def as_listed(proposal: Proposal) -> tuple[object, ...]:
    """Its values for `LISTED_COLUMNS`."""
    return (
        proposal.id,
        proposal.rulebook_id,
        proposal.kind,
        proposal.state,
        proposal.author,
        proposal.decision and proposal.decision.actor,
        in_brief(proposal),
        proposal.reason,
    )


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
        lines += [*warning_lines(proposal), *effect_lines(proposal)]
    else:
        run = proposal.facts["run"]
        lines.append(f"Period:    {run['first_day']} to {run['last_day']}")
        if proposal.is_behind:
            lines.append("Since:     later days are published, and an approval carries it on through them")
    lines.append(f"Cause:     {one_line(proposal.reason)}")
    lines += [f"Brings in: {one_line(change)}" for change in proposal.facts.get("changes", [])]
    lines += _people_lines(proposal)
    if proposal.kind == "restatement":
        lines += _doubt_lines(proposal.facts.get("concerns", {}))
        lines += [f"Impact:    {materiality(proposal)}", *_impact_lines(proposal.facts["impact"])]
    return lines


def batch_in_full(batch: list[Proposal]) -> list[str]:
    """A proposal, or several overrides that are decided together, in lines of plain text."""
    first = batch[0]
    if not batch[1:]:
        return in_full(first)
    lines = [
        f"Batch:     {len(batch)} overrides, which are approved or rejected together",
        f"Cause:     {one_line(first.reason)}",
        *_people_lines(first),
    ]
    for rulebook_id in dict.fromkeys(each.rulebook_id for each in batch):
        own = [each for each in batch if each.rulebook_id == rulebook_id]
        lines += ["", f"Index:     {rulebook_id}"]
        for each in own:
            quoted = _sides(each.facts.get("quoted") or {}) or "nothing"
            lines += [f"Override:  {each.id}, {in_brief(each)} (quoted: {quoted})", *warning_lines(each)]
        lines += effect_lines(own[0])
    return lines


def warning_lines(override: Proposal) -> list[str]:
    fault = override.facts.get("would_fail")
    return [f"WARNING:   this price would fail verification: {one_line(fault)}"] if fault else []


def effect_lines(override: Proposal) -> list[str]:
    """What it does to its index, with any others of its batch, as calculated when it was proposed."""
    if not (effect := override.facts.get("effect")):
        return []
    if "unknown" in effect:
        bps = effect.get("estimated_bps")
        estimate = (
            "" if bps is None else f"about {bps:+z.2f} bp, by the last close's price and weight. It is "
        )
        return [f"Effect:    {estimate}not calculated: {one_line(effect['unknown'])}"]
    before, after = effect["without"], effect["with"]
    change = f" ({(after / before - 1) * 1e4:+z.2f} bp)" if before else ""
    when = ", once that day is restated" if effect["needs_restatement"] else ""
    lines = [f"Effect:    {effect['day']} closes at {after:.4f} instead of {before:.4f}{change}{when}"]
    if (most := effect["largest"]) and most["index_id"] != override.rulebook_id:
        lines.append(
            f"Largest:   {most['largest_bps']:+.2f} bp, in {most['index_id']} ({most['return_type']})"
        )
    if effect["held_with"]:
        lines.append(f"Doubtful:  with it, {one_line('; '.join(effect['held_with']))}")
    elif effect["held_without"]:
        lines.append("Cures:     with it, the day is within every limit")
    return lines


def _people_lines(proposal: Proposal) -> list[str]:
    lines = [f"Proposed:  by {proposal.author} at {_minute(proposal.at)}, as proposal {proposal.id}"]
    if decision := proposal.decision:
        comment = f": {one_line(decision.reason)}" if decision.reason else ""
        lines.append(
            f"{proposal.state.capitalize()}:  by {decision.actor} at {_minute(decision.at)}{comment}"
        )
    return lines


def described(asked: dict[str, Any]) -> str:
    """An override in a few words."""
    words = [asked["action"].replace("_", " "), asked["bond_id"] or asked["withdraws"]]
    words += [_sides(asked), asked.get("percent") and f"({asked['percent']:g}% of it)"]
    is_one_day = asked["action"] == "rebalance" or asked["until"] == asked["date"]
    words.append(f"on {asked['date']}" if is_one_day else f"from {asked['date']}")
    words.append(f"to {asked['until']}" if asked["until"] and not is_one_day else None)
    return one_line(" ".join(str(word) for word in words if word))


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
    return ["", *aligned(rows[0], rows[1:])]


def _minute(at: str) -> str:
    return f"{at[:10]} {at[11:16]} UTC"
