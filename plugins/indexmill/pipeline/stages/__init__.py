"""The stages that calculate a run: verify, select and calculate."""
