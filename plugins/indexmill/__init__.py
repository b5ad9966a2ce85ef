"""Bond and strategy index calculation."""
