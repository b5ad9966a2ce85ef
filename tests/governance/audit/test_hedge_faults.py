"""A hedge that release 0.1.0 got wrong is named in a replay, and mended by a restatement."""

import pytest

from indexmill.core.code import code_version
from indexmill.families.derived import calculation, formulas
from tests.families.derived.test_by_hand import DAYS, RULES, levels, load, rulebook
from tests.governance.support import restate


@pytest.mark.parametrize(
    ("fault", "without", "return_type", "day"),
    [
        ("hedge-rates-of-different-days", [("FORWARD", DAYS[2])], "total", DAYS[2]),
        ("hedge-of-an-excess-return", [], "excess", DAYS[0]),
    ],
)
def test_it_is_named_and_restated(mill, tmp_path, monkeypatch, fault, without, return_type, day):
    load(mill, tmp_path, without)
    for name in ("old", "new"):
        rulebook(mill, name, RULES["hedged"], f"{{series: UP, return_type: {return_type}}}")
    with monkeypatch.context() as released:
        released.setitem(code_version(), "indexmill", "0.1.0")
        released.setattr(calculation, "formula_for", lambda rules, _: formulas.Hedged(rules.hedge))
        released.setattr(calculation.DerivedCalculator, "_paired_forwards", lambda _, c, *__: c["forward"])
        mill("backfill", "old", "--to", DAYS[-1])
    mill("backfill", "new", "--to", DAYS[-1], "--reason", "A test.")
    assert levels(mill, "old") != levels(mill, "new")

    outcome = mill.attempt("audit", "replay", "old")
    assert outcome.status == 1 and outcome.out.count(", corrected in 0.2.0") == 1
    assert fault in outcome.out and f"indexmill restate old --from {day}" in outcome.out
    restate(mill, "old", day)
    assert levels(mill, "old") == levels(mill, "new")
