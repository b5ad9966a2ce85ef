"""Airflow's command line, with the libraries that tasks need already imported.

Airflow forks a process for each task, which would otherwise spend longer on these imports than on its work.
None of indexmill's own modules is among them, so a task still runs the source that it pins.
"""

import gc
import os
import warnings
from importlib import import_module

_LIBRARIES = (
    "dbt.adapters.duckdb",
    "dbt.cli.main",
    "dbt.task.build",
    "duckdb",
    "fastapi",
    "great_expectations",
    "numba",
    "pandas",
    "pyarrow.compute",
    "pyarrow.parquet",
)


def import_libraries() -> None:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    # dbt reads some of its variables as it is imported, and these are for a project of the caller's own.
    theirs = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith("DBT_")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name in _LIBRARIES:
            import_module(name)
    os.environ.update(theirs)


if __name__ == "__main__":
    # Imports make millions of lasting objects, which the collector would go through again and again.
    gc.set_threshold(100_000, 50, 100)
    # Before Airflow sets logging up, or Great Expectations would write hundreds of lines.
    import_libraries()
    import_module("airflow.__main__").main()
