"""What a run pins, how it is planned, and where it is staged."""
