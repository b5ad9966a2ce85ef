"""Expectations of a user's own, in the workspace's `expectations/` folder."""

import json

import pytest
import yaml

from indexmill.core.errors import InvalidInput
from indexmill.verification.user_suites import read_suites
from tests.verification import market

BETWEEN = "expect_column_values_to_be_between"


def expectation(action, kind=BETWEEN, **arguments):
    return {"type": kind, "kwargs": arguments, "meta": {"action": action}}


def test_each_action_acts_and_is_pinned(mill, tmp_path, monkeypatch):
    bids, amounts = market.bids(), market.amounts()
    bids.loc["2025-06-03", "B01"], bids.loc["2025-06-04", "B02"] = 101.5, 98.5
    bids.loc["2025-06-05", "B03"] = None
    amounts.loc[12] = ["B04", "2025-05-01", 123]
    market.load(mill, tmp_path, prices=market.as_rows(bids), amounts=amounts)
    name, folder = market.write_rulebook(mill), mill.home / "expectations"
    folder.mkdir()
    of_prices = [
        expectation("reject", column="bid", max_value=101),
        expectation("warn", column="bid", min_value=99) | {"description": "Bids stay near par."},
        expectation("hold", "expect_table_row_count_to_equal", value=12),
    ]
    (folder / "prices.yml").write_text(yaml.safe_dump({"name": "near par", "expectations": of_prices}))
    of_amounts = [
        expectation("reject", column="amount", min_value=1e6),
        expectation("hold", column="date", min_value="2019-01-01"),
    ]
    (folder / "sizes.json").write_text(json.dumps({"expectations": of_amounts, "meta": {"table": "amounts"}}))

    said = mill("backfill", name, "--to", "2025-06-04").err
    assert "(load 3): B02 fails expectations/prices.yml: Bids stay near par." in said
    assert mill.table("members", name).amount.tolist() == [5e8] * 12
    (rejected,) = mill.table("price-checks", name).itertuples()
    assert (rejected.date, rejected.bond_id, rejected.check, rejected.quote) == (
        "2025-06-03",
        "B01",
        "expectation",
        101.5,
    )
    assert rejected.price_used == bids.loc["2025-06-02", "B01"]
    assert mill.table("show", name, "expectation_failures")[
        ["date", "action", "subject"]
    ].to_numpy().tolist() == [
        ["2025-05-30", "reject", "B04"],
        ["2025-06-03", "reject", "B01"],
        ["2025-06-04", "warn", "B02"],
    ]
    assert "B01 on 2025-06-03" in set(
        mill.table("show", name, "validations").query("suite == 'near par'").worst_rows
    )
    assert "it found 11" in mill.refusal("run", name, "--date", "2025-06-05")

    for path in folder.iterdir():
        path.unlink()
    mill("run", name, "--date", "2025-06-05")
    monkeypatch.setenv("INDEXMILL_CHUNK_BOND_DAYS", "1")
    assert mill("audit", "replay", name).out.count("identical") == 2


@pytest.mark.parametrize(
    ("file", "suite", "message"),
    [
        ("prices.json", "{\n,", "prices.json, line 2"),
        ("prices.json", "[]", "must be a block"),
        ("prices.yml", {"expectation": []}, "expectation is not one of its keys"),
        ("other.yml", {"expectations": [expectation("warn", column="bid", min_value=1)]}, "set `meta.table`"),
        (
            "prices.yml",
            {"expectations": [expectation("stop", column="bid", min_value=1)]},
            "warn, reject, hold",
        ),
        (
            "prices.yml",
            {"expectations": [expectation("warn", "expect_luck")]},
            "expectation 1: Great Expectations refuses",
        ),
        ("prices.yml", {"expectations": [expectation("warn", column="bid", least=1)]}, "least"),
        (
            "prices.yml",
            {"expectations": [expectation("warn", column="mid", min_value=1)]},
            "prices has no column mid",
        ),
    ],
)
def test_a_faulty_suite_is_named(file, suite, message):
    with pytest.raises(InvalidInput, match=message):
        read_suites(
            {file: suite if isinstance(suite, str) else yaml.safe_dump(suite)}, "mine", {"prices": ["bid"]}
        )


def test_a_suite_as_great_expectations_saves_it_is_read_and_can_name_its_rulebooks():
    import great_expectations as gx

    from indexmill.verification.gx import start_great_expectations

    start_great_expectations()
    own = gx.expectations.ExpectColumnValuesToBeUnique(column="bid", meta={"action": "warn"})
    files = {
        "prices.json": json.dumps(
            gx.ExpectationSuite("s", [own], meta={"rulebooks": ["mine"]}).to_json_dict()
        )
    }
    (read,) = read_suites(files, "mine", {"prices": ["bid"]})
    assert (read.action, read.judges_rows_alone) == ("warn", False)
    assert read_suites(files, "other", {"prices": ["bid"]}) == []
