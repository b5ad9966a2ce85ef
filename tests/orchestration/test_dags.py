import os
import subprocess
import sys

from indexmill.rulebooks.loading import SHIPPED_FOLDER, rulebook_files
from tests.families.linkers import small_market
from tests.support import ROOT, Mill

SCRIPT = """
import sys
from airflow.dag_processing.dagbag import DagBag
from airflow.utils.db import initdb

initdb()
bag = DagBag()
assert not bag.import_errors, bag.import_errors
for dag in bag.dags.values():
    assert dag.doc_md and all(task.retries and task.owner == "indexmill" for task in dag.tasks)
print("FOUND", *sorted(bag.dags))
for day in sys.argv[1:]:
    run = bag.dags["indexmill_small"].test(run_conf={"date": day})
    print("RAN", day, run.state, *(f"{t.task_id}={t.state}" for t in run.get_task_instances()))
"""


def test_a_dag_gives_the_bits_of_the_command_line(mill, tmp_path):
    rulebook = small_market.load(mill, tmp_path)
    (mill.home / "rulebooks").mkdir()
    (mill.home / "rulebooks/small.yml").write_text(rulebook.read_text())
    (mill.home / "rulebooks/broken.yml").write_text("id: broken\nextends: nothing\n")
    settings = {
        "INDEXMILL_HOME": str(mill.home),
        "PYTHONPATH": str(ROOT / "plugins"),
        "AIRFLOW_HOME": str(tmp_path / "airflow"),
        "AIRFLOW__CORE__DAGS_FOLDER": str(ROOT / "dags"),
        "AIRFLOW__CORE__PLUGINS_FOLDER": str(ROOT / "plugins"),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
    }
    days = ["2024-01-31", "2024-02-01", "2024-02-01", "2024-02-05"]
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, *days], env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]

    found, *ran = (line.split()[1:] for line in done.stdout.splitlines() if line.startswith(("FOUND", "RAN")))
    assert found == sorted(
        f"indexmill_{name}" for name in ["small", *(p.stem for p in rulebook_files(SHIPPED_FOLDER))]
    )
    assert [run[1] for run in ran] == ["success", "success", "success", "failed"]
    assert "publish=skipped" in ran[2]

    other = Mill(tmp_path / "other")
    other("backfill", small_market.load(other, tmp_path), "--to", "2024-02-01")
    assert mill("levels", "small").out == other("levels", "small").out
    assert mill.table("audit", "log", "--kind", "publication").details.str.contains("indexmill_small").all()
