"""Filling the cache as the runs go by, so that a first reader does not have to."""

from sqlalchemy import func, select

from indexmill.store.input_tables import INPUT_TABLES
from indexmill.store.inputs import stored_files
from indexmill.store.packs import pack_newest
from indexmill.store.results import every_version, published_datasets
from indexmill.store.schema import publications
from indexmill.store.workspace import Workspace

_RUNS_APART = 20
"""Listing the files takes longer as they add up, so few runs do it."""


def pack_if_due(workspace: Workspace, rulebook_id: str) -> None:
    """After a publication."""
    with workspace.catalog.read() as connection:
        count = connection.scalar(select(func.count()).where(publications.c.rulebook_id == rulebook_id))
    if not count or count % _RUNS_APART:
        return
    for dataset in published_datasets(workspace, rulebook_id):
        pack_newest(workspace.home, every_version(workspace, rulebook_id, dataset))
    for table in INPUT_TABLES:
        pack_newest(workspace.home, stored_files(workspace, table))
