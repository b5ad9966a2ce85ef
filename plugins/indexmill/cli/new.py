"""The commands that help to write a rulebook."""

import logging
import re
import shlex
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.options import Home, day_option, open_workspace
from indexmill.core.errors import InvalidInput, Refused

if TYPE_CHECKING:
    from indexmill.rulebooks.model import Rulebook
    from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)
commands = typer.Typer()


@commands.command()
def new(
    index_id: Annotated[str, typer.Argument(metavar="ID", help="The new index's id.")],
    source: Annotated[
        str,
        typer.Option(
            "--from",
            help="What to copy the settings of: a family, a rulebook's id or file, "
            "or one of the starters aggregate, high_yield and esg_screened.",
        ),
    ] = "general",
    base_date: Annotated[date | None, day_option("--base-date", "The first day with a level.")] = None,
    output: Annotated[
        Path | None, typer.Option(help="The file to write. Default: ID.yml in the workspace's rulebooks/.")
    ] = None,
    home: Home = None,
) -> None:
    """Start a rulebook, with every setting written out and explained. No file is overwritten.

    Example: indexmill new my_covered --from covered --base-date 2023-12-31
    """
    from indexmill.rulebooks.loading import is_path, validated
    from indexmill.rulebooks.schema import SCHEMA_FILE, schema_text
    from indexmill.rulebooks.templates.commented import commented_yaml

    if output and not is_path(output.name):
        raise typer.BadParameter("--output must name a .yml file.")
    workspace = open_workspace(home, needs_data=False)
    _require_free(workspace, index_id)
    settings = _source(workspace, source).model_dump(mode="json") | {"id": index_id, "name": ""}
    path = output or workspace.rulebooks_folder / f"{index_id}.yml"
    try:
        rulebook = validated(settings | ({"base_date": base_date} if base_date else {}))
    except InvalidInput as error:
        raise InvalidInput(f"{path} was not written: {str(error).partition(': ')[2]}") from None
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        _create(path, commented_yaml(rulebook, SCHEMA_FILE))
    except FileExistsError:
        raise Refused(f"{path} exists already, and is left as it is.") from None
    with suppress(FileExistsError):
        _create(path.with_name(SCHEMA_FILE), schema_text())
    print(path)
    basics = rulebook.model_dump(include={"base_date", "calendar", "currency"})
    log.info("Edit it, starting with %s.", ", ".join(f"{key} ({value})" for key, value in basics.items()))
    log.info("Then see what it needs: indexmill check %s", shlex.quote(str(output or index_id)))


@commands.command()
def schema() -> None:
    """Print the JSON Schema of rulebooks, which gives editors completion and checking.

    Example: indexmill schema > rulebook.schema.json
    """
    from indexmill.rulebooks.schema import schema_text

    print(schema_text(), end="")


def _require_free(workspace: "Workspace", index_id: str) -> None:
    from indexmill.rulebooks.loading import find_file
    from indexmill.rulebooks.settings import ID_PATTERN
    from indexmill.store.runs import last_published

    if not re.fullmatch(ID_PATTERN, index_id):
        raise InvalidInput(f"{index_id!r} is no id: use up to 80 letters, digits, _ and -, from a letter on.")
    if taken := find_file(index_id, workspace.rulebooks_folder):
        raise Refused(f"{taken} has the id {index_id} already. Choose another.")
    if last_published(workspace, index_id):
        raise Refused(f"This workspace has published an index with the id {index_id}. Choose another.")


def _source(workspace: "Workspace", name: str) -> "Rulebook":
    from indexmill.pipeline.runs.rulebooks import find_rulebook
    from indexmill.rulebooks.loading import find_file, is_path
    from indexmill.rulebooks.registry import family_names
    from indexmill.rulebooks.templates import starters, starting_point

    if name in starters() and not find_file(name, workspace.rulebooks_folder):
        return find_rulebook(workspace, starters()[name])
    try:
        return find_rulebook(workspace, starting_point(name) if name in family_names() else name)
    except InvalidInput as error:
        choices = f" The families are {', '.join(family_names())}, and the starters {', '.join(starters())}."
        raise InvalidInput(f"{error}{'' if is_path(name) else choices}") from None


def _create(path: Path, text: str) -> None:
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
