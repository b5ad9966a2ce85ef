"""On the market that can be worked by hand, where A alone is held from 2024-02-06 to the end of February."""

import shutil
from datetime import date

import pytest

from indexmill.core.code import code_version
from indexmill.pipeline.runs.corrections import pending_corrections
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.store import holds
from indexmill.store.workspace import Actor, Workspace
from tests.families.linkers import small_market
from tests.governance.support import override, propose_restatement, published, restate
from tests.pipeline_support import write_tables
from tests.support import Mill


@pytest.fixture(scope="module")
def to_february_12(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    mill = Mill(folder / "home")
    mill("backfill", small_market.load(mill, folder), "--to", "2024-02-12")
    return mill.home


@pytest.fixture
def mill(mill, to_february_12):
    shutil.copytree(to_february_12, mill.home)
    return mill


def price_move(mill, day, since="2024-02-12"):
    levels = mill.table("levels", "small", "--index", "small").query("return_type == 'price'")
    return levels.set_index("date").level[day] / levels.set_index("date").level[since]


def pending(mill):
    workspace = Workspace(mill.home)
    found = pending_corrections(workspace, find_rulebook(workspace, "small"))
    return [(each.table, str(each.first_day), str(each.last_day)) for each in found]


def test_only_an_approved_price_is_used(mill, tmp_path):
    terms = ["--bond", "A", "--reason", "Two dealers agree."]
    awaiting = mill.as_user("ann")(
        "override", "set-price", "small", *terms, "--date", "2024-02-15", "--bid", 70
    )
    rejected = mill.as_user("ann")(
        "override", "set-price", "small", *terms, "--date", "2024-02-16", "--bid", 80
    )
    assert "Quoted:    bid 100.0 ask 101.0," in mill("proposals", awaiting.out.strip()).out
    assert "another person" in mill.as_user("ANN").refusal("approve", awaiting.out.strip())
    mill.as_user("bob")("reject", rejected.out.strip(), "--reason", "No evidence.")
    assert "rejected by bob" in mill.as_user("cy").refusal("approve", rejected.out.strip())
    number = override(mill, "set-price", "small", "--bond", "A", "--date", "2024-02-14", "--bid", 90)
    # The way back from 90 is a jump too, which only a different quote confirms.
    mill("load", write_tables(tmp_path / "back", prices=[{"date": "2024-02-16", "bond_id": "A", "bid": 101}]))
    mill("backfill", "small", "--to", "2024-02-19")
    assert price_move(mill, "2024-02-14") == pytest.approx(0.9, abs=1e-15)
    assert price_move(mill, "2024-02-16") == pytest.approx(1.01, abs=1e-15)
    (noted,) = mill.table("price-checks", "small").query("check == 'override'").itertuples()
    assert (noted.date, noted.price_used, noted.value) == ("2024-02-14", 90, int(number))
    assert mill.table("proposals").state.tolist() == ["awaiting", "rejected", "approved"]


def test_the_accepted_quote_is_the_one_that_was_approved(mill, tmp_path):
    override(mill, "accept-quote", "small", "--bond", "A", "--date", "2024-02-13")
    mill("load", write_tables(tmp_path / "later", prices=[{"date": "2024-02-13", "bond_id": "A", "bid": 5}]))
    mill("backfill", "small", "--to", "2024-02-13")
    assert price_move(mill, "2024-02-13") == pytest.approx(0.5, abs=1e-15)


def test_a_rolled_price_ignores_good_quotes_until_it_is_withdrawn(mill, tmp_path):
    days = ["2024-02-13", "2024-02-14", "2024-02-15"]
    mill(
        "load", write_tables(tmp_path / "up", prices=[{"date": d, "bond_id": "A", "bid": 102} for d in days])
    )
    number = override(mill, "roll-price", "small", "--bond", "A", "--date", days[0], "--until", "2024-02-20")
    override(mill, "withdraw", "small", "--override", number, "--date", days[2])
    mill("backfill", "small", "--to", days[2])
    assert [price_move(mill, day) for day in days] == pytest.approx([1, 1, 1.02], abs=1e-15)
    rolled = mill.table("price-checks", "small", "--bond", "A").query("action != 'warned'")
    assert rolled[["check", "quote", "price_used"]].values.tolist() == [["override", 102, 100]] * 2


def test_a_late_override_that_is_withdrawn_leaves_nothing_to_restate(mill):
    number = override(mill, "set-price", "small", "--bond", "A", "--date", "2024-02-09", "--bid", 99)
    override(mill, "withdraw", "small", "--override", number, "--date", "2024-02-09")
    assert pending(mill) == []


def test_an_override_of_a_published_day_waits_for_a_restatement(mill):
    before = published(mill, "small")
    override(mill, "set-price", "small", "--bond", "A", "--date", "2024-02-09", "--bid", 99)
    assert published(mill, "small") == before
    mill("backfill", "small", "--to", "2024-02-15")
    assert price_move(mill, "2024-02-09") == pytest.approx(1, abs=1e-15)
    assert pending(mill) == [("overrides", "2024-02-09", "2024-02-15")]
    restate(mill, "small", "2024-02-09")
    assert price_move(mill, "2024-02-09") == pytest.approx(0.99, abs=1e-15)
    assert pending(mill) == []


@pytest.mark.parametrize("action", [("add-bond", "--bond", "C"), ("rebalance",)])
def test_a_bond_bought_at_an_event_enters_at_the_offer(mill, action):
    override(mill, action[0], "small", *action[1:], "--date", "2024-02-20")
    mill("backfill", "small", "--to", "2024-02-21")
    # A is 1.2 times C by index ratio. Both are bid at 100, and C is bought at 101.
    assert price_move(mill, "2024-02-21", "2024-02-20") == pytest.approx(220 / 221, abs=1e-15)
    assert set(mill.table("lists", "small", "--from", "2024-02-20").event) == {"event_rebalance"}
    mill("audit", "replay", "small", "--from", "2024-02-20")


def test_a_removal_that_is_approved_after_the_close_acts_at_the_next(mill):
    mill("backfill", "small", "--to", "2024-03-05")
    override(mill, "remove-bond", "small", "--bond", "A", "--date", "2024-03-05", "--until", "2024-03-20")
    mill("backfill", "small", "--to", "2024-03-28")
    members = mill.table("members", "small", "--index", "small", "--from", "2024-02-29")
    assert members.groupby("rebalance_date").bond_id.sum().to_dict() == {
        "2024-02-29": "AC",
        "2024-03-06": "C",
        "2024-03-28": "AC",
    }


def test_no_override_buys_a_bond_that_cannot_be_held(mill):
    override(mill, "add-bond", "small", "--bond", "B", "--date", "2024-02-20")
    assert "B cannot be held on 2024-02-20" in mill("backfill", "small", "--to", "2024-02-21").err
    assert set(mill.table("members", "small", "--index", "small", "--from", "2024-02-20").bond_id) == {"A"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("set-price --bond Z --date 2024-02-14 --bid 99", "Z is not among"),
        ("set-price --bond A --date 2024-02-17 --bid 99", "target is closed"),
        ("set-price --bond A --date 2024-02-14 --bid nan", "a price is positive"),
        ("set-price --bond A --date 2024-02-14 --bid 99 --ask 98", "at least its bid"),
        ("roll-price --bond A --date 2024-02-14 --until 2024-02-13", "before it starts"),
        ("remove-bond --bond A --date 2024-02-17 --until 2024-02-18", "first possible close, 2024-02-19"),
        ("accept-quote --bond A --date 2024-02-14", "none to accept"),
        ("withdraw --override 1 --date 2024-02-14", "no proposal 1"),
    ],
)
def test_an_override_that_could_not_act_is_refused(mill, arguments, cause):
    action, *terms = arguments.split()
    assert cause in mill.refusal("override", action, "small", *terms, "--reason", "A test.")
    assert mill.table("proposals").empty


@pytest.mark.parametrize(("until", "acts"), [("2024-02-12", False), ("2024-02-13", True)])
def test_a_late_removal_is_promised_a_close_only_if_it_lasts_until_then(mill, until, acts):
    terms = ("--bond", "A", "--date", "2024-02-09", "--until", until, "--reason", "A test.")
    said = mill("override", "remove-bond", "small", *terms).err
    assert "restate --from 2024-02-09" in said
    assert ("acts at the close of 2024-02-13" in said) is acts


def test_a_reason_is_needed_and_identity_is_not_the_environments(mill, monkeypatch):
    assert "Give a reason" in mill.refusal(
        "override", "rebalance", "small", "--date", "2024-02-20", "--reason", " "
    )
    number = mill("override", "rebalance", "small", "--date", "2024-02-20", "--reason", "A test.").out.strip()
    for variable in ("USER", "LOGNAME", "SUDO_USER"):
        monkeypatch.setenv(variable, "another")
    assert "another person must approve" in mill.refusal("approve", number)


def test_a_doubtful_day_is_held_until_it_is_given_a_reason(mill):
    message = mill.refusal("run", "small", "--date", "2024-02-13")
    assert "100.0% of the weight is on fallback prices" in message
    assert mill.table("levels", "small").date.max() == "2024-02-12"
    released = mill.as_user("bob")(
        "run", "small", "--date", "2024-02-13", "--reason", "The vendor confirms a bad print."
    )
    assert "although 100.0% of the weight" in released.err
    records = mill.table("audit", "log", "--kind", "hold", "--kind", "approval")
    assert records.kind.tolist() == ["hold", "approval"]
    assert (records.actor[1], records.reason[1]) == ("bob", "The vendor confirms a bad print.")
    mill("backfill", "small", "--to", "2024-02-14")
    assert "2024-02-14" in mill.table("audit", "log", "--kind", "concern").details.iloc[-1]


def test_a_backfill_does_not_publish_a_day_that_a_person_has_rejected(mill, tmp_path):
    mill.refusal("run", "small", "--date", "2024-02-13")
    workspace = Workspace(mill.home, actor=Actor("bob"))
    holds.reject(workspace, "small", holds.open_hold(workspace, "small").run_id, date(2024, 2, 13), "Wrong.")
    assert "bob rejected 2024-02-13" in mill.refusal("backfill", "small", "--to", "2024-02-15")
    assert mill.table("levels", "small").date.max() == "2024-02-12"
    mill("load", write_tables(tmp_path / "fix", prices=[{"date": "2024-02-13", "bond_id": "A", "bid": 100}]))
    mill("backfill", "small", "--to", "2024-02-15")


def test_a_rebalance_that_leaves_no_bond_is_held(mill):
    for bond in "AC":
        override(mill, "remove-bond", "small", "--bond", bond, "--date", "2024-02-29")
    mill("backfill", "small", "--to", "2024-02-28")
    assert "no bond is left in the index" in mill.refusal("run", "small", "--date", "2024-02-29")


def test_an_amount_is_pending_from_the_event_rebalance_that_read_it(mill, tmp_path):
    override(mill, "rebalance", "small", "--date", "2024-02-13")
    mill("backfill", "small", "--to", "2024-02-15")
    mill(
        "load",
        write_tables(tmp_path / "tap", amounts=[{"bond_id": "A", "date": "2024-02-09", "amount": 9e9}]),
    )
    assert pending(mill) == [("amounts", "2024-02-13", "2024-02-15")]


def test_a_rejection_sets_aside_only_what_it_saw_and_a_later_proposal_lists_all(mill, tmp_path):
    mill(
        "load", write_tables(tmp_path / "late", prices=[{"date": "2024-02-07", "bond_id": "A", "bid": 99.5}])
    )
    terms = ("--bond", "A", "--date", "2024-02-12", "--bid", 90, "--reason", "A test.")
    unseen = mill.as_user("ann")("override", "set-price", "small", *terms).out.strip()
    number, _ = propose_restatement(mill, "small", "2024-02-07")
    mill.as_user("bob")("reject", number, "--reason", "Not material.")
    assert "restate small --from 2024-02-12" in mill.as_user("bob")("approve", unseen).err
    assert pending(mill) == [("overrides", "2024-02-12", "2024-02-12")]

    number, _ = propose_restatement(mill, "small", "2024-02-07")
    shown = mill("proposals", number).out
    assert "Brings in: prices.csv (load 6, 1 row of prices), from 2024-02-07" in shown
    assert f"Brings in: override {unseen}: set price A bid 90" in shown
    assert "Doubtful:  2024-02-12: the level moves -9.9" in shown

    next(mill.home.glob(f"proposals/small/{shown.split('/')[-1].strip()}")).write_text("No impact.")
    assert "has changed since it was stored" in mill.as_user("bob").refusal("approve", number)
    assert mill.table("proposals").state.iloc[-1] == "awaiting"


@pytest.mark.parametrize("command", ["proposals", "challenge list", "audit log"])
def test_a_misspelt_rulebook_is_not_an_empty_list(mill, command):
    assert "No rulebook has the id 'smal'" in mill.refusal(*command.split(), "--rulebook", "smal")
    assert mill.table(*command.split(), "--rulebook", "veqtor").empty


def test_corrections_are_pending_from_the_first_day_that_would_read_them(mill, tmp_path):
    late = {
        "prices": [{"date": "2024-02-07", "bond_id": "A", "bid": 99.5}],
        "amounts": [{"bond_id": "A", "date": "2024-01-10", "amount": 3e9}],
        # Neither of these is late: no published cut-off follows the first, and nothing reads the second.
        "ratings": [{"entity": "France", "agency": "sp", "date": "2024-02-01", "rating": "A"}],
        "cpi": [{"series": "UKRPI", "month": "2023-11", "value": 300}],
    }
    mill("load", write_tables(tmp_path / "late", **late))
    assert sorted(pending(mill)) == [
        ("amounts", "2024-01-31", "2024-02-12"),
        ("prices", "2024-02-07", "2024-02-12"),
    ]
    mill("backfill", "small", "--to", "2024-02-15")
    restate(mill, "small", "2024-02-05")
    assert pending(mill) == [("amounts", "2024-01-31", "2024-02-15")]
    for user, left in (("Ann", 1), ("bob", 0)):
        number, _ = propose_restatement(mill, "small", "2024-01-31")
        mill.as_user(user)("reject", number, "--reason", "Not material.")
        assert len(pending(mill)) == left


def test_a_proposal_lapses_when_the_code_changes_or_another_is_published(mill, monkeypatch):
    number, _ = propose_restatement(mill, "small", "2024-02-07")
    with monkeypatch.context() as upgraded:
        upgraded.setitem(code_version(), "indexmill", "99")
        assert "lapsed, because the code has changed" in mill("proposals", number).out
        assert "proposal" not in set(mill.table("status").status)
        assert "Propose it again" in mill.as_user("bob").refusal("approve", number)
    assert "proposal" in set(mill.table("status").status)
    restate(mill, "small", "2024-02-09")
    assert "Propose it again" in mill.as_user("bob").refusal("approve", number)
    assert mill.table("proposals").state.tolist() == ["lapsed", "approved"]


def test_approval_publishes_what_was_proposed_and_no_later_load(mill, tmp_path):
    for name, bid in (("proposed", 99), ("later", 98)):
        mill(
            "load", write_tables(tmp_path / name, prices=[{"date": "2024-02-09", "bond_id": "A", "bid": bid}])
        )
        if name == "proposed":
            number, _ = propose_restatement(mill, "small", "2024-02-09")
    shutil.rmtree(mill.home / "staging")
    mill.as_user("bob")("approve", number)
    assert price_move(mill, "2024-02-09") == pytest.approx(0.99, abs=1e-15)
    # A third version that starts inside the second, and one that starts before both.
    for start, version in ((date(2024, 2, 12), 3), (date(2024, 2, 7), 4)):
        restate(mill, "small", start)
        assert f"version {version} of" in mill("audit", "replay", "small", "--from", "2024-02-12").out
    assert price_move(mill, "2024-02-09") == pytest.approx(0.98, abs=1e-15)


def test_a_challenge_is_open_until_it_is_answered(mill):
    number = mill(
        "challenge", "record", "small", "--date", "2024-02-09", "--bond", "A", "--reason", "=Low"
    ).out
    assert mill.table("challenge", "list")[["reason", "outcome"]].values.tolist() == [["'=Low", "open"]]
    mill("challenge", "answer", number.strip(), "--dismissed", "--reason", "Two sources agree.")
    assert mill.table("challenge", "list").outcome.tolist() == ["dismissed"]
    assert "was answered" in mill.refusal(
        "challenge", "answer", number.strip(), "--upheld", "--reason", "Again"
    )
    assert mill.table("audit", "log", "--mentions", "Two sources").kind.tolist() == ["challenge_answer"]
