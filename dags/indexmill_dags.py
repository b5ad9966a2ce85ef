"""Gives Airflow a DAG for each rulebook."""

from indexmill.orchestration.dags import build_dags

globals().update(build_dags())
