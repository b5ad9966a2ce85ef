"""What a bond does, written once for every family, and what the pipeline asks of a family."""
