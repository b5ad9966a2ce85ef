"""The dbt models of a family that another package adds. A run pins them with the workspace's own."""

from pathlib import Path

from indexmill.core.code import files_under
from indexmill.pipeline.runs.dbt_package import FOLDER
from indexmill.rulebooks.registry import family_package, own_family_names


def extension_models(family: str) -> dict[str, str]:
    """The files of its package's `dbt/` folder, as if they were in the workspace's `dbt/models/<family>/`."""
    folder = Path(family_package(family).__path__[0], FOLDER)
    if family in own_family_names() or not folder.is_dir():
        return {}
    return {f"{FOLDER}/models/{family}/{name}": body.decode() for name, body in files_under(folder).items()}
