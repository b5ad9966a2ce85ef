"""Runs a macro's or a model's SQL on DuckDB, without the seconds that starting dbt takes."""

import json
import runpy
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import duckdb
import jinja2

PROJECT = Path(__file__).parents[2] / "dbt_project"


class Returned(Exception):
    """How dbt's `return` leaves a macro."""


def leave(value):
    raise Returned(value)


def returning(macro):
    def call(*arguments, **named):
        try:
            return macro(*arguments, **named)
        except Returned as returned:
            return returned.args[0]

    return call


ENVIRONMENT = jinja2.Environment(extensions=["jinja2.ext.do"])


@cache
def compiled(text):
    return ENVIRONMENT.compile(text)


class Models:
    """The project's models over given tables. A table stands in for the model or source of its name."""

    def __init__(self, **tables):
        self.database, self.built = duckdb.connect(config={"threads": 1}), set(tables)
        for name, table in tables.items():
            self.database.register(name, table)
        self.names = {
            "ref": self.ref,
            "source": lambda _, name: name,
            "config": lambda **_: "",
            "var": lambda _, default=None: default,
            "execute": True,
            "target": SimpleNamespace(name="scratch"),
            "run_query": lambda query: self.database.sql(query).fetchall(),
            "fromjson": json.loads,
            "return": leave,
        }
        texts = (path.read_text() for path in sorted(PROJECT.glob("macros/**/*.sql")))
        macros = "".join(text for text in texts if "{% materialization" not in text)
        found = vars(self.template(macros).module)
        self.names |= {name: returning(macro) for name, macro in found.items() if callable(macro)}

    def template(self, text):
        return jinja2.Template.from_code(ENVIRONMENT, compiled(text), self.names)

    def ref(self, name):
        if name not in self.built:
            (path,) = [*PROJECT.glob(f"models/**/{name}.*"), *PROJECT.glob(f"seeds/{name}.csv")]
            if path.suffix == ".py":
                dbt = SimpleNamespace(
                    config=lambda **_: None, ref=lambda of: self.database.table(self.ref(of))
                )
                self.database.from_arrow(runpy.run_path(path)["model"](dbt, self.database)).create(name)
            else:
                query = (
                    f"from '{path}'" if path.suffix == ".csv" else self.template(path.read_text()).render()
                )
                self.database.execute(f"create table {name} as {query}")
            self.built.add(name)
        return name

    def __getitem__(self, name):
        return self.database.sql(f"from {self.ref(name)} order by all").df()


def macro_rows(call, **tables):
    models = Models(**tables)
    query = models.template("{{ " + call + " }}").render()
    return (
        models.database.sql(f"with result as ({query}) from result order by all").to_arrow_table().to_pylist()
    )
