"""Which of Airflow's DAGs runs an index's end of day: its own, or its group's."""

from collections.abc import Mapping
from statistics import mode

from indexmill.rulebooks.operations import Operations


def index_dag_id(rulebook_id: str) -> str:
    return f"indexmill_{rulebook_id}"


def group_dag_id(group: str) -> str:
    return f"indexmill.group.{group}"


def group_members(operations: Mapping[str, Operations]) -> dict[str, list[str]]:
    """The ids in each group. It keeps the hours of most indices that name it, and the others run alone."""
    hours: dict[str, dict[str, str]] = {}
    for name, own in operations.items():
        if own.group:
            hours.setdefault(own.group, {})[name] = own.hours
    usual = {group: mode(by_index.values()) for group, by_index in hours.items()}
    return {group: [name for name, own in hours[group].items() if own == usual[group]] for group in hours}
