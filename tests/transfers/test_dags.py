"""Which DAGs transfers.yml gives. tests/cluster runs them."""

import json
import subprocess
import sys

from tests.orchestration.support import clean_environment
from tests.support import ROOT
from tests.transfers.support import declare

PARSE = """
import json
from indexmill.orchestration.dags import build_dags
from indexmill.store.workspace import Workspace

def ids():
    return sorted(build_dags())

settings = Workspace().home / "transfers.yml"
sound = ids()
settings.write_text("sources: [")
broken = ids()
settings.unlink()
print(json.dumps([sound, broken, ids()]))
"""


def test_each_party_has_a_dag_and_a_broken_file_costs_no_other_dag(mill, tmp_path):
    declare(
        mill,
        sources={"vendor": {"url": "in", "files": "*.csv"}},
        destinations={"acme": {"url": "out", "indices": {"veqtor": "levels"}}},
        subscribers={"acme": {"indices": "veqtor", "since": "2024-01-01", "email": "a@example.org"}},
    )
    homes = {
        "INDEXMILL_HOME": mill.home,
        "AIRFLOW_HOME": tmp_path / "airflow",
        "PYTHONPATH": ROOT / "plugins",
    }
    printed = subprocess.check_output(
        [sys.executable, "-c", PARSE], env=clean_environment() | homes, text=True
    )
    sound, broken, without = map(set, json.loads(printed.splitlines()[-1]))
    assert sound ^ without == {"indexmill.collect.vendor", "indexmill.deliver.acme", "indexmill.notify.acme"}
    assert broken ^ without == {"indexmill.transfers"}
