"""Blends of published indices, worked by hand across the end of February."""

import shutil

import pytest

from indexmill.families.derived.family import Derived
from tests.governance.support import restate
from tests.pipeline_support import write_tables
from tests.released.support import unpacked
from tests.results.explain.support import assert_adds_up, explained
from tests.support import Mill

DAYS = ["2024-02-27", "2024-02-28", "2024-02-29", "2024-03-01", "2024-03-04"]
SERIES = {"A": [100, 102, 101, 103.02, 103.02], "B": [50, 50, 51, 51, 49.98]}
SIXTY_FORTY = "blend: {components: [{index: a, weight_percent: 60}, {index: b, weight_percent: 40}]}"
MARCH = 60 * 1.01 + 40 * 1.02
LEVELS = [100, 101.2, MARCH, MARCH * (0.6 * 1.02 + 0.4), MARCH * (0.6 * 1.02 + 0.4 * 0.98)]


def rulebook(mill, name, rules):
    (mill.home / "rulebooks").mkdir(exist_ok=True, parents=True)
    head = f"id: {name}\nfamily: derived\nbase_date: {DAYS[0]}\nbase_value: 100\ncalendar: target\n"
    (mill.home / f"rulebooks/{name}.yml").write_text(f"{head}{rules}\n")
    return name


def levels(mill, name):
    return mill.table("levels", name).level.tolist()


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """`a` is published to the last day, and `b` to the end of February."""
    folder = tmp_path_factory.mktemp("blends")
    mill = Mill(folder / "home")
    rows = [
        {"date": d, "series": n, "value": v} for n in SERIES for d, v in zip(DAYS, SERIES[n], strict=True)
    ]
    mill("load", write_tables(folder / "input", series=rows))
    for name, to in (("a", DAYS[-1]), ("b", DAYS[2])):
        rules = f"underlying: {{series: {name.upper()}}}\nleverage: {{factor: 1}}"
        mill("backfill", rulebook(mill, name, rules), "--to", to)
    return mill.home


@pytest.fixture
def mill(mill, original):
    shutil.copytree(original, mill.home)
    return mill


def test_it_waits_for_every_component_and_restores_its_weights_monthly(mill, tmp_path):
    assert (
        "not calculated from 2024-03-01"
        in mill("backfill", rulebook(mill, "mix", SIXTY_FORTY), "--to", DAYS[-1]).err
    )
    mill("backfill", "b", "--to", DAYS[-1])
    mill("backfill", "mix", "--to", DAYS[-1])
    assert levels(mill, "mix") == pytest.approx(LEVELS, rel=1e-13)
    weights = mill.table("show", "mix", "index_analytics").component_1_weight.tolist()
    assert weights[:3] == pytest.approx([0.6, 61.2 / 101.2, 0.6])
    assert explained(mill, "mix", DAYS[2])["parts"] == pytest.approx({"a": -0.6, "b": 0.8})
    assert_adds_up(mill.home, "mix")

    mill("load", write_tables(tmp_path / "late", series=[{"date": DAYS[1], "series": "B", "value": 50.5}]))
    restate(mill, "b", DAYS[1])
    assert "restatement of b" in mill("status", "mix").out
    mill("audit", "export", "mix", "--output", tmp_path / "pack.zip")
    shutil.unpack_archive(tmp_path / "pack.zip", tmp_path / "pack")
    assert Mill(tmp_path / "pack/workspace")("audit", "replay", "mix").out.count("identical") == 2


def test_a_loaded_series_is_a_component_and_new_weights_wait_for_the_rebalance(mill):
    rules = SIXTY_FORTY.replace("index: b", "series: B")
    change = rules.replace("60", "10").replace("40", "90")
    mill(
        "backfill",
        rulebook(mill, "mix", f"{rules}\nchanges: [{{effective: {DAYS[1]}, settings: {{{change}}}}}]"),
        "--to",
        DAYS[-1],
    )
    assert levels(mill, "mix")[:4] == pytest.approx([*LEVELS[:3], MARCH * (0.1 * 1.02 + 0.9)], rel=1e-13)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (SIXTY_FORTY.replace("40", "39.9"), "add up to 100, not 99.9"),
        (SIXTY_FORTY.replace("index: b", "index: a"), "each component once"),
        (SIXTY_FORTY.replace("index: b", "index: b, return_type: price"), "one return type"),
        (SIXTY_FORTY.replace("index: b", "index: mix"), "its own underlying"),
        (SIXTY_FORTY.replace("index: b", "index: c"), "follows c, which has published nothing"),
        (SIXTY_FORTY.replace("index: b", "index: b.ig"), "b publishes: b."),
        (f"{SIXTY_FORTY}\nunderlying: {{index: a}}", "a blend has no `underlying`"),
        ("decrement: {percent: 1}", "`underlying` is required"),
    ],
)
def test_mistakes(mill, rules, message):
    assert message in mill.refusal("backfill", rulebook(mill, "mix", rules), "--to", DAYS[2])


def test_indices_of_two_currencies_are_refused_unless_the_blend_has_published(tmp_path, monkeypatch):
    mill = unpacked(tmp_path)

    def blend(name, *parts):
        components = ", ".join(f"{{index: {part}, weight_percent: 50}}" for part in parts)
        return rulebook(mill, name, f"blend: {{components: [{components}]}}")

    # A series is in the currency of what it follows, unless it converts that.
    mill("backfill", blend("euros", "frozen_covered", "frozen_linkers"), "--to", DAYS[0])
    mill("backfill", blend("dollars", "frozen_derived", "frozen_floaters"), "--to", DAYS[0])
    mixed, words = blend("mixed", "euros", "frozen_floaters"), "euros is in EUR, frozen_floaters is in USD"
    assert words in mill.refusal("backfill", mixed, "--to", DAYS[0])

    with monkeypatch.context() as unchecked:
        unchecked.setattr(Derived, "currency", lambda *_: None)
        mill("backfill", mixed, "--to", DAYS[0])
    mill("backfill", "euros", "--to", DAYS[1])
    assert words in mill("backfill", mixed, "--to", DAYS[1]).err
    assert len(levels(mill, mixed)) == 2
