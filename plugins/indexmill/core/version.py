"""Written here rather than asked of pip, since a folder mounted into Airflow is not installed."""

VERSION = "0.1.0"
