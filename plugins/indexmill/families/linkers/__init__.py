"""Inflation-linked government bond indices, after the FTSE Eurozone Inflation-Linked series."""

from indexmill.families.linkers.family import Linkers

FAMILY = Linkers
