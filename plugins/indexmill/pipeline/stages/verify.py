"""The verify stage: loaded quotes become last good prices."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Days, as_days, positions
from indexmill.core.overlap import one_ahead
from indexmill.core.sharing import shared
from indexmill.engine.contract import Tables
from indexmill.engine.prices import PriceHistory
from indexmill.pipeline.runs.clean_quotes import clean_quotes
from indexmill.pipeline.runs.context import Chunk, RunContext
from indexmill.pipeline.runs.screening import FAILURES, Screened
from indexmill.pipeline.stages.price_overrides import PriceOverrides
from indexmill.store.inputs import read_input
from indexmill.verification.findings import findings, in_order
from indexmill.verification.price_files import find_copies
from indexmill.verification.quotes import Measured, Verified, measure_quotes, verify_quotes
from indexmill.verification.validator import RESULTS, Validator

STAGE = "verify"


def verify(context: RunContext) -> None:
    staging, count = context.staging, len(context.chunks)
    price_dates = as_days(context.methodology.price_dates([*context.reviews, *context.coming_reviews]))
    chunks, state = context.resumed(STAGE, context.chunks)
    context.report("verify prices", count - len(chunks), count)
    with (
        one_ahead(_measured(context, chunk) for chunk in chunks) as measured,
        one_ahead(_verified(context, measured, state)) as outcomes,
    ):
        for chunk, (verified, days) in zip(chunks, outcomes, strict=True):
            if chunk.last == context.run.last_day:
                staging.add_closing_state(STAGE, verified.state)
            reviews = {"prices": verified.prices.kept_for(_within(price_dates, chunk)).to_table()}
            days["prices"] = verified.prices.to_table()
            staging.finish(chunk.step(STAGE), state=verified.state, reviews=reviews, days=days)
            context.report("verify prices", context.chunks.index(chunk) + 1, count)


def _measured(context: RunContext, chunk: Chunk) -> tuple[Measured, PriceOverrides, Screened]:
    rules, market = context.methodology, context.market
    family = rules.on(chunk.first)
    loaded = read_input(
        context.workspace, family.quote_table, context.run.through_load, chunk.first, chunk.last
    )
    screened = Screened()
    loaded = context.screen.rows(family.quote_table, loaded, market, screened)
    overrides = PriceOverrides(rules.overrides, family, market, chunk.first, chunk.last)
    quotes = overrides.applied_to(clean_quotes(family, market, loaded))
    limits_of, is_first = partial(family.quote_limits, market), context.run.is_first_edition
    return (
        measure_quotes(market.ids, quotes, limits_of, overrides.is_waived, is_first_edition=is_first),
        overrides,
        screened,
    )


def _verified(
    context: RunContext, measured: Iterator[tuple[Measured, PriceOverrides, Screened]], state: Tables
) -> Iterator[tuple[Verified, Tables]]:
    for quotes, overrides, screened in measured:
        asked = context.market.ids, quotes, state
        verified, results = shared("verified quotes", asked, partial(_with_results, *asked))
        verified = replace(verified, state=dict(verified.state))
        found = in_order([verified.findings, _rejected_by_users(screened, verified.prices)])
        days = {"findings": overrides.noted_in(found, verified.prices)}
        days["expectation_failures"] = pa.Table.from_pylist(screened.failures, FAILURES)
        if not context.run.is_first_edition:
            days["files"], verified.state["recent_files"] = find_copies(
                quotes.quotes, state.get("recent_files")
            )
        state = verified.state
        yield (
            verified,
            days | {"validations": pa.Table.from_pylist(screened.results + results, RESULTS)},
        )


def _with_results(ids: pa.Array, quotes: Measured, state: Tables) -> tuple[Verified, list[dict[str, Any]]]:
    validator = Validator()
    return verify_quotes(validator, ids, quotes, state), validator.results


def _rejected_by_users(screened: Screened, prices: PriceHistory) -> pa.Table:
    rows = [row for row in screened.failures if row["action"] == "reject"]
    days, ids = (
        as_days([row["date"] for row in rows]),
        pa.array([row["subject"] for row in rows], pa.string()),
    )
    figures = {"quote": np.array([row["bid"] for row in rows], float)}
    figures["price_used"] = prices.at(days, positions(ids, prices.ids)).bid
    return findings("expectation", "rejected", days, ids, **figures)


def _within(days: Days, chunk: Chunk) -> Days:
    return days[(days >= chunk.first) & (days <= chunk.last)]


def review_prices(context: RunContext, days: Days, carried: pa.Table | None) -> PriceHistory:
    """The last good prices on days that reviews look at: this run's, and those carried from earlier."""
    chunks = [chunk for chunk in context.chunks if len(_within(days, chunk))] or context.chunks[:1]
    parts = [context.staging.kept(chunk.step(STAGE), "reviews")["prices"] for chunk in chunks]
    schema = parts[0].schema.set(0, pa.field("bond_id", pa.string()))
    table = pa.concat_tables(part.cast(schema) for part in parts + ([] if carried is None else [carried]))
    return PriceHistory.from_table(table, context.market.ids)
