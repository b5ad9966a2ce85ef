"""A whole family: bonds with few years to run, by market value, bought on each month's last business day."""

from indexmill.core.arrays import texts_of
from indexmill.engine.bond_family import BondFamily
from indexmill.engine.contract import Review
from indexmill.rulebooks.model import BondRulebook


class ShortRulebook(BondRulebook):
    max_years: int
    """The longest remaining life."""


class ShortBonds(BondFamily[ShortRulebook]):
    rulebook_type = ShortRulebook

    def in_universe(self, bonds):
        return texts_of(bonds, "currency") == self.rulebook.currency

    def reviews_in(self, month):
        day = self.calendar.last_open_day_of_month(month).item()
        return [Review(day, "rebalance", day, day)]

    def base_review(self):
        day = self.rulebook.base_date
        return Review(day, "rebalance", day, day)

    def selection_settings(self):
        return {"max_years": self.rulebook.max_years}


FAMILY = ShortBonds
