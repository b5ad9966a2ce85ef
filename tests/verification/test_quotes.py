from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pytest

from indexmill.core.arrays import as_days
from indexmill.engine.contract import QuoteLimits
from indexmill.verification.quotes import measure_quotes, verify_quotes
from indexmill.verification.validator import Expectation, Validator

START = date(2024, 1, 1)
LIMITS = QuoteLimits(1, 400, max_spread_percent=2, max_move_percent=5, peer_names=["all"], peer_multiple=2)
SCHEMA = pa.schema({"date": pa.date32(), "bond_id": "string", "bid": "float64", "ask": "float64"})


def verify(paths, days=slice(None), state=None, validator=None, is_first_edition=False, **limits):
    """`paths` maps a bond to its daily quotes: a bid, a (bid, ask) pair or None."""
    rows = [
        dict(
            zip(
                SCHEMA.names,
                (START + timedelta(day), bond, *(q if isinstance(q, tuple) else (q, None))),
                strict=True,
            )
        )
        for bond, path in paths.items()
        for day, q in list(enumerate(path))[days]
        if q is not None
    ]

    def limits_of(on, columns):
        return replace(LIMITS, peer_group=np.zeros(len(on), np.int64), **limits)

    loaded = pa.Table.from_pylist(rows, SCHEMA)
    ids = pa.array(sorted(paths))
    measured = measure_quotes(ids, loaded, limits_of, is_first_edition=is_first_edition)
    return verify_quotes(validator or Validator(), ids, measured, state or {})


def verdicts(verified):
    return [((r["date"] - START).days, r["bond_id"], r["check"]) for r in verified.findings.to_pylist()]


def used(verified, count):
    return verified.prices.at(as_days(START) + np.arange(count), np.array(0)).bid.tolist()


@pytest.mark.parametrize(
    ("quote", "check"),
    [
        (0, "bounds"),
        (-3, "bounds"),
        (1000, "bounds"),
        ((100, 401), "bounds"),
        ((101, 100), "crossed"),
        ((100, 102.01), "spread"),
        (50, "move"),
    ],
)
def test_a_bad_quote_falls_back_to_the_last_good_one(quote, check):
    verified = verify({"A": [99, quote, 100]})
    assert verdicts(verified) == [(1, "A", check)]
    assert used(verified, 3) == [99, 99, 100]
    assert verified.findings["price_used"].to_pylist() == [99]


def test_quotes_at_their_limits_pass():
    assert verdicts(verify({"A": [(100, 102), (104.99, 104.99)], "B": [400, 400], "C": [1, 1]})) == []


def test_bid_and_ask_travel_together_and_the_bid_stands_in_for_no_ask():
    quotes = verify({"A": [(99, 99.5), (101, 100), 100]}).prices.at(
        as_days(START) + np.arange(3), np.array(0)
    )
    assert quotes.ask.tolist() == [99.5, 99.5, 100]


def test_a_jump_that_the_next_quote_confirms_is_accepted_from_then_on():
    assert used(verify({"A": [100, 70, 71, 70.5]}), 4) == [100, 100, 71, 70.5]


@pytest.mark.parametrize(
    ("path", "prices"),
    [
        ([104, 42, 36, 31, 27, 23], [104, 104, 36, 31, 27, 23]),
        ([104, 42, 41, 33], [104, 104, 41, 33]),
        ([104, 42, 50, 49], [104, 104, 50, 49]),
        ([60, 75, 84, 95], [60, 60, 84, 95]),
        # A slip of a decimal place continues nothing, and nor does a return most of the way.
        ([104, 42, 36, 3.5, 35], [104, 104, 36, 36, 35]),
        ([104, 42, 90, 104], [104, 104, 104, 104]),
    ],
)
def test_a_continuing_move_is_booked_with_a_finding(path, prices):
    verified = verify({"A": path})
    assert used(verified, len(path)) == prices
    booked = [day for day in range(1, len(path)) if abs(prices[day] / prices[day - 1] - 1) > 0.05]
    assert [day for day, _, check in verdicts(verified) if check == "confirmed"] == booked


def test_a_copy_confirms_nothing():
    assert used(verify({"A": [104, 84.15, 84.15, 103.8]}), 4) == [104, 104, 104, 103.8]
    assert used(verify({"A": [104, 84.15, 84.15, 84.2]}), 4) == [104, 104, 104, 84.2]


def test_a_run_of_the_first_release_keeps_its_checks_and_a_new_one_carries_on_from_it():
    assert used(verify({"A": [104, 84, 84, 104]}, is_first_edition=True), 4) == [104, 104, 84, 84]
    paths = {"A": [104, 42, 36]}
    state = verify(paths, slice(2), is_first_edition=True).state
    state["last_quotes"] = state["last_quotes"].drop_columns(["trend", "first_choice"])
    assert used(verify(paths, slice(2, None), state), 3)[-1] == 36


@pytest.mark.parametrize(("bid", "passes"), [(105, True), (105.01, False), (95.01, True), (94.99, False)])
def test_the_limit_on_a_move(bid, passes):
    assert (verdicts(verify({"A": [100, bid - 1e-9]})) == []) == passes


@pytest.mark.parametrize(("multiple", "bid", "passes"), [(2, 87.1, True), (2, 86.9, False), (3, 86.9, True)])
def test_peers_explain_a_multiple_of_their_median_move(multiple, bid, passes):
    """The median falls 4%. Twice that, and the limit of 5%, make 13%."""
    paths = {bond: [100, 96] for bond in "BCD"} | {"A": [100, bid]}
    assert (verdicts(verify(paths, peer_multiple=multiple)) == []) == passes


@pytest.mark.parametrize(("min_peers", "rejected"), [(4, 0), (5, 4)])
def test_too_few_peers_explain_nothing(min_peers, rejected):
    assert len(verdicts(verify({bond: [100, 90] for bond in "ABCD"}, min_peers=min_peers))) == rejected


def test_a_spike_does_not_vouch_for_a_later_one():
    assert used(verify({"A": [100, 50, 100, 50, 200, 101]}), 6) == [100, 100, 100, 100, 100, 101]


def test_a_market_wide_move_is_no_error_even_for_a_bond_that_missed_it():
    paths = {bond: [100, 90, 90] for bond in "ABC"} | {"D": [100, None, 89], "E": [100, 110, 90]}
    assert verdicts(verify(paths)) == [(1, "E", "move")]


def test_a_move_only_warns_where_moves_are_not_rejected():
    verified = verify({"VIX": [17, 37, 36]}, rejects_moves=False)
    assert verified.findings["action"].to_pylist() == ["warned"]
    assert used(verified, 3) == [17, 37, 36]


def test_the_fallback_follows_great_expectations_verdict_and_nothing_else():
    class Lenient(Validator):
        def failures(self, *arguments):
            return [rows[:0] for rows in super().failures(*arguments)]

    assert used(verify({"A": [100, 50, (101, 100)]}, validator=Lenient()), 3) == [100, 50, 101]


def test_great_expectations_fails_a_value_that_is_not_a_number():
    validator = Validator()
    (failed,) = validator.failures(
        "any", {"x": np.array([1, np.nan, 3, 2])}, [Expectation("x", "", "x", None, 2)]
    )
    assert failed.tolist() == [1, 2]
    assert [(r["element_count"], r["unexpected_count"]) for r in validator.results] == [(4, 2)]


@pytest.mark.parametrize("seed", range(4))
def test_verdicts_are_causal_and_the_same_for_any_split(seed):
    random = np.random.default_rng(seed)
    bids = 100 * np.cumprod(1 + random.normal(0, 0.02, (7, 20)) + random.normal(0, 0.03, 20), axis=1)
    bids *= random.choice([1, 0.5, 10], bids.shape, p=[0.85, 0.1, 0.05])
    paths = {f"B{n}": [None if random.random() < 0.2 else bid for bid in row] for n, row in enumerate(bids)}
    whole, split = verify(paths), random.integers(2, 18)
    early = verify(paths, slice(split))
    late = verify(paths, slice(split, None), early.state)
    assert len(whole.findings) > 5
    assert pa.concat_tables([early.findings, late.findings]).equals(whole.findings)
    assert late.state == whole.state
