"""Bond and strategy index calculation.

The public Python API is what `__all__` names. For now the interface is the `indexmill` command alone,
and every module is internal.
"""

__all__: list[str] = []
