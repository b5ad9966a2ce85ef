"""Carrying a run through its stages to publication, as the command line, Python and Airflow all do."""
