"""Rulebooks: an index's settings, as validated YAML."""
