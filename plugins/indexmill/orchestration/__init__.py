"""Airflow: DAGs whose tasks call the same stages as the command line."""
