"""Runs as a process of its own, inside an Airflow: takes requests on one pipe and answers on another."""

import json
import os
import shutil
import sys

from airflow.dag_processing.dagbag import DagBag
from airflow.models.asset import AssetEvent
from airflow.models.dagrun import DagRun
from airflow.serialization.serialized_objects import DagSerialization
from airflow.utils.db import initdb
from airflow.utils.session import create_session
from sqlalchemy import select


def describe(dag):
    stored = DagSerialization.from_dict(json.loads(json.dumps(DagSerialization.to_dict(dag))))
    coming = stored.next_dagrun_info(last_automated_run_info=None)
    tasks = {
        task.task_id: {
            "owner": task.owner,
            "retries": task.retries,
            "notifies": bool(task.on_failure_callback),
        }
        for task in dag.topological_sort()
    }
    return {
        "tasks": tasks,
        "notes": dag.doc_md,
        "has_deadline": bool(dag.deadline),
        "starts_paused": dag.is_paused_upon_creation,
        "next_run": coming and coming.run_after.isoformat(),
        "timetable": stored.timetable.serialize(),
    }


def parse():
    bag = DagBag()
    return {
        "dags": {dag_id: describe(dag) for dag_id, dag in bag.dags.items()},
        "errors": "\n".join(bag.import_errors.values()),
        "source": sys.modules["indexmill"].__file__,
    }


def run(dag_id, conf, late_file):
    """`late_file` reaches the inbox when a task has failed, before its retry."""
    dag = DagBag().dags[dag_id]
    for task in dag.tasks if late_file else []:
        task.on_retry_callback = [lambda _: shutil.copy(late_file, f"{os.environ['INDEXMILL_HOME']}/inbox")]
    done = dag.test(run_conf=conf)
    with create_session() as session:
        events = session.scalars(select(AssetEvent).where(AssetEvent.source_run_id == done.run_id))
        assets = {event.asset.uri: event.extra for event in events}
    tasks = {
        task.task_id + (f"[{task.map_index}]" if task.map_index >= 0 else ""): [task.state, task.try_number]
        for task in done.get_task_instances()
    }
    return {"state": done.state, "id": done.run_id, "tasks": tasks, "assets": assets}


def queued():
    """The runs that a task has started, which `dag.test()` leaves waiting."""
    with create_session() as session:
        return [
            [run.dag_id, run.conf] for run in session.scalars(select(DagRun).where(DagRun.state == "queued"))
        ]


if __name__ == "__main__":
    initdb()
    with os.fdopen(int(sys.argv[1]), "w", buffering=1) as answers:
        for line in sys.stdin:
            name, *arguments = json.loads(line)
            print(json.dumps({"parse": parse, "run": run, "queued": queued}[name](*arguments)), file=answers)
