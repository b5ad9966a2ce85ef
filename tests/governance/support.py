"""A synthetic market of each family, and two people to act on it."""

import importlib

import numpy as np

from indexmill.demo.setup import FIRST_DAY, LAST_DAY, rulebook_text
from tests.pipeline_support import write_tables

DATASETS = ("levels", "members", "bond_days", "index_analytics", "price_checks")


def market(family):
    """The demo's, with its prices cut off after June 2024."""
    generate = importlib.import_module(f"indexmill.demo.markets.{family}").generate
    made = generate(np.random.default_rng(5), FIRST_DAY, LAST_DAY)
    if "prices" in made.tables:
        made.tables["prices"] = made.tables["prices"].loc[lambda rows: rows.date.astype(str) < "2024-07"]
    return made


def load(mill, folder, made, **tables):
    """Load the market as `x`, with any table replaced."""
    as_text = {
        name: table.convert_dtypes().astype("string") for name, table in (made.tables | tables).items()
    }
    mill("load", write_tables(folder, **as_text))
    write_rulebook(mill, made.rulebook)


def write_rulebook(mill, settings):
    (mill.home / "rulebooks").mkdir(exist_ok=True)
    (mill.home / "rulebooks/x.yml").write_text(rulebook_text(settings | {"id": "x"}))


def override(mill, action, name, *arguments):
    """Proposed by one person and approved by another. Gives its number."""
    number = mill.as_user("ann")("override", action, name, *arguments, "--reason", "A test.").out.strip()
    mill.as_user("bob")("approve", number)
    return number


def propose_restatement(mill, name, start, reason="A test."):
    """Gives its number, and the impact."""
    impact = mill.as_user("ann").table("restate", name, "--from", start, "--reason", reason)
    return mill.table("proposals").proposal.iloc[-1], impact


def restate(mill, name, start):
    number, impact = propose_restatement(mill, name, start)
    mill.as_user("bob")("approve", number)
    return impact


def published(mill, name, datasets=DATASETS, first="2000-01-01"):
    return {each: mill("show", name, each, "--from", first, "--format", "csv").out for each in datasets}
