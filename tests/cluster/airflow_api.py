"""The cluster as an operator sees it: through Airflow's REST API, signed in with a generated password."""

import json

import httpx

from tests.cluster.topology import PATIENCE_SECONDS

_STUCK = ("failed", "upstream_failed", "awaiting_input")


class Airflow:
    def __init__(self, cluster, user="ann"):
        self._cluster = cluster
        self._client = httpx.Client(
            base_url=cluster.base_url,
            timeout=PATIENCE_SECONDS,
            trust_env=False,
            headers={"Connection": "close"},
        )
        self.passwords = json.loads(cluster.variables["INDEXMILL_PASSWORDS"])
        token = self.sign_in(user, self.passwords[user]).raise_for_status().json()["access_token"]
        self._signed = {"Authorization": f"Bearer {token}"}

    def sign_in(self, user, password):
        return self._client.post("/auth/token", json={"username": user, "password": password})

    def request(self, method, path, body=None, **query):
        return self._client.request(method, path, json=body, params=query, headers=self._signed)

    def status(self, method, path, body=None):
        return self.request(method, f"/api/v2/{path}", body).status_code

    def call(self, method, path, body=None, **query):
        answer = self.request(method, f"/api/v2/{path}", body, **query)
        assert answer.is_success, f"{method} {path}: {answer.status_code} {answer.text}"
        return answer.json()

    def dags(self):
        assert self.call("GET", "importErrors")["import_errors"] == []
        return {dag["dag_id"]: dag for dag in self.call("GET", "dags", limit=100)["dags"]}

    def unpause(self, dag_id):
        self.call("PATCH", f"dags/{dag_id}", {"is_paused": False})

    def runs(self, dag_id):
        return self.call("GET", f"dags/{dag_id}/dagRuns", order_by="run_after")["dag_runs"]

    def tasks(self, dag_id, day=""):
        """A DAG's tasks, or those of one day's run. One that needs a person ends the test."""
        found = self.call("GET", f"dags/{dag_id}/dagRuns/~/taskInstances", limit=100)["task_instances"]
        stuck = [
            (task["dag_run_id"], task["task_id"], task["state"]) for task in found if task["state"] in _STUCK
        ]
        assert not stuck, f"{dag_id}: {stuck}"
        return [task for task in found if day in task["dag_run_id"]]

    def wait_for_task(self, dag_id, day, task_id, state, pause=2):
        def reached():
            return [t for t in self.tasks(dag_id, day) if (t["task_id"], t["state"]) == (task_id, state)]

        return self._cluster.wait_for(f"{task_id} of {dag_id} on {day} to be {state}", reached, pause)[0]

    def wait_for_run(self, dag_id, day=""):
        def has_succeeded():
            self.tasks(dag_id)
            return any(day in run["dag_run_id"] and run["state"] == "success" for run in self.runs(dag_id))

        self._cluster.wait_for(f"the run of {dag_id} {day}", has_succeeded, pause=3)
