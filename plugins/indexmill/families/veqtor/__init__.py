"""Equity, volatility and cash allocation, after the S&P 500 Dynamic VEQTOR indices."""

from indexmill.families.veqtor.family import Veqtor

FAMILY = Veqtor
