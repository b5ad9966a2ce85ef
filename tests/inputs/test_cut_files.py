import hashlib
import random

import pytest

from indexmill.core.errors import InvalidInput
from indexmill.inputs.inbox import SETTLE_VARIABLE, Inbox
from indexmill.inputs.reading import read_rows


def prices(*bids, day="2024-01-31"):
    return "date,bond_id,bid\n" + "\n".join(f"{day},B{n},{bid}" for n, bid in enumerate(bids))


@pytest.fixture
def verdict(write):
    def verdict(text, name="prices.csv"):
        warnings = []
        try:
            read_rows(write(name, text), on_read=lambda notes: warnings.extend(notes.texts(warnings=True)))
        except InvalidInput as error:
            assert "cut short" in str(error)
            return "refused"
        return "warned" if warnings else "loaded"

    return verdict


@pytest.mark.parametrize(
    ("bids", "expected"),
    [
        (("99.50", "101.25", "98.75", "100.2"), "refused"),
        (("99.50", "101.25", "98.75", "10"), "refused"),
        (("99.5", "101."), "refused"),
        (("99.5", "101.25", "98.125", "10"), "warned"),
        (("99", "101", "102", "10"), "warned"),
        (("99.50", "101.25", "98.75", ""), "warned"),
        (("99.50", "101.25", "98.75", "35.00"), "loaded"),
        (("99.50", "101.25", "98.75", '"100"'), "loaded"),
        (("99.50", "101.25", "98.75", "100\n"), "loaded"),
        (("99.50", "101.25", "98.75", "97.10\nSource: a vendor"), "loaded"),
        (("99.5",), "loaded"),
    ],
)
def test_the_last_cell_is_judged_by_those_above(verdict, bids, expected):
    assert verdict(prices(*bids)) == expected


def test_amounts_dates_and_words_can_be_cut_too(verdict):
    amounts = "bond_id,date,amount\n" + "".join(f"B{n},2024-01-05,{n}00000000\n" for n in range(3, 8))
    assert [verdict(amounts[:-n], "amounts.csv") for n in (1, 2, 4)] == ["loaded", "warned", "refused"]
    dated = "bond_id,bid,date\n" + "".join(f"B{n},99,2024-01-25\n" for n in range(4))
    assert [verdict(dated[:-n]) for n in (1, 2)] == ["loaded", "refused"]
    ratings = "entity,agency,date,rating\nA,sp,2024-01-05,BBB-\nB,sp,2024-01-05,BB"
    assert verdict(ratings, "ratings.csv") == "warned"


@pytest.mark.parametrize("spell", ["{:.3f}".format, lambda bid: repr(round(bid, 3)), repr])
def test_no_sound_file_is_refused_and_no_cut_that_matters_is_silent(verdict, spell):
    draw = random.Random(7)
    for _ in range(10):
        bids = [spell(draw.uniform(85, 115)) for _ in range(draw.choice([5, 40]))]
        assert verdict(prices(*bids)) != "refused"
        for kept in range(1, min(5, len(bids[-1]))):
            assert verdict(prices(*bids[:-1], bids[-1][:kept])) != "loaded"


def test_the_inbox_goes_by_the_senders_habit_and_by_checksums(workspace, monkeypatch):
    monkeypatch.setenv(SETTLE_VARIABLE, "0")
    inbox = Inbox(workspace)
    inbox.folder.mkdir(parents=True)

    def is_rejected(name, day, ending):
        (inbox.folder / f"{name}_{day}.csv").write_text(prices("99.5", "101.25", "98.125", ending, day=day))
        return bool(inbox.sweep(lambda rejection: None))

    assert not is_rejected("prices", "2024-01-29", "100.25\n")
    assert not is_rejected("prices_other", "2024-01-30", "100")
    assert is_rejected("prices", "2024-01-30", "10")
    whole = prices("99.5", "101.25", "98.125", "100", day="2024-01-31")
    (inbox.folder / "prices_2024-01-31.csv.sha256").write_text(hashlib.sha256(whole.encode()).hexdigest())
    assert not is_rejected("prices", "2024-01-31", "100")
