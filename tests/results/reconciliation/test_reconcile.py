"""Their files are synthetic, and worked by hand from the small market of linkers."""

import io
import statistics

import pandas as pd
import pytest

from indexmill.results.reconciliation.levels import compare_levels
from indexmill.results.reconciliation.terms import Terms
from tests.families.linkers import small_market

# On 2024-03-01 and 2024-03-04 the index holds equal amounts of A and C. Their dirty, indexed prices:
A, C = (101.32 * 1.2, 100.33 * 1.2), (100.29, 100.30)
FRIDAY, MONDAY = "2024-03-01", "2024-03-04"


@pytest.fixture(scope="module")
def mill(tmp_path_factory):
    return small_market.published(tmp_path_factory.mktemp("small"), "2024-03-08")


@pytest.fixture(scope="module")
def ours(mill):
    levels = mill.table("levels", "small", "--index", "small")
    return levels.query("return_type == 'total'").set_index("date").level


@pytest.fixture
def write(tmp_path):
    def write(content, name="theirs.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content if isinstance(content, str) else content.to_csv())
        return tmp_path / name

    return write


@pytest.fixture
def failing(mill):
    def table(*arguments):
        outcome = mill.attempt("reconcile", "small", *arguments, "--format", "csv")
        assert outcome.status == 1 and "diverges from" in outcome.err, outcome
        return pd.read_csv(io.StringIO(outcome.out))

    return table


def test_our_own_levels_and_members_agree_exactly(mill, write):
    levels = write(mill("levels", "small", "--format", "csv").out)
    members = write(mill("members", "small", "--format", "csv").out, "members.csv")
    summary = mill.table("reconcile", "small", levels, "--constituents", members, "--tolerance-bps", 0)
    assert len(summary) == len(pd.read_csv(levels).groupby(["index_id", "return_type"])) + 1
    assert (summary.days.iloc[-1], summary.breaks.sum()) == (2, 0)


def test_a_step_is_one_break_and_a_lasting_gap(failing, write, ours):
    path = write(ours.where(ours.index < MONDAY, ours / 1.0005))
    breaks = failing(path, "--show", "breaks")
    assert breaks[["date", "since"]].values.tolist() == [[MONDAY, FRIDAY]]
    step = 1e4 * (A[1] + C[1]) / (A[0] + C[0]) * (1 - 1 / 1.0005)
    assert (breaks.gap_bps[0], breaks.break_bps[0]) == pytest.approx((5, step))

    summary = failing(path).iloc[0]
    assert (summary.first_divergence, summary.days, summary.last_gap_bps) == (MONDAY, 28, pytest.approx(5))
    returns_a_year = 27 / (37 / 365.25)
    assert summary.tracking_error_bps == pytest.approx(
        statistics.stdev([step] + [0] * 26) * returns_a_year**0.5
    )


def test_small_steps_break_on_the_day_that_they_add_up(failing, write, ours):
    drifting = ours / [1 + 0.00003 * day for day in range(len(ours))]
    assert failing(write(drifting), "--show", "breaks").date.tolist() == ["2024-02-06"]


def test_the_tolerance_itself_passes(mill, failing, write, ours):
    path = write(ours / 1.0002)
    assert "agree within 2 bp" in mill("reconcile", "small", path, "--tolerance-bps", 2).err
    assert failing(path, "--tolerance-bps", 1.99).first_divergence[0] == "2024-01-31"


def test_another_base_is_never_scaled_unasked(mill, write, ours):
    fund = write((ours / 4).rename("NAV"))
    assert "give --rebase" in mill.refusal("reconcile", "small", fund)
    assert "multiplied by 4, to equal ours on 2024-01-31" in mill("reconcile", "small", fund, "--rebase").err
    assert mill.table("reconcile", "small", fund, "--rebase").scale[0] == pytest.approx(4)


def test_one_night_is_judged_on_its_return_when_rebased(mill, failing, write, ours):
    path = write(ours.where(ours.index < MONDAY, ours * 1.01))
    tuesday = ["--from", "2024-03-05", "--to", "2024-03-05"]
    assert mill.table("reconcile", "small", path, "--rebase", *tuesday).days[0] == 1
    assert failing(path, *tuesday).breaks[0] == 1
    assert failing(path, "--rebase", "--from", MONDAY, "--to", MONDAY).breaks[0] == 1


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,level\n2023-01-31,100\n", [], "no day in common"),
        ("date,level\n2024-01-31,100\n", ["--from", MONDAY], "no day in common among those asked for"),
        ("date,level\n2024-01-31,50\n", ["--rebase"], "one day in common"),
        ("date,level\n2024-01-31,N/A\n", [], "has no levels"),
        ("date,X,Y\n2024-01-31,100,100\n", [], "their series are X (total), Y (total)"),
        ("date,return_type,level\n2024-01-31,hedged,100\n", [], "none is the one to compare"),
        ("date,level\n2024-01-31,100\n", ["--index", "small.nope"], "has no index_id small.nope"),
        ("Date,Close,Adj Close\n2024-01-31,100,100\n", [], "Close or Adj Close could be level"),
    ],
)
def test_nothing_in_common_is_never_a_pass(mill, write, text, options, message):
    assert message in mill.refusal("reconcile", "small", write(text), *options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,bond_id,weight\n2023-01-31,A,1\n", "no day in common"),
        ("date,bond_id,weight\n2024-01-31,X,1\n", "no bond in common"),
        ("date,bond_id,price\n2024-01-31,A,100\n", "line 2: each bond needs a weight"),
        ("date,bond_id,weight\n2024-01-31,A,5000\n", "weight sums to 5000"),
    ],
)
def test_nor_are_constituents_that_cannot_be_compared(mill, write, text, message):
    assert message in mill.refusal(
        "reconcile", "small", "--constituents", write(text), "--tolerance-bps", 1e9
    )


def test_a_vendors_layout_with_options_or_a_saved_mapping(mill, write):
    path = write(
        "Closing levels\nTag;Kurs;Art\n31.01.2024;100,00;PR\n01.02.2024;100,00;Price Return\n", "ix.csv"
    )
    options = ["--column", "date=Tag", "--column", "level=Kurs", "--column", "return_type=Art"]
    assert mill.table("reconcile", "small", path, *options).return_type.tolist() == ["price"]
    (mill.home / "mappings").mkdir()
    (mill.home / "mappings/ix.yml").write_text("files: ix.csv\ncolumns: {date: Tag, level: Kurs}\n")
    assert mill.table("reconcile", "small", path, "--return-type", "price").days[0] == 2


def test_wide_files_in_a_folder_and_days_that_one_side_lacks(mill, write):
    write("date,SMALL,small.mid,other\n2024-01-31,99,100,1\n2024-02-03,100,,1\n", "daily/1.csv")
    folder = write("date,SMALL\n2024-01-31,100\n", "daily/2.csv").parent
    said = mill("reconcile", "small", folder).err
    assert "We publish no other (total)" in said and "no level for 1 of their days" in said
    summary = mill.table("reconcile", "small", folder)
    assert summary.index_id.tolist() == ["small", "small.mid"]
    assert (summary.days_only_ours.tolist(), summary.days_only_theirs.tolist()) == ([27, 27], [1, 0])


def test_columns_headed_by_their_return_types(mill, write):
    both = write("date,Total Return Index,PR\n2024-01-31,100,100\n")
    assert mill.table("reconcile", "small", both).return_type.tolist() == ["price", "total"]
    excess = write("date,Excess Return\n2024-01-31,100\n")
    assert "their series are small (excess)" in mill.refusal("reconcile", "small", excess)


def test_an_income_index_is_measured_in_points_of_the_base_value():
    def income(*levels):
        days = pd.date_range("2024-01-01", periods=3)
        return pd.DataFrame({"date": days, "index_id": "x", "return_type": "income", "level": levels})

    terms = Terms(None, None, tolerance_bps=1, rebase=False)
    days, _ = compare_levels(income(0.0004, 0.0204, 0.5), income(0, 0.02, 0.47), terms, base_value=100)
    assert days.gap_bps.tolist() == pytest.approx([0.04, 0.04, 3])
    assert (days.is_break.tolist(), days.break_bps[2]) == ([False, False, True], pytest.approx(2.96))


def test_a_series_that_has_not_begun_fails_no_other(mill, write):
    path = write(mill("levels", "small", "--format", "csv").out)
    assert "small.maturity_7_10" in set(pd.read_csv(path).index_id)
    assert "small.maturity_7_10" not in set(
        mill.table("reconcile", "small", path, "--to", "2024-02-01").index_id
    )


def test_weights_in_percent_on_either_side_of_a_rebalance(mill, failing, write):
    opening = 100 * 100.31 * 1.2 / (100.31 * 1.2 + 101.28)
    for basis, weight, other in (("rebalanced", opening, "C"), ("close", 100, None)):
        rest = f"2024-02-29,{other},{100 - weight}\n" if other else ""
        path = write(f"date,bond_id,weight\n2024-02-29,A,{weight}\n{rest}")
        rows = mill.table("reconcile", "small", "--constituents", path, "--show", "weights")
        assert set(rows.basis) == {basis}
    path = write(f"date,bond_id,weight\n2024-02-29,A,{opening + 0.5}\n2024-02-29,C,{99.5 - opening}\n")
    assert failing("--constituents", path, "--show", "weights").difference_bps.tolist() == pytest.approx(
        [-50, 50]
    )


def test_a_sub_index_is_found_by_its_name_its_levels_or_the_option(mill, write):
    def weights(text, *arguments):
        path = write(text, "bonds.csv")
        summary = mill.table(
            "reconcile", "small", *arguments, "--constituents", path, "--tolerance-bps", 1e-6
        )
        return summary.index_id.iloc[-1], summary.days.iloc[-1]

    # It starts on 2024-02-29, with C alone.
    band, days = "small.maturity_7_10", ("2024-02-28", "2024-02-29", MONDAY)
    named = "date,index_id,bond_id,weight\n" + "".join(f"{day},{band},C,1\n" for day in days)
    unnamed = named.replace(band, "")
    levels = write(mill("levels", "small", "--index", band, "--format", "csv").out)
    assert weights(named) == weights(unnamed, levels) == weights(unnamed, "--index", band) == (band, 2)
    assert f"holds {band}, and not small." in mill.refusal(
        "reconcile", "small", "--constituents", write(named), "--index", "small"
    )
    at_mid = f"date,bond_id,market_value\n{MONDAY},A,{A[1] + 0.5 * 1.2}\n{MONDAY},C,{C[1] + 0.5}\n"
    assert weights(at_mid, "--index", "small.mid") == ("small.mid", 1)
    assert "holds N on 2024-03-04 and the headline does not" in mill.refusal(
        "reconcile", "small", "--constituents", write(at_mid), "--index", "small.breakeven"
    )


def their_files(write, ours, holdings):
    """`holdings` has each bond's value and clean price, on Friday and on Monday."""
    totals = [sum(values[day] for values, _ in holdings.values()) for day in (0, 1)]
    levels = f"date,level\n{FRIDAY},{ours[FRIDAY]}\n{MONDAY},{ours[FRIDAY] * totals[1] / totals[0]}\n"
    bonds = "date,ISIN,Market Value,Clean Price\n" + "".join(
        f"{date},{bond},{values[day]},{prices[day]}\n"
        for bond, (values, prices) in holdings.items()
        for day, date in enumerate((FRIDAY, MONDAY))
    )
    size = 1e4 * ((A[1] + C[1]) / (A[0] + C[0]) - totals[1] / totals[0])
    return [write(levels), "--constituents", write(bonds, "bonds.csv")], size


SAME = {"A": (A, (101, 100)), "C": (C, (100, 100))}


@pytest.mark.parametrize(
    ("holdings", "bond", "cause"),
    [
        (SAME | {"A": ((A[0], 100.83 * 1.2), (101, 100.5))}, "A", "price"),
        (SAME | {"C": ((101.29, C[1]), (101, 100))}, "C", "price"),
        (SAME | {"A": ((3 * A[0], 3 * A[1]), (101, 100))}, "C", "weight"),
        ({"C": SAME["C"]}, "A", "only_ours"),
        (SAME | {"X": ((50, 55), (50, 55))}, "X", "only_theirs"),
    ],
)
@pytest.mark.parametrize("index_id", ["small", "small.issuer_fr"])
def test_the_bonds_explain_the_whole_break(failing, write, ours, holdings, bond, cause, index_id):
    arguments, size = their_files(write, ours, holdings)
    rows = failing(*arguments, "--index", index_id, "--show", "bonds")
    assert rows.set_index("bond_id").cause[bond] == cause
    assert rows.total_bps[:-1].sum() == pytest.approx(size, abs=1e-6)
    assert (rows.cause.iloc[-1], rows.total_bps.iloc[-1]) == ("unexplained", pytest.approx(0, abs=1e-6))
    if cause == "price":
        assert rows.bond_id[0] == bond


def test_a_break_that_no_bond_causes_stays_unexplained(mill, failing, write, ours):
    arguments, _ = their_files(write, ours, SAME)
    write(f"date,level\n{FRIDAY},{ours[FRIDAY]}\n{MONDAY},{ours[MONDAY] - 0.001 * ours[FRIDAY]}\n")
    rows = failing(*arguments, "--show", "bonds")
    assert (rows.cause.tolist(), rows.total_bps.tolist()) == (["unexplained"], [pytest.approx(10)])
    overview = mill.attempt("reconcile", "small", *arguments).out
    assert "first_divergence" in overview and "Breaks:" in overview and "unexplained" in overview


def test_one_days_constituents_point_to_a_wrong_price(failing, write, ours):
    arguments, size = their_files(write, ours, SAME | {"A": ((A[0], 100.83 * 1.2), (101, 100.5))})
    write(pd.read_csv(arguments[-1], index_col="date").loc[MONDAY], "bonds.csv")
    first = failing(*arguments, "--show", "bonds").iloc[0]
    assert (first.bond_id, first.cause, first.total_bps) == ("A", "price", pytest.approx(size, rel=0.01))
