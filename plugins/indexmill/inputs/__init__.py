"""Reading the files that users have into the input tables."""
