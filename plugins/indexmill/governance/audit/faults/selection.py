"""Lists of members that release 0.1.0 made wrongly."""

import numpy as np

from indexmill.core.arrays import days_of, texts_of
from indexmill.governance.audit.faults import Fault
from indexmill.pipeline.runs.context import RunContext


def _knew_a_rating_before_settlement(context: RunContext) -> bool:
    if context.family.rulebook.family not in ("covered", "general"):
        return False
    bonds, ratings = (context.market.tables[name] for name in ("bonds", "ratings"))
    settles = dict(zip(texts_of(bonds, "bond_id"), days_of(bonds, "first_settlement"), strict=True))
    known, dated = days_of(ratings, "visible_on"), days_of(ratings, "date")
    entities = texts_of(ratings, "entity")
    return any(
        dated[row] <= settles[entities[row]]
        and any(known[row] <= review.date and review.cutoff < dated[row] for review in context.reviews)
        for row in np.flatnonzero(known < dated)
        if entities[row] in settles
    )


def _filters_on_another_spelling(context: RunContext) -> bool:
    if context.family.rulebook.family != "general":
        return False
    filters = [family.rulebook.selection.filters.issuer for family in context.methodology.versions]
    named = {name for each in filters if each for name in (*(each.one_of or ()), *(each.none_of or ()))}
    loaded = set(context.market.bond_texts("issuer"))
    return not {_folded(name) for name in named - loaded}.isdisjoint(map(_folded, loaded))


def _folded(name: str) -> str:
    return "".join(name.lower().split())


NEW_ISSUE_RATING = Fault(
    "new-issue-rating",
    "0.2.0",
    "A new issue whose rating was known by the cut-off, but dated at its settlement, counted as unrated.",
    _knew_a_rating_before_settlement,
)
ISSUER_FILTER_SPELLING = Fault(
    "issuer-filter-spelling",
    "0.2.0",
    "A filter on `issuer` missed a name that differed only in case or spaces.",
    _filters_on_another_spelling,
)
