"""The methodologies. Each package here is one family, and names its class `FAMILY`."""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from indexmill.errors import InvalidInput

if TYPE_CHECKING:
    from indexmill.families.contract import Family


def family_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.ispkg]


def family_type(name: object) -> "type[Family[Any]]":
    if name not in family_names():
        raise InvalidInput(f"set `extends`, or `family` to one of: {', '.join(family_names())}.")
    return importlib.import_module(f"{__name__}.{name}").FAMILY
