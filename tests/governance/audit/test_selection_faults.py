"""The runs that the corrected faults of selection bear on."""

from datetime import date
from types import SimpleNamespace

import pytest

from indexmill.calendars import Calendars
from indexmill.engine.market import Market
from indexmill.engine.methodology import Methodology
from indexmill.governance.audit.faults.selection import ISSUER_FILTER_SPELLING, NEW_ISSUE_RATING
from indexmill.rulebooks.loading import validated
from tests.families.general.test_selection import JANUARY, LEAST
from tests.families.selection_support import stored


def run(ratings=(), **settings):
    rules = Methodology(validated(LEAST | settings), Calendars())
    bonds = stored("bonds", [{"bond_id": "NEW", "issuer": "Acme AG", "first_settlement": JANUARY}])
    tables = {"bonds": bonds, "ratings": stored("ratings", ratings)}
    market = Market(bonds["bond_id"].combine_chunks(), tables, Calendars())
    reviews = rules.reviews(JANUARY, JANUARY)
    return SimpleNamespace(methodology=rules, family=rules.versions[0], market=market, reviews=reviews)


@pytest.mark.parametrize(
    ("dated", "known", "bears"),
    [(JANUARY, date(2024, 1, 19), True), (JANUARY, JANUARY, False), (date(2024, 2, 1), JANUARY, False)],
)
def test_only_a_rating_that_was_known_ahead_of_a_settlement_was_missed(dated, known, bears):
    assert NEW_ISSUE_RATING.bears_on(run([{"entity": "NEW", "date": dated, "known_on": known}])) == bears


@pytest.mark.parametrize(("name", "bears"), [("ACME  AG", True), ("Acme AG", False), ("Bolt", False)])
def test_only_a_filter_on_another_spelling_was_missed(name, bears):
    context = run(selection={"filters": {"issuer": {"none_of": [name]}}})
    assert ISSUER_FILTER_SPELLING.bears_on(context) == bears
