"""Price verification. Python measures each quote, and Great Expectations gives every verdict."""
