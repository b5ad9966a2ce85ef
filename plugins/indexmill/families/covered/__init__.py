"""Liquid covered bond indices, after the Markit iBoxx EUR Liquid Covered Index."""

from indexmill.families.covered.family import Covered

FAMILY = Covered
