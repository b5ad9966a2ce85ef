"""How a published level, or a bond's place in it, came about. Only what was stored is read."""

from indexmill.results.explain.bond import BondExplanation, explain_bond
from indexmill.results.explain.day import DayExplanation, explain_day
from indexmill.results.explain.moves import Attribution, attribution

__all__ = ["Attribution", "BondExplanation", "DayExplanation", "attribution", "explain_bond", "explain_day"]
