import duckdb
import jinja2

from indexmill.core.code import dbt_project


def test_it_finds_each_repeated_key_and_no_other():
    text = (dbt_project() / "tests/generic/unique_rows.sql").read_text()
    macro = text.replace("{% test ", "{% macro ").replace("endtest", "endmacro")
    rows = "(values ('a', 1), ('a', 1), ('a', 2), ('b', 1), (null, 3), (null, 3)) as rows (name, number)"
    query = jinja2.Template(macro).module.unique_rows(rows, ["name", "number"])
    assert set(duckdb.sql(query).fetchall()) == {("a", 1), (None, 3)}
