"""dbt's own commands, on the sources of one review. Nothing is published."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import yaml

from indexmill.core.errors import IndexmillError, InvalidInput, MissingData
from indexmill.core.files import scratch_folder
from indexmill.core.progress import Progress, silent
from indexmill.engine.contract import Review, Tables
from indexmill.pipeline.runs.context import Batch, Chunk, RunContext
from indexmill.pipeline.runs.dbt_package import FOLDER
from indexmill.pipeline.runs.planning import plan_inspection
from indexmill.pipeline.runs.rewind import rewind
from indexmill.pipeline.stages import select
from indexmill.pipeline.stages.dbt import Scratch
from indexmill.pipeline.stages.dbt_nodes import Nodes
from indexmill.pipeline.stages.sequence import calculate_all
from indexmill.pipeline.stages.verify import verify
from indexmill.rulebooks.model import Rulebook
from indexmill.store.results import read_published
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

_TAKE_A_SELECTION = ("build", "run", "test", "seed", "compile", "ls", "list", "generate")
_OTHER_COMMANDS = ("show", "parse", "debug", "run-operation", "serve")
_CHOOSE_NODES = ("-s", "--select", "-m", "--model", "--models", "--selector", "--inline")
_SET_BY_US = ("--project-dir", "--profiles-dir", "--profile", "--target", "-t")
_WITHOUT_TESTS = ("--resource-type=model", "--resource-type=seed", "--indirect-selection=empty")
_A_YEAR = timedelta(days=400)


def run_dbt(
    workspace: Workspace, rulebook: Rulebook, day: date, arguments: Sequence[str], progress: Progress = silent
) -> bool:
    """Whether dbt succeeded. It prints as it always does, and writes under the workspace's `dbt/`."""
    arguments = [part for argument in arguments for part in _flag_and_value(argument)]
    command = _command_of(arguments)
    with review_sources(workspace, rulebook, day, progress) as (scratch, nodes):
        reach = nodes.within_reach()
        # So that `test`, `show` and a narrow selection find what they read. dbt reports any failure below.
        built = scratch.attempt("build", "--select", *reach, *_WITHOUT_TESTS)
        for result in built.result if command in ("test", "show", "generate", "compile") else []:
            if result.status == "error":
                log.warning("%s could not be built: %s", result.node.name, result.message)
        if command in _TAKE_A_SELECTION and not set(arguments) & set(_CHOOSE_NODES):
            arguments += ["--select", *reach]
        defaults = {
            "DBT_TARGET_PATH": workspace.home / FOLDER / "target",
            "DBT_LOG_PATH": workspace.home / FOLDER / "logs",
            "DBT_PARTIAL_PARSE": False,
            "DBT_INDIRECT_SELECTION": "buildable",
        }
        manifest = None if command == "parse" or "--vars" in arguments else scratch.new_manifest()
        outcome = scratch.invoke(_completed(arguments, scratch.package.rules), defaults, manifest)
    if outcome.exception:
        raise IndexmillError(f"dbt failed: {outcome.exception}")
    return bool(outcome.success)


@contextmanager
def review_sources(
    workspace: Workspace, rulebook: Rulebook, day: date, progress: Progress = silent
) -> Iterator[tuple[Scratch, Nodes]]:
    run = plan_inspection(workspace, rulebook, day)
    with scratch_folder() as folder:
        context = RunContext(workspace, run, progress, folder)
        review = _review_on(context, day)
        rewind(context, calculate_all)
        verify(context)
        batch = Batch(context.methodology.on(review.rebalance_date), [review])
        with select.prepared_for(context, batch, _state_before(context, day)) as prepared:
            yield prepared


def _review_on(context: RunContext, day: date) -> Review:
    name, rules = context.run.rulebook_id, context.methodology
    if not context.family.marts:
        raise InvalidInput(f"{name} selects nothing, so it makes no call to dbt.")
    if not (reviews := rules.reviews(day, day)):
        nearest = [*rules.reviews(day - _A_YEAR, day)[-1:], *rules.reviews(day, day + _A_YEAR)[:1]]
        dates = " or ".join(str(review.date) for review in nearest)
        raise InvalidInput(f"{name} has no review on {day}. Try {dates}.")
    if context.reviews[-1:] != reviews:
        raise MissingData(f"The prices for the review of {day} are not loaded. `indexmill check` says more.")
    return reviews[0]


def _state_before(context: RunContext, day: date) -> Tables:
    """It follows from the run's earlier final lists, which are made here unless they are published."""
    state = context.opening_state(select.STAGE)
    state.pop("review_prices", None)
    for batch in context.batches:
        if finals := [review for review in batch.reviews if review.is_final and review.date < day]:
            state = select.state_after(finals, _lists(context, Batch(batch.family, finals), state), state)
    return state


def _lists(context: RunContext, batch: Batch, state: Tables) -> Tables:
    if "members" not in batch.family.marts:
        return {}
    days = Chunk(batch.reviews[0].date, batch.reviews[-1].date)
    published = read_published(context.workspace, context.run.rulebook_id, "members", days.first, days.last)
    if published:
        return {"members": select.final_lists(published)}
    with select.prepared_for(context, batch, state) as (scratch, nodes):
        scratch.dbt("build", "--select", *nodes.of_a_run(), *_WITHOUT_TESTS)
        return next(select.read_marts(context, scratch, [days]))


def _flag_and_value(argument: str) -> list[str]:
    return argument.split("=", 1) if argument.startswith("--") else [argument]


def _command_of(arguments: Sequence[str]) -> str:
    if fixed := [flag for flag in _SET_BY_US if flag in arguments]:
        raise InvalidInput(
            f"Leave out {fixed[0]}: dbt runs on indexmill's project and the review's database."
        )
    for argument in arguments:
        if argument in (*_TAKE_A_SELECTION, *_OTHER_COMMANDS):
            return argument
    raise InvalidInput(
        "Give one of dbt's commands after `--`: build, run, test, seed, show, compile, ls, parse, debug, "
        "run-operation, docs generate or docs serve."
    )


def _completed(arguments: list[str], rules: Sequence[str]) -> list[str]:
    """With the rulebook's rules among the variables, and paths as the caller meant them."""
    completed, variables = list(arguments), {"custom_rules": list(rules)}
    for position, (flag, value) in enumerate(pairwise(arguments), 1):
        if flag in ("--target-path", "--log-path"):
            # dbt would take them from the project's folder, which is inside the installation.
            completed[position] = str(Path(value).absolute())
        elif flag == "--vars":
            try:
                variables |= yaml.safe_load(value).items()
            except (yaml.YAMLError, AttributeError):
                raise InvalidInput(
                    f"--vars needs a mapping such as '{{name: value}}', not {value!r}."
                ) from None
    # Of a repeated option, the last counts.
    return [*completed, "--vars", yaml.safe_dump(variables)]
