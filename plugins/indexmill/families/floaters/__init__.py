"""Floating-rate notes, weighted by maturity bucket and capped note by note."""

from indexmill.families.floaters.family import Floaters

FAMILY = Floaters
