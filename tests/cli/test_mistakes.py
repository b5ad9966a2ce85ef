"""No ordinary mistake ends in a traceback or a vague message."""

import os
import shlex
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import chdir, closing

import pytest

from tests.support import ROOT, Mill

FILES = {
    "data/bonds.csv": "bond_id,issuer,issuer_type,country,currency,coupon_type,coupon,frequency,day_count,"
    "accrual_start,first_settlement,maturity\n"
    "A,Acme,corporate,US,USD,fixed,3.6,2,30/360,2020-03-15,2020-03-15,2030-03-15\n",
    "data/amounts.csv": "bond_id,date,amount\nA,2020-03-15,500000000\n",
    "data/prices.csv": "date,bond_id,bid\n2025-06-02,A,96\n2025-06-03,A,96.5\n",
    "home/rulebooks/mine.yml": "id: mine\nfamily: general\nbase_date: 2025-06-02\nbase_value: 100\n"
    "calendar: sifma\ncurrency: USD\n",
    "francs.yml": "id: francs\nextends: mine\ncurrency: CHF\n",
    "saturday.yml": "id: saturday\nextends: mine\nbase_date: 2025-06-07\n",
    "early.yml": "id: early\nextends: mine\nbase_date: 2025-05-01\n",
    "huge.yml": "id: huge\nextends: mine\nselection: {min_amount: 1e12}\n",
    "tight.yml": "id: tight\nextends: mine\ncaps: {bond_percent: 10}\n",
    "edited.yml": "id: mine\nextends: mine\nbase_value: 5\n",
    "tabs.yml": "id: tabs\nextends: mine\ncaps:\n\tbond_percent: 10\n",
    "theirs.csv": "date,level\n2025-06-02,100\n",
    "a_file": "text\n",
    "other/catalog.sqlite": "This is another program's file.\n",
    "project/input/prices.csv": "Not the demo's.\n",
    "edited/calendars.yml": "sifma:\n  closed: [2025-06-10]\n",
}
EMPTY = "Nothing is loaded in the workspace"
MISTAKES = [
    # Names
    ("levls mine", 2, "Did you mean"),
    ("levels mien", 1, "No rulebook has the id 'mien'. Give a YAML file, or one of: mine, "),
    ("levels mine --index mien", 0, "with index_id 'mien'"),
    ("levels mine.country_us", 1, "Give mine, which has its sub-indices too"),
    ("show mine bond_day", 1, "It has bond_days, "),
    ("explain mien --date 2025-06-03", 1, "These are: mine"),
    ("explain mine --date 2025-06-03 --bond a", 1, "no bond with that id has been loaded"),
    ("explain mine --date 2025-06-03 --return-type totl", 1, "It has: total, price"),
    ("reconcile mine theirs.csv --index mien", 1, "only mine"),
    ("holidays targt --from 2025-01-01 --to 2025-02-01", 1, "use one of target, "),
    ("load data --table price", 1, "The tables are bonds, prices, "),
    ("approve 99 --reason x", 1, "There is no proposal 99"),
    # Dates
    ("levels mine --from 02/06/2025", 2, "YYYY-MM-DD"),
    ("levels mine --from 2025-06-03 --to 2025-06-02", 2, "is after --to"),
    ("fetch nothing --from 2025-06-03 --to 2025-06-02", 2, "is after --to"),
    ("run mine --date 2025-06-07", 1, "a Saturday"),
    ("run mine --date 2025-06-19", 1, "not calculated on 2025-06-19, a Thursday: Juneteenth"),
    ("run mine --date 2025-06-10", 1, "Backfill to 2025-06-09 first"),
    ("backfill mine --to 2030-01-01", 1, "end on 2025-06-03"),
    ("backfill mine --to 2020-01-01", 1, "before the base date"),
    ("check mine --to 2020-01-01", 1, "before the base date"),
    ("explain mine --date 2030-01-01", 1, "published from 2025-06-02 to 2025-06-03"),
    ("compare mine mine --from 2030-01-01", 1, "the data ends on 2025-06-03"),
    ("calendar mine --from 2025-01-01 --to 2205-12-31", 1, "covers 1950-01-01 to 2125-12-31"),
    # Files and folders
    ("load nothing.csv", 1, "nothing.csv: there is no such file"),
    ("load ''", 2, "it is empty"),
    ("levels nothing.yml", 1, "nothing.yml: No such file"),
    ("levels data/", 1, "data: Is a directory"),
    ("report mine --output data", 1, "Choose a new or empty folder"),
    ("report mine --output a_file/report", 1, "error: a_file/report: Not a directory."),
    ("audit export mine --output a_file/pack.zip", 1, "a_file is a file, where a folder is needed"),
    ("new other --output a_file/other.yml", 1, "a_file is a file, where a folder is needed"),
    ("new other --output not/yet/other.yml", 0, "base_date (2023-12-29)"),
    ("demo --folder project", 1, "project/input has files that are not the demo's"),
    ("demo --folder .", 1, "home has files that are not the demo's"),
    # Workspaces
    ("levels mine --home ''", 2, "it is empty"),
    ("levels mine --home ~no_such_user/x", 1, "as a workspace"),
    ("levels mine --home a_file", 1, "a_file as a workspace"),
    ("levels mine --home other", 1, "not a database"),
    ("levels mine --home library", 1, "is another program's"),
    ("levels mine --home typo", 1, EMPTY),
    ("levels veqtor --home typo", 0, EMPTY),
    ("sql 'from levels' --home typo", 1, EMPTY),
    ("audit verify --home typo", 1, EMPTY),
    ("status --check --home typo", 1, EMPTY),
    ("load data --home second", 0, "the first load into the workspace"),
    (
        "calendar veqtor --from 2025-01-01 --to 2025-01-31 --home edited",
        1,
        "edited/calendars.yml, sifma, closed",
    ),
    # Rulebooks
    ("check tabs.yml", 1, "tabs.yml, line 4: use spaces"),
    ("check francs.yml", 1, "takes none of the bonds loaded: USD fixed"),
    ("check saturday.yml", 1, "2025-06-07 is not a calculation day; the next is 2025-06-09"),
    ("check edited.yml", 1, "base_value was 100.0 and is now 5.0"),
    ("check early.yml", 1, "quotes start on 2025-06-02"),
    ("backfill huge.yml --to 2025-06-02", 1, "1 fail `amount`"),
    ("backfill tight.yml --to 2025-06-02", 0, "cannot meet the caps"),
    # SQL and variables
    ("sql 'selec 1'", 1, "syntax error"),
    ("sql 'from prices'", 1, "inputs.prices"),
    ("sql \"select 'infinity'::date\"", 1, "Cast it to varchar"),
    ("INDEXMILL_CATALOG_URL=nonsense levels mine", 1, "must look like postgresql://"),
    ("INDEXMILL_CATALOG_URL=postgres://user@127.0.0.1:1/x levels mine", 1, "must look like"),
    ("INDEXMILL_CATALOG_URL=postgresql://user@127.0.0.1:port/x levels mine", 1, "must look like"),
    ("INDEXMILL_CHUNK_BOND_DAYS=many backfill early.yml --to 2025-06-03", 1, "must be a whole number"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mistakes")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "library").mkdir()
    with closing(sqlite3.connect(folder / "library/catalog.sqlite")) as database:
        database.execute("create table books (title)")
    mill = Mill(folder / "home")
    mill("load", folder / "data")
    assert EMPTY not in mill("backfill", "mine", "--to", "2025-06-03").err
    return folder


@pytest.mark.parametrize(("line", "status", "words"), MISTAKES, ids=[line for line, *_ in MISTAKES])
def test_a_mistake_is_named(folder, monkeypatch, line, status, words):
    arguments = shlex.split(line)
    if "=" in arguments[0]:
        monkeypatch.setenv(*arguments.pop(0).split("="))
    with chdir(folder):
        outcome = Mill(folder / "home").attempt(*arguments)
    assert outcome.status == status, outcome
    assert words in " ".join(f"{outcome.out} {outcome.err}".replace("│", "").split())


def test_a_missing_extra_is_named(mill, monkeypatch):
    for module in ("airflow", "psycopg"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "[airflow]" in mill.refusal("up")
    monkeypatch.setenv("INDEXMILL_CATALOG_URL", "postgresql://user@127.0.0.1:1/catalog")
    assert "`postgres` extra" in mill.refusal("levels", "veqtor")


def query_in_a_process(folder, query):
    return subprocess.Popen(
        [sys.executable, "-m", "indexmill", "sql", query, "--format", "csv", "--home", folder / "home"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT / "plugins")},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # The tests may themselves be a background job, which ignores Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def test_a_closed_pipe_ends_the_command_quietly(folder):
    with query_in_a_process(folder, "from range(500000)") as process:
        assert process.stdout.readline() == "range\n"
        process.stdout.close()
        assert process.stderr.read() == ""


def test_ctrl_c_stops_a_long_query_at_once(folder):
    endless = "select count(*) from range(1000000000000) where hash(range) = 1"
    with query_in_a_process(folder, f"copy (select 1) to 'begun.csv'; {endless}") as process:
        try:
            while process.poll() is None and not (folder / "begun.csv").exists():
                time.sleep(0.05)
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            _, said = process.communicate(timeout=20)
        finally:
            process.kill()
    assert (process.returncode, said) == (130, "Interrupted. The same command can be run again.\n")
