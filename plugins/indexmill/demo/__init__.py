"""A seeded, synthetic market on which every family runs."""
