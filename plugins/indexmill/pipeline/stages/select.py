"""The select stage: dbt makes the lists of the run, as many in one call as memory allows."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Days, as_days
from indexmill.core.errors import InvalidInput, MissingData
from indexmill.core.overlap import one_ahead
from indexmill.engine.contract import Review, Tables
from indexmill.engine.overrides import MEMBER_ACTIONS
from indexmill.engine.prices import PriceHistory
from indexmill.pipeline.runs.context import Batch, Chunk, RunContext
from indexmill.pipeline.runs.dbt_package import DbtPackage
from indexmill.pipeline.stages.dbt import Scratch, scratch_with
from indexmill.pipeline.stages.dbt_nodes import RESULTS, Nodes, node_results
from indexmill.pipeline.stages.verify import review_prices

log = logging.getLogger(__name__)

STAGE = "select"
_FEWEST_ROWS_AT_ONCE = 300_000
"""A call to dbt has a cost whatever its size, so small chunks of days must not mean small calls."""
_SOURCE_TABLES = ("bonds", "amounts", "ratings", "events", "remittances", "attributes")
_PRIOR_MEMBERS = pa.schema(
    {
        "rebalance_date": pa.date32(),
        "index_id": pa.string(),
        "bond_id": pa.string(),
        "amount": pa.float64(),
        "weight": pa.float64(),
        "cap_factor": pa.float64(),
    }
)
_OVERRIDES = pa.schema({"review_date": pa.date32(), "bond_id": pa.string(), "override": pa.string()})


def select(context: RunContext) -> None:
    if context.staging.is_done(STAGE):
        return
    listing = [chunk for chunk in context.chunks if _has_lists(context, chunk)]
    chunks, state = context.resumed(STAGE, listing)
    state.pop("review_prices", None)
    context.report("select and weight", len(listing) - len(chunks), len(listing))
    while chunks:
        batch, some = _next_call(context, chunks, state)
        chunks = chunks[len(some) :]
        state = _make_lists(context, batch, some, state)
        context.report("select and weight", listing.index(some[-1]) + 1, len(listing))
    coming = as_days(context.methodology.price_dates(context.coming_reviews))
    still_needed = coming[coming <= context.run.last_day]
    kept = _verified_prices(context, still_needed).kept_for(still_needed)
    context.staging.add_closing_state(STAGE, {**state, "review_prices": kept.to_table()})
    context.staging.finish(STAGE)


def selected_in(context: RunContext, chunk: Chunk) -> Tables:
    """The marts that the calculation of a chunk needs."""
    return context.staging.kept(chunk.step(STAGE), "marts") if _has_lists(context, chunk) else {}


def _has_lists(context: RunContext, chunk: Chunk) -> bool:
    return bool(context.family.marts and context.reviews_in(chunk))


def _next_call(context: RunContext, chunks: list[Chunk], state: Tables) -> tuple[Batch, list[Chunk]]:
    """The lists of as many of the chunks as fit. A call starts from the one before, as a run does.

    The first call of an index makes one chunk's lists, which tell how long the others will be.
    """
    rows = max(1, len(context.market.ids) + len(state.get("members", ())))
    most_reviews = max(context.chunk_bond_days * 3 // 2, _FEWEST_ROWS_AT_ONCE) // rows if state else 0
    batch = next(batch for batch in context.batches if batch.reviews[-1].date >= chunks[0].first)
    call, some = Batch(batch.family, []), []
    for chunk in chunks:
        reviews = [review for review in batch.reviews if chunk.first <= review.date <= chunk.last]
        if call.reviews and (not reviews or len(call.reviews) + len(reviews) > most_reviews):
            break
        call.reviews.extend(reviews)
        some.append(chunk)
    return call, some


def _verified_prices(context: RunContext, days: Days) -> PriceHistory:
    return review_prices(context, days, context.opening_state(STAGE).get("review_prices"))


@contextmanager
def prepared_for(
    context: RunContext, batch: Batch, state: Tables, *, only_for_lists: bool = False
) -> Iterator[tuple[Scratch, Nodes]]:
    """A database with the sources of these lists, and dbt with the package that the run has pinned."""
    prices = _verified_prices(context, as_days(context.methodology.price_dates(batch.reviews)))
    sources, package = (
        dbt_sources(context, batch, prices, state),
        DbtPackage.pinned_by(context.run, batch.family.rulebook),
    )
    if only_for_lists and package == DbtPackage():
        # They can be millions, and only a user's models read them.
        sources.pop("remittances", None)
    with scratch_with(sources, package) as scratch:
        # DuckDB has its own copy, and the valuations of many reviews are large.
        names = list(sources)
        del sources, prices
        yield scratch, Nodes(scratch, batch.family, names)


def _make_lists(context: RunContext, batch: Batch, chunks: list[Chunk], state: Tables) -> Tables:
    with prepared_for(context, batch, state, only_for_lists=True) as (scratch, nodes):
        options = "--exclude-resource-type=unit_test", "--indirect-selection=cautious"
        built = scratch.dbt("build", "--select", *nodes.of_a_run(), *options)
        results = node_results(scratch, built, [review.date for review in batch.reviews])
        with one_ahead(read_marts(context, scratch, chunks)) as read:
            for chunk, marts in zip(chunks, read, strict=True):
                needed = _store_marts(context, chunk, marts)
                of_chunk = results.filter(
                    (pc.field("date") >= chunk.first) & (pc.field("date") <= chunk.last)
                )
                context.staging.add_result(RESULTS, of_chunk, chunk.first, chunk.last)
                state = state_after(context.reviews_in(chunk), needed, state)
                context.staging.finish(chunk.step(STAGE), marts=needed, state=state)
    return state


def state_after(reviews: Sequence[Review], marts: Tables, before: Tables) -> Tables:
    state = dict(before)
    if finals := [review.date for review in reviews if review.is_final]:
        state["rebalance"] = pa.table({"date": finals[-1:]})
        if (lists := marts.get("members")) is not None:
            started = sorted({*_started(state), *lists["index_id"].unique().to_pylist()})
            state["started"] = pa.table({"index_id": started})
            bought = lists.filter(pc.field("date") == finals[-1])
            state["members"] = _as_prior_members(bought)
    return state


def _as_prior_members(members: pa.Table) -> pa.Table:
    # Not every family has cap factors, and an older workspace's state has none.
    if "cap_factor" not in members.column_names:
        members = members.append_column("cap_factor", pa.nulls(len(members)))
    return members.select(_PRIOR_MEMBERS.names).cast(_PRIOR_MEMBERS)


def dbt_sources(context: RunContext, batch: Batch, prices: PriceHistory, state: Tables) -> Tables:
    family, market, run = batch.family, context.market, context.run
    prior_members = _as_prior_members(state.get("members", _PRIOR_MEMBERS.empty_table()))
    settings = {
        "rulebook_id": run.rulebook_id,
        "started_indices": _started(state),
        **family.selection_settings(),
    }
    tables = family.selection_tables(market, run.rulebook)
    return {
        **{name: table for name, table in tables.items() if name in _SOURCE_TABLES},
        "reviews": _review_table(batch.reviews, state["rebalance"]["date"][0].as_py() if state else None),
        "settings": pa.table({name: _setting_column(value) for name, value in settings.items()}),
        "valuations": family.valuations(market, batch.reviews, prices),
        "prior_members": prior_members,
        "overrides": _override_table(context, batch, prior_members),
    }


def _override_table(context: RunContext, batch: Batch, prior_members: pa.Table) -> pa.Table:
    rules, found = context.methodology, {}
    if rules.keeps_list(batch.reviews[0]):
        held = prior_members.filter(pc.field("index_id") == context.run.rulebook_id)["bond_id"].to_pylist()
        day = batch.reviews[0].date
        exchanged = _exchanged_for(context.market.tables["events"], day)
        held += [exchanged[bond_id] for bond_id in held if bond_id in exchanged]
        found = {(day, bond_id): "keep" for bond_id in held}
    for override in (override for override in rules.overrides if override.action in MEMBER_ACTIONS):
        for review in batch.reviews:
            if override.first <= review.rebalance_date <= override.last:
                found[review.date, override.bond_id] = override.action.removesuffix("_bond")
    rows = [dict(zip(_OVERRIDES.names, (*key, action), strict=True)) for key, action in found.items()]
    return pa.Table.from_pylist(rows, _OVERRIDES)


def _exchanged_for(events: pa.Table, day: date) -> dict[str, str]:
    """The new bond of each that has been exchanged by the day. The latest version of an exchange counts."""
    has_acted = (
        (pc.field("event") == "exchange") & (pc.field("date") <= day) & (pc.field("visible_on") <= day)
    )
    versions = events.filter(has_acted).sort_by([("known_on", "ascending"), ("load_id", "ascending")])
    return {row["bond_id"]: row["new_bond_id"] for row in versions.to_pylist()}


def _started(state: Tables) -> list[str]:
    """The indices that have ever had members."""
    return state["started"]["index_id"].to_pylist() if "started" in state else []


def _setting_column(value: object) -> pa.Array:
    # An empty list has no type of its own, and would not compare with text.
    return pa.array([value], pa.list_(pa.string()) if value == [] else None)


def _review_table(reviews: Sequence[Review], in_force: date | None) -> pa.Table:
    previous = []
    for review in reviews:
        previous.append(in_force)
        in_force = review.date if review.is_final else in_force
    table = pa.Table.from_pylist([{**asdict(review), "is_final": review.is_final} for review in reviews])
    table = table.rename_columns({"date": "review_date"})
    return table.append_column("previous_rebalance_date", pa.array(previous, pa.date32()))


def read_marts(context: RunContext, scratch: Scratch, chunks: list[Chunk]) -> Iterator[Tables]:
    for chunk in chunks:
        marts = {}
        for mart in context.family.marts:
            model = scratch.database.table(f"{context.family.rulebook.family}_{mart}")
            _require_own_names(scratch.package.rules, model.columns)
            rows = model.filter(f"review_date between '{chunk.first}' and '{chunk.last}'").to_arrow_table()
            marts[mart] = _in_order(rows).rename_columns({"review_date": "date"})
        yield marts


def _in_order(rows: pa.Table) -> pa.Table:
    """By review, index and bond. Sorting one number for each row takes half as long as sorting in DuckDB."""
    places = np.zeros(len(rows), np.int64)
    for key in (key for key in ("review_date", "index_id", "bond_id") if key in rows.column_names):
        coded = rows[key].combine_chunks().dictionary_encode("encode")
        ranks = pc.rank(coded.dictionary).to_numpy().astype(np.int64)
        places = places * len(ranks) + ranks[coded.indices.to_numpy()]
    return rows.take(np.argsort(places))


def _require_own_names(rules: Sequence[str], columns: Sequence[str]) -> None:
    for name in rules:
        # DuckDB numbers the second of two columns that have one name.
        if f"passes_{name}_1" in columns and f"{name}_1" not in rules:
            raise InvalidInput(f"The family already has a rule called {name}. Rename rule_{name}.")


def _store_marts(context: RunContext, chunk: Chunk, marts: Tables) -> Tables:
    """Add the chunk's rows of each mart to the results, and give those that the calculation needs."""
    for mart, rows in marts.items():
        context.staging.add_result(mart, rows, chunk.first, chunk.last)
    needed = dict(marts)
    candidates = needed.pop("candidates", None)
    if candidates is not None:
        _warn_of_bonds_not_added(context, candidates, marts["members"])
        needed["members"] = final_lists(marts["members"])
        base_date = context.family.rulebook.base_date
        if chunk.first <= base_date <= chunk.last:
            _require_a_first_list(base_date, needed["members"], candidates)
    return needed


def final_lists(members: pa.Table) -> pa.Table:
    return members.filter(pc.field("date") == pc.field("rebalance_date"))


def _warn_of_bonds_not_added(context: RunContext, candidates: pa.Table, members: pa.Table) -> None:
    for override in context.methodology.overrides:
        if override.action == "add_bond" and len(candidates.filter(pc.field("date") == override.first)):
            is_bought = (pc.field("date") == override.first) & (pc.field("bond_id") == override.bond_id)
            if not len(members.filter(is_bought)):
                message = "Override %d: %s cannot be held on %s. `explain --bond` says why."
                log.warning(message, override.id, override.bond_id, override.first)


def _require_a_first_list(base_date: date, members: pa.Table, candidates: pa.Table) -> None:
    if len(members.filter(pc.field("date") == base_date)):
        return
    judged = candidates.filter(pc.field("date") == base_date)
    failing = {
        name.removeprefix("passes_"): len(judged) - (pc.sum(judged[name]).as_py() or 0)
        for name in judged.column_names
        if name.startswith("passes_")
    }
    causes = "".join(f", {count} fail `{rule}`" for rule, count in failing.items() if count)
    raise MissingData(
        f"No bond is eligible on the base date, {base_date}: {len(judged)} are known by the cut-off{causes}. "
        "Ease those rules, load data from before that cut-off, or set a later base_date."
    )
