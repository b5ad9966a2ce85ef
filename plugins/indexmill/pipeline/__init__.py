"""The one way through: plan a run, then verify, select, calculate and publish it."""
