"""Tests that give dbt the very same sources share what it made of them the first time.

Many tests take one small market through the same reviews. A replay always calls dbt, since it is a proof.
"""

from contextlib import contextmanager

from indexmill.core.sharing import content_digest
from indexmill.pipeline.runs.dbt_package import DbtPackage
from indexmill.pipeline.stages import select

_MOST_BYTES = 2_000_000
_made = {}
"""By the digest of the sources and dbt's arguments: each mart's rows, and how each node fared."""


class _OfARun(dict):
    """Sources that are not a replay's."""


def share_selections(patch):
    dbt_sources, scratch_with, node_results = select.dbt_sources, select.scratch_with, select.node_results

    def marked(context, *rest):
        sources = dbt_sources(context, *rest)
        return sources if context._is_aside else _OfARun(sources)

    @contextmanager
    def remembering(sources, package):
        with scratch_with(sources, package) as scratch:
            is_small = sum(table.nbytes for table in sources.values()) < _MOST_BYTES
            if isinstance(sources, _OfARun) and package == DbtPackage() and is_small:
                _remember_builds(scratch, content_digest(dict(sources)))
            yield scratch

    def results(scratch, built, review_dates):
        if not isinstance(built, _Build):
            return node_results(scratch, built, review_dates)
        if built.key not in _made:
            names = [each.node.name for each in built if each.node.resource_type == "model"]
            staged = {each.node.name for each in built if {"staging", "intermediate"} & set(each.node.fqn)}
            marts = {name: scratch.database.table(name).to_arrow_table() for name in set(names) - staged}
            _made[built.key] = marts, node_results(scratch, built, review_dates)
        return _made[built.key][1]

    patch.setattr(select, "dbt_sources", marked)
    patch.setattr(select, "scratch_with", remembering)
    patch.setattr(select, "node_results", results)


class _Build(list):
    key = None


def _remember_builds(scratch, sources_digest):
    call = scratch.dbt

    def dbt(*arguments):
        if "--exclude-resource-type=unit_test" not in arguments:
            return call(*arguments)
        built = _Build()
        built.key = sources_digest, arguments
        if built.key in _made:
            for name, rows in _made[built.key][0].items():
                scratch.database.from_arrow(rows).create(name)
        else:
            built.extend(call(*arguments))
        return built

    scratch.dbt = dbt
