"""Two rulebooks side by side, on the same data and without publishing."""

from indexmill.results.comparison.comparing import Comparison, compare

__all__ = ["Comparison", "compare"]
