"""What other installed packages add through entry points: families, calendars and expectations."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from indexmill.core.errors import InvalidInput

FAMILIES, CALENDARS, EXPECTATIONS = GROUPS = (
    "indexmill.families",
    "indexmill.calendars",
    "indexmill.expectations",
)


@cache
def installed() -> list[EntryPoint]:
    """Listing them imports nothing."""
    found = entry_points()
    return [point for group in GROUPS for point in found.select(group=group)]


def extension_names(group: str) -> list[str]:
    return sorted({point.name for point in installed() if point.group == group})


def load_extension(group: str, name: str) -> Any:
    """What one of `extension_names` points at."""
    point, *others = (each for each in installed() if (each.group, each.name) == (group, name))
    if others:
        raise InvalidInput(
            f"{package_of(point)} and {package_of(others[0])} both add {name!r} to {group}. Uninstall one."
        )
    try:
        return point.load()
    except Exception as error:
        raise InvalidInput(
            f"{package_of(point)} adds {name!r} to {group}, but {point.value} cannot be imported: {error!r}. "
            "Mend that package, or uninstall it."
        ) from error


def package_of(point: EntryPoint) -> str:
    return point.dist.name if point.dist else point.module
