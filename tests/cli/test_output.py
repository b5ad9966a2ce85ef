import json
import subprocess
import sys
from datetime import date

import pyarrow as pa
import pytest
from typer.main import get_command

from indexmill.cli.main import build_app
from indexmill.cli.options import TableFormat
from indexmill.cli.output import print_table

TABLE = pa.table({"date": [date(2024, 1, 2)] * 2, "issuer": ["=1+1", "A, B"], "level": [0.1 + 0.2, -2e9]})


def test_csv_keeps_every_digit_and_keeps_a_formula_as_text(capsys):
    print_table(TABLE, TableFormat.csv)
    lines = ["date,issuer,level", "2024-01-02,'=1+1,0.30000000000000004", '2024-01-02,"A, B",-2000000000']
    assert capsys.readouterr().out.splitlines() == lines


def test_json_is_a_list_of_rows(capsys):
    print_table(TABLE, TableFormat.json)
    assert json.loads(capsys.readouterr().out)[0] == {
        "date": "2024-01-02",
        "issuer": "=1+1",
        "level": 0.1 + 0.2,
    }


@pytest.mark.parametrize("command", get_command(build_app()).commands)
def test_each_command_has_an_example(mill, command):
    assert "Example" in mill(command, "--help").out


def test_help_imports_nothing_heavy():
    script = "import sys; from indexmill.cli.main import build_app; build_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not {"pandas", "numba", "dbt", "great_expectations", "airflow"} & set(loaded.stdout.split())


def test_wrong_usage_exits_with_2(mill):
    assert mill.attempt("backfill", "veqtor", "--to", "31/12/2024").status == 2
    assert mill.attempt("holidays", "target", "--from", "2025-01-01", "--to", "2024-01-01").status == 2


def test_holidays_follow_the_workspaces_edits(mill):
    mill.home.mkdir()
    (mill.home / "calendars.yml").write_text(
        "target:\n  closed: {2024-04-02: Outage}\n  open: [2024-05-01]\n"
    )
    closed = mill.table("holidays", "target", "--from", "2024-03-01", "--to", "2024-05-31")
    assert closed.date.tolist() == ["2024-03-29", "2024-04-01", "2024-04-02"]
    assert "tarjet" in mill.refusal("holidays", "tarjet", "--from", "2024-03-01", "--to", "2024-05-31")
