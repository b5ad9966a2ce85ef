"""Starting a new rulebook."""

from pathlib import Path

from indexmill.rulebooks.loading import SHIPPED_FOLDER, rulebook_files
from indexmill.rulebooks.yaml_file import read_yaml


def starting_point(family: str) -> Path:
    """The rulebook file that a new one of this family is copied from."""
    files = rulebook_files(Path(__file__).parent) + rulebook_files(SHIPPED_FOLDER)
    return next(path for path in files if read_yaml(path).get("family") == family)


def starters() -> dict[str, Path]:
    """Ready-made rulebooks of common kinds of index, by name."""
    return {path.stem: path for path in rulebook_files(Path(__file__).with_name("starters"))}
