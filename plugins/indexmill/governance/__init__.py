"""What people decide and review: overrides, restatements, status and audit."""
