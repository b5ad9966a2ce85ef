"""Naming a task's datasets to Airflow's lineage collector, which ignores them unless OpenLineage is on."""

from collections.abc import Sequence

from airflow.sdk.lineage import get_hook_lineage_collector

from indexmill.store.workspace import Workspace


def report_lineage(
    workspace: Workspace,
    rulebook_id: str,
    *,
    read_tables: Sequence[str] = (),
    written_tables: Sequence[str] = (),
    read: Sequence[str] = (),
    written: Sequence[str] = (),
    upstreams: Sequence[str] = (),
    is_issued: bool = False,
) -> None:
    """Tables are the workspace's inputs, and the rest the index's datasets, whichever run holds them."""
    inputs = [
        *(f"inputs/{name}" for name in read_tables),
        *(f"results/{rulebook_id}/{name}" for name in read),
    ]
    outputs = [f"inputs/{name}" for name in written_tables] + [f"results/{rulebook_id}/{n}" for n in written]
    inputs += [f"results/{name}/levels" for name in upstreams if read_tables]
    inputs += ["inbox"] if written_tables else []
    outputs += [f"publications/{rulebook_id}"] if is_issued else []
    collector = get_hook_lineage_collector()
    for names, add in ((inputs, collector.add_input_asset), (outputs, collector.add_output_asset)):
        for name in names:
            add(context=workspace, uri=(workspace.home / name).as_uri())
