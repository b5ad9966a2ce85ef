"""The families that a rulebook can name. Each package in `families/` is one, and names its class `FAMILY`."""

import importlib
import pkgutil
from typing import Any

from indexmill.core.errors import InvalidInput

_PACKAGE = "indexmill.families"


def family_names() -> list[str]:
    folders = importlib.import_module(_PACKAGE).__path__
    return [module.name for module in pkgutil.iter_modules(folders) if module.ispkg]


def family_type(name: object) -> Any:
    """A subclass of the engine's `Family`, which this layer cannot name."""
    if name not in family_names():
        raise InvalidInput(f"set `extends`, or `family` to one of: {', '.join(family_names())}.")
    return importlib.import_module(f"{_PACKAGE}.{name}").FAMILY
