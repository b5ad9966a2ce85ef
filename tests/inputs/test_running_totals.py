import pytest

from indexmill.core.errors import InvalidInput
from indexmill.inputs.loading import load_files
from indexmill.inputs.mapping import Mapping
from indexmill.store.views import connect

CHANGES = Mapping(table="amounts", accumulate=True, subtract={"Operation": "Buyback"}, scale={"amount": 1e6})
AUCTIONS = ("01-05,Auction,100", "03-05,Auction,20", "03-05,Auction,20")


def changes(*rows):
    return "bond_id,date,Operation,amount\n" + "".join(f"A,2024-{row}\n" for row in rows)


@pytest.fixture
def load(workspace, write):
    def load(**files):
        paths = [write(f"{name}.csv", changes(*rows)) for name, rows in files.items()]
        load_files(workspace, paths, options=CHANGES)
        query = "select amount / 1e6 from inputs.amounts order by date"
        return [amount for (amount,) in connect(workspace).sql(query).fetchall()]

    return load


def test_later_changes_add_to_the_stored_total_and_a_repeat_adds_nothing(load):
    assert load(auctions=AUCTIONS[::-1]) == [100, 140]
    assert load(april=["04-05,Buyback,30", "04-09,Auction,-10"]) == [100, 140, 110, 100]
    assert load(auctions=AUCTIONS[::-1]) == [100, 140, 110, 100]


def test_files_that_interleave_must_load_together(load):
    load(auctions=AUCTIONS)
    with pytest.raises(InvalidInput, match="stored amount for 2024-03-05"):
        load(buybacks=["02-05,Buyback,30"])
    assert load(auctions=AUCTIONS, buybacks=["02-05,Buyback,30"]) == [100, 70, 110]


def test_changes_that_cannot_be_true_are_refused(load, refusal):
    with pytest.raises(InvalidInput, match="line 2: it takes A to -30,000,000"):
        load(buybacks=["02-05,Buyback,30"])
    with pytest.raises(InvalidInput, match="count twice"):
        load(monday=AUCTIONS[:1], tuesday=AUCTIONS)
    assert "--accumulate" in refusal("amounts.csv", changes("02-05,Buyback,-30"))
    assert "only amounts" in refusal("prices.csv", "date,bond_id,bid\n2024-01-31,A,99\n", accumulate=True)


def test_the_options_of_the_command_line(mill, write):
    path = write("amounts.csv", changes(*AUCTIONS, "04-05,Buyback,30"))
    options = ["--accumulate", "--subtract", "Operation=Buyback", "--join", "bond_id={bond_id}_2030"]
    last_row = mill("load", path, *options, "--dry-run").out.splitlines()[-2].split()
    assert (last_row[0], float(last_row[2])) == ("A_2030", 110)
