"""The workspace's own dbt package: its `dbt/` folder, as a run pins it."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from indexmill.core.errors import InvalidInput
from indexmill.pipeline.runs.workspace_files import files_to_pin
from indexmill.rulebooks.model import Rulebook
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

FOLDER = "dbt"
RULE_PREFIX = "rule_"
_MODELS = (".sql", ".py")
_SUFFIXES = (*_MODELS, ".yml", ".yaml", ".csv", ".md")
_PROJECT_FILE = "dbt_project.yml"
_DEFAULT_PROJECT = "name: workspace\nmodels:\n  workspace:\n    +materialized: table\n"
_STANDARD_FOLDERS = ("models", "tests", "macros", "seeds", "analyses", "snapshots")
_LISTS_OF_PACKAGES = ("packages.yml", "dependencies.yml")
_SETTINGS_OF_A_PROJECT = ("profiles.yml", "selectors.yml")
"""dbt reads these only in the project that it runs. A profile may hold passwords, so it is never pinned."""


@dataclass(frozen=True)
class DbtPackage:
    files: Mapping[str, str] = field(default_factory=dict)
    """Each file's text, by its path from the workspace's top."""
    rules: tuple[str, ...] = ()
    """The names under `selection.custom_rules`."""

    @classmethod
    def pinned_by(cls, run: Run, rulebook: Rulebook) -> "DbtPackage":
        """`rulebook` is the run's, as it stands on the day of a rebalance."""
        return cls(_dbt_files(run), custom_rules(rulebook))

    def missing_rules(self) -> list[str]:
        """In words, each listed rule that has no model."""
        paths = [PurePosixPath(path) for path in self.files]
        models = sorted(p.stem for p in paths if p.suffix in _MODELS and p.stem.startswith(RULE_PREFIX))
        others = f" The rules there are: {', '.join(models)}." if models else ""
        return [
            f"`selection.custom_rules` lists {name}, but the workspace has no "
            f"{FOLDER}/models/{RULE_PREFIX}{name}.sql.{others}"
            for name in self.rules
            if RULE_PREFIX + name not in models
        ]

    def install(self, folder: Path) -> None:
        """Write it out as dbt expects a package, which a plain folder of models need not be."""
        files = {PurePosixPath(path).relative_to(FOLDER): text for path, text in self.files.items()}
        has_project = PurePosixPath(_PROJECT_FILE) in files
        placed = {} if has_project or not files else {PurePosixPath(_PROJECT_FILE): _DEFAULT_PROJECT}
        for path, text in files.items():
            place = _place_of(path, has_project)
            if place in placed or ".." in place.parts:
                raise InvalidInput(f"{FOLDER}/{path} would take the place of another file. Rename it.")
            placed[place] = text
        for path, text in placed.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(text, "utf-8")


def _place_of(path: PurePosixPath, has_project: bool) -> PurePosixPath:
    is_in_folder = len(path.parts) > 1 and (has_project or path.parts[0] in _STANDARD_FOLDERS)
    if is_in_folder or str(path) == _PROJECT_FILE:
        return path
    return ("seeds" if path.suffix == ".csv" else "models") / path


def custom_rules(rulebook: Rulebook) -> tuple[str, ...]:
    return tuple(getattr(getattr(rulebook, "selection", None), "custom_rules", ()))


def dbt_files_to_pin(workspace: Workspace) -> dict[str, str]:
    files = files_to_pin(workspace, FOLDER, _SUFFIXES)
    for name in _SETTINGS_OF_A_PROJECT:
        files.pop(f"{FOLDER}/{name}", None)
    for path in files:
        if path.removeprefix(f"{FOLDER}/") in _LISTS_OF_PACKAGES:
            raise InvalidInput(
                f"{workspace.home / path}: a run cannot pin other packages. Copy the macros that you need "
                f"into {FOLDER}/macros, and remove this file."
            )
        if not path.endswith(_SUFFIXES):
            raise InvalidInput(f"{workspace.home / path}: dbt would skip it. End its name in lower case.")
    return files


def warn_of_dbt_changes(parent: Run | None, run: Run, rulebook: Rulebook) -> None:
    """On any night, so that neither an edit nor a lost file first shows at a rebalance."""
    now = DbtPackage.pinned_by(run, rulebook)
    for fault in now.missing_rules():
        log.warning("%s: %s It can make no list without it.", run.rulebook_id, fault)
    before = _dbt_files(parent) if parent else {}
    if edited := [path for path in before if before[path] != now.files.get(path)]:
        message = "%s: edited or deleted since its last run: %s. Lists made from %s on follow the new text."
        log.warning(message, run.rulebook_id, ", ".join(edited), run.first_day)


def _dbt_files(run: Run) -> dict[str, str]:
    return {path: text for path, text in run.workspace_files.items() if path.startswith(f"{FOLDER}/")}
