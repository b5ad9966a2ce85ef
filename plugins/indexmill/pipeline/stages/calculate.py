"""The calculate stage: lists and last good prices become levels."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import as_days, floats_of
from indexmill.core.errors import MissingData
from indexmill.core.overlap import one_ahead
from indexmill.engine.contract import Selection, Step, Tables
from indexmill.engine.prices import PriceHistory
from indexmill.pipeline.runs.context import Chunk, RunContext
from indexmill.pipeline.stages import controls, select, verify
from indexmill.verification.findings import in_order
from indexmill.verification.holdings import Held, check_holdings, check_rates_are_fresh
from indexmill.verification.validator import RESULTS, Validator

STAGE = "calculate"
_NO_LISTS = pa.table({"date": pa.array([], pa.date32())})


@dataclass(frozen=True)
class _Calculated:
    chunk: Chunk
    verified: Tables
    prices: PriceHistory
    step: Step
    """It has no datasets if none of the chunk's days is calculated."""


def calculate(context: RunContext) -> None:
    chunks, state = context.resumed(STAGE, context.chunks)
    count = len(context.chunks)
    context.report("calculate", count - len(chunks), count)
    run_controls, done = controls.RunControls(context), context.chunks[: count - len(chunks)]
    remembered = (
        context.staging.kept(done[-1].step(STAGE), "controls") if done else run_controls.opening_state()
    )
    with one_ahead(_calculated(context, chunks, state)) as outcomes:
        for outcome in outcomes:
            remembered = _check_and_store(context, outcome, run_controls, remembered)
            context.report("calculate", context.chunks.index(outcome.chunk) + 1, count)


def verdict_counts(context: RunContext) -> Counter[str]:
    """How many findings of each action the run has. Refused until every chunk is calculated."""
    counts: Counter[str] = Counter()
    for chunk in context.chunks:
        counts.update(context.staging.kept(chunk.step(STAGE), "summary")["actions"]["action"].to_pylist())
    return counts


def _calculated(context: RunContext, chunks: list[Chunk], state: Tables) -> Iterator[_Calculated]:
    for chunk in chunks:
        family, step = context.methodology.on(chunk.first), Step({}, state)
        verified = context.staging.kept(chunk.step(verify.STAGE), "days")
        prices = PriceHistory.from_table(verified.pop("prices"), context.market.ids)
        first = max(chunk.first, family.rulebook.base_date)
        if first <= chunk.last and len(days := family.calculation_days(first, chunk.last)):
            marts = select.selected_in(context, chunk)
            rebalances = as_days([review.date for review in context.reviews_in(chunk) if review.is_final])
            selection = Selection(rebalances, dict.fromkeys(family.marts, _NO_LISTS) | marts)
            step = family.calculator(context.market).calculate(days, prices, selection, state)
            _require_numbers(step.datasets["levels"], "level")
            if "members" in marts:
                _require_numbers(marts["members"], "weight")
        state = step.state
        yield _Calculated(chunk, verified, prices, step)


def _check_and_store(
    context: RunContext, outcome: _Calculated, run_controls: controls.RunControls, remembered: Tables
) -> Tables:
    """Give what the controls remember afterwards."""
    chunk, step, staging, validator = outcome.chunk, outcome.step, context.staging, Validator()
    datasets = {**step.datasets, "price_checks": outcome.verified["findings"]}
    if step.datasets:
        family = context.methodology.on(chunk.first)
        held = Held.of(
            family,
            step.datasets["bond_days"],
            outcome.prices,
            None if context.run.is_first_edition else context.market,
        )
        datasets["price_checks"] = check_holdings(validator, family, held, datasets["price_checks"])
        if not context.run.is_first_edition:
            rates = check_rates_are_fresh(validator, family, context.market, held, datasets.get("hedges"))
            datasets["price_checks"] = in_order([datasets["price_checks"], rates])
            found = outcome.verified | {"findings": datasets["price_checks"]}
            checked, remembered = run_controls.check(validator, chunk, step, held, found, remembered)
            datasets |= checked
    validator.results += context.screened.results if chunk == context.chunks[0] else []
    results = pa.concat_tables(
        [outcome.verified["validations"], pa.Table.from_pylist(validator.results, RESULTS)]
    )
    if len(results):
        for position, (name, day) in enumerate({"date": chunk.first, "last_date": chunk.last}.items()):
            results = results.add_column(position, name, pa.repeat(day, len(results)))
        datasets["validations"] = results
    for name, table in datasets.items():
        staging.add_result(name, table, chunk.first, chunk.last)
    if chunk.last == context.run.last_day:
        staging.require_done(select.STAGE)
        staging.add_closing_state(STAGE, step.state)
        staging.add_closing_state(controls.STAGE, {} if context.run.is_first_edition else remembered)
    summary = {"actions": datasets["price_checks"].select(["action"])}
    staging.finish(chunk.step(STAGE), state=step.state, controls=remembered, summary=summary)
    return remembered


def _require_numbers(table: pa.Table, column: str) -> None:
    """The last guard: a family names what is missing before it comes to this."""
    unknown = np.flatnonzero(~np.isfinite(floats_of(table, column)))
    if len(unknown):
        row = table.slice(unknown[0], 1).to_pylist()[0]
        of = " ".join(row[key] for key in ("index_id", "bond_id") if key in row)
        raise MissingData(f"{row['date']} cannot be calculated: the {column} of {of} is not a number.")
