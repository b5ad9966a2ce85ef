"""Bond and strategy index calculation.

The public Python API is what `__all__` names. Every module is internal.
"""

from typing import TYPE_CHECKING

from indexmill.core.errors import (
    IndexmillError,
    IndexmillWarning,
    InvalidInput,
    MissingData,
    Refused,
    Unsupported,
)

__all__ = [
    "IndexmillError",
    "IndexmillWarning",
    "InvalidInput",
    "MissingData",
    "Refused",
    "Unsupported",
    "Workspace",
]

if TYPE_CHECKING:
    from indexmill.api import Workspace
else:

    def __getattr__(name: str) -> object:
        # Every command imports this package, and most need none of what the API does.
        if name == "Workspace":
            from indexmill.api import Workspace

            return Workspace
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
