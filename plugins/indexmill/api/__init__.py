"""The Python API. Its names and signatures are kept from release to release."""

from indexmill.api.workspace import Workspace

__all__ = ["Workspace"]
