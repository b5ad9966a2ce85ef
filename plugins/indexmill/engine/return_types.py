"""What a return type's name says about its levels."""


def counts_points(return_type: str) -> bool:
    """Income and accrued interest are sums that go back to 0, so a move in percent means nothing."""
    return return_type.endswith(("income", "interest", "accrued"))
