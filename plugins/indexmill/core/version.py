"""Written here rather than asked of pip, since a folder mounted into Airflow is not installed."""

VERSION = "0.2.0"


def is_before(version: str, other: str) -> bool:
    """Whether one release, such as `0.1.0`, came before another."""
    return [int(part) for part in version.split(".")] < [int(part) for part in other.split(".")]
