"""Which of dbt's nodes a list needs, and the record of how each fared."""

import re
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import Any

import pyarrow as pa

from indexmill.core.errors import InvalidInput
from indexmill.engine.contract import Family
from indexmill.pipeline.runs.dbt_package import RULE_PREFIX
from indexmill.pipeline.stages.dbt import OUR_PACKAGE, Scratch

RESULTS = "dbt_results"
_RESULT_COLUMNS = pa.schema(
    {"date": pa.date32(), "node": pa.string(), "kind": pa.string(), "status": pa.string(), "rows": pa.int64()}
)


class Nodes:
    """dbt's graph, as one family sees it. A node is named by its `unique_id`."""

    def __init__(self, scratch: Scratch, family: Family[Any], sources: Collection[str]) -> None:
        self._manifest, self._sources = scratch.manifest, sources
        self._nodes, self._family = self._manifest.nodes, family.rulebook.family
        marts = {f"{self._family}_{mart}" for mart in family.marts}
        if lacking := marts - {node.name for node in self._nodes.values()}:
            raise InvalidInput(f"dbt has no model {min(lacking)}, which the {self._family} family needs.")
        self._marts = {key for key, node in self._nodes.items() if node.name in marts}
        self._needed = self._with_ancestors(self._marts)

    def of_a_run(self) -> list[str]:
        """The family's marts, the user's tests that bear on them, and all that those read."""
        tests = (key for key, node in self._nodes.items() if node.resource_type == "test")
        chosen = {*self._marts, *filter(self._is_own_test_of_the_run, tests)}
        for key in sorted(self._with_ancestors(chosen) & self._manifest.sources.keys()):
            if self._is_absent(key):
                raise InvalidInput(
                    f"A dbt model or test reads `{self._manifest.sources[key].name}`, an input table that "
                    f"the {self._family} family does not use."
                )
        return [f"+{selector}" for selector in self._selectors(chosen)]

    def within_reach(self) -> list[str]:
        """Those of a run, and each other node that this family's sources can build, such as a new rule."""
        others = (key for key in self._nodes if not any(map(self._is_foreign, self._with_ancestors([key]))))
        return self._selectors({*self._needed, *others})

    def _is_own_test_of_the_run(self, key: str) -> bool:
        if self._nodes[key].package_name == OUR_PACKAGE:
            return False
        read = self._with_ancestors([key]) - {key}
        if any(self._is_of_another_family(other) or self._is_unlisted_rule(other) for other in read):
            return False
        return not read or bool(read & self._needed)

    def _is_foreign(self, key: str) -> bool:
        return self._is_of_another_family(key) or self._is_absent(key)

    def _is_of_another_family(self, key: str) -> bool:
        node = self._nodes.get(key)
        is_ours = node is not None and node.package_name == OUR_PACKAGE and node.resource_type == "model"
        return is_ours and key not in self._needed and "staging" not in self._nodes[key].fqn

    def _is_unlisted_rule(self, key: str) -> bool:
        is_model = key.startswith("model.")
        return is_model and self._nodes[key].name.startswith(RULE_PREFIX) and key not in self._needed

    def _is_absent(self, key: str) -> bool:
        source = self._manifest.sources.get(key)
        return source is not None and source.source_name == "run" and source.name not in self._sources

    def _with_ancestors(self, keys: Iterable[str]) -> set[str]:
        found, waiting = set[str](), list(keys)
        while waiting:
            if (key := waiting.pop()) not in found:
                found.add(key)
                waiting += self._nodes[key].depends_on_nodes if key in self._nodes else []
        return found

    def _selectors(self, keys: set[str]) -> list[str]:
        names = (".".join(self._nodes[key].fqn) for key in keys & self._nodes.keys())
        # A space or a comma in a file's name would split its selector.
        return sorted("fqn:" + re.sub(r"[^\w.]", "?", name) for name in names)


def node_results(scratch: Scratch, results: Sequence[Any], review_dates: Sequence[date]) -> pa.Table:
    """A row for each review and node, since one call to dbt makes the lists of many reviews.

    A model's `rows` are that review's, or all of them if it has no review_date. A test's are its failures.
    """
    in_order = sorted(results, key=lambda result: result.node.name)
    models = [result for result in in_order if result.node.resource_type in ("model", "seed")]
    tests = [result for result in in_order if result.node.resource_type == "test"]
    counts = _row_counts(scratch, [result.node.relation_name for result in models], review_dates)
    records = []
    for day in review_dates:
        rows = [("model", result, counts.get((n, day), 0)) for n, result in enumerate(models)]
        rows += [("test", result, result.failures or 0) for result in tests]
        records += [
            {"date": day, "node": result.node.name, "kind": kind, "status": str(result.status), "rows": count}
            for kind, result, count in rows
        ]
    return pa.Table.from_pylist(records, _RESULT_COLUMNS)


def _row_counts(
    scratch: Scratch, relations: Sequence[str], days: Sequence[date]
) -> dict[tuple[int, date], int]:
    """By position in `relations`, and day."""
    # One query for all costs far less than one for each. The union gives review_date to those without it.
    counting = " union all ".join(
        f"select {position}, try_cast(review_date as date), count(*) "
        f"from (from {relation} union all by name select null::date as review_date where false) group by 2"
        for position, relation in enumerate(relations)
    )
    return {
        (position, day): count
        for position, review_date, count in scratch.database.execute(counting).fetchall()
        for day in (days if review_date is None else [review_date])
    }
