"""Runs a macro's or a model's SQL on DuckDB, without the seconds that starting dbt takes."""

from pathlib import Path

import duckdb
import jinja2

MACROS = Path(__file__).parents[2] / "dbt_project" / "macros"


def macro_rows(call, **tables):
    return template_rows("{{ " + call + " }}", **tables)


def template_rows(template, **tables):
    names = ("exact_sum", "as_at", "capped_pro_rata", "composite_rating")
    source = "".join((MACROS / f"{name}.sql").read_text() for name in names)
    sql = jinja2.Template(source + template).render(ref=str)
    with duckdb.connect() as database:
        for name, table in tables.items():
            database.register(name, table)
        return database.sql(f"with result as ({sql}) from result order by all").to_arrow_table().to_pylist()
