"""Proof that the records are whole, and that published levels can be calculated again."""
