"""What tests of explanations share."""

import json

import numpy as np

from indexmill.results.explain import attribution
from indexmill.store.results import read_published
from indexmill.store.workspace import Workspace

KEY = ["date", "index_id", "return_type"]


def explained(mill, index_id, day, *options):
    return json.loads(mill("explain", index_id, "--date", day, *options, "--format", "json").out)


def facts(listed):
    return {fact["name"]: fact["value"] for fact in listed}


def assert_adds_up(home, rulebook_id):
    """Every published move, taken from `levels` afresh, is the sum of its parts, and those of its bonds'."""
    workspace = Workspace(home)
    found = attribution(workspace, rulebook_id)
    days = found.days.to_pandas().set_index(KEY).sort_index()
    levels = read_published(workspace, rulebook_id, "levels").to_pandas().set_index(KEY).sort_index().level
    assert days.index.equals(levels.index)
    moves = levels.groupby(level=KEY[1:]).diff().fillna(0)
    gaps = (days[found.parts].sum(axis=1, skipna=False) - moves).abs() / levels.abs().clip(lower=100)
    assert (gaps < 1e-13).all(), days[~(gaps < 1e-13)].to_string(max_rows=20)
    assert days.adds_up.all()

    bonds = found.bonds.to_pandas()
    if len(bonds):
        shared = [name for name in found.parts if name in bonds]
        sums = bonds.groupby(KEY)[shared].sum().reindex(days.index, fill_value=0)
        np.testing.assert_allclose(sums, days[shared], atol=1e-10)
    return days
