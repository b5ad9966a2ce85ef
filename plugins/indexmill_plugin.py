"""Lists indexmill among Airflow's plugins. This folder puts the package on Airflow's path."""

from airflow.plugins_manager import AirflowPlugin


class IndexmillPlugin(AirflowPlugin):
    name = "indexmill"
