"""Corrected faults: the wrong results of earlier releases, and the stored runs that each bears on.

A module in this package declares one or more `Fault`s at its top level, and is found by being here.
"""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache

from indexmill.core.version import is_before
from indexmill.pipeline.runs.context import RunContext


@dataclass(frozen=True)
class Fault:
    name: str
    """Short, with hyphens, such as `hedge-roll-without-forward`."""
    corrected_in: str
    """The first release that is right."""
    description: str
    """One sentence on what earlier releases did."""
    bears_on: Callable[[RunContext], bool]
    """Whether the run has what the fault needs. As narrow as can be: it answers for any difference there."""
    datasets: tuple[str, ...] = ("*",)
    """All that the correction can change, such as `index_analytics`, `bond_days:yield` or `state.*`."""

    def can_change(self, dataset: str, column: str) -> bool:
        names = (dataset, f"{dataset}:{column}")
        return any(fnmatchcase(name, pattern) for name in names for pattern in self.datasets)


@cache
def corrected_faults() -> tuple[Fault, ...]:
    modules = [
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    ]
    declared = {value for module in modules for value in vars(module).values() if isinstance(value, Fault)}
    return tuple(sorted(declared, key=lambda fault: fault.name))


def faults_of(context: RunContext) -> list[Fault]:
    """Those that the release which made the run still had, and that bear on it."""
    published_by = context.run.code["indexmill"]
    return [f for f in corrected_faults() if is_before(published_by, f.corrected_in) and f.bears_on(context)]
