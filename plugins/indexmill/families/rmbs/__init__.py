"""Mortgage-backed bond indices, after the iBoxx US Non-Agency RMBS family."""

from indexmill.families.rmbs.family import Rmbs

FAMILY = Rmbs
