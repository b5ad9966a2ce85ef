"""The families that a rulebook can name: each package in `families/`, and each that an extension adds.

Either kind names its class `FAMILY`.
"""

import importlib
import pkgutil
from functools import cache
from types import ModuleType
from typing import Any

from indexmill.core.errors import InvalidInput
from indexmill.core.extensions import FAMILIES, extension_names, load_extension

_PACKAGE = "indexmill.families"


@cache
def own_family_names() -> list[str]:
    folders = importlib.import_module(_PACKAGE).__path__
    return [module.name for module in pkgutil.iter_modules(folders) if module.ispkg]


def family_names() -> list[str]:
    own, added = own_family_names(), extension_names(FAMILIES)
    for name in set(own).intersection(added):
        raise InvalidInput(
            f"An installed package adds the family {name}, which is built in. Rename it there."
        )
    return own + added


def family_package(name: object) -> ModuleType:
    # Ours first, which spares most commands a search of every installed package.
    if name in own_family_names():
        return importlib.import_module(f"{_PACKAGE}.{name}")
    if name not in family_names():
        hint = " A family that another package adds needs that package installed." * bool(name)
        raise InvalidInput(f"set `extends`, or `family` to one of: {', '.join(family_names())}.{hint}")
    package = load_extension(FAMILIES, str(name))
    if not (hasattr(package, "__path__") and hasattr(package, "FAMILY")):
        raise InvalidInput(f"The entry point {name} in {FAMILIES} must name a package that has `FAMILY`.")
    return package


def family_type(name: object) -> Any:
    """A subclass of the engine's `Family`, which this layer cannot name."""
    return family_package(name).FAMILY
