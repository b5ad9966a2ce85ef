"""Each call gives what its command prints, on the synthetic workspace of release 0.1.0."""

import io
import warnings
from unittest.mock import Mock, patch

import pandas as pd
import pytest

import indexmill
from tests.released.support import unpacked

FEE = {
    "id": "fee",
    "family": "derived",
    "base_date": "2024-01-02",
    "base_value": 100,
    "calendar": "target",
    "underlying": {"series": "U"},
    "decrement": {"points": 365},
}
DAYS = pd.bdate_range("2024-01-02", periods=4)


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return unpacked(tmp_path_factory.mktemp("released"))


@pytest.mark.parametrize(
    ("call", "command"),
    [
        (lambda w: w.check("frozen_veqtor", "2024-03-05"), "check frozen_veqtor --to 2024-03-05"),
        (lambda w: w.lists("frozen_covered", first="2024-02-27"), "lists frozen_covered --from 2024-02-27"),
        (
            lambda w: w.explain("frozen_linkers.ig", "2024-03-01"),
            "explain frozen_linkers.ig --date 2024-03-01",
        ),
        (
            lambda w: w.explain("frozen_covered", "2024-02-15", bond="SYNCOV050"),
            "explain frozen_covered --date 2024-02-15 --bond SYNCOV050",
        ),
        (
            lambda w: w.calendar("frozen_rmbs", "2024-01-01", "2024-03-31"),
            "calendar frozen_rmbs --from 2024-01-01 --to 2024-03-31",
        ),
        (lambda w: w.analytics(2, "target"), "analytics --settlement-days 2 --calendar target"),
        (lambda w: w.proposals("frozen_general"), "proposals --rulebook frozen_general"),
        (lambda w: w.status("frozen_floaters").drop(columns="detail"), "status frozen_floaters"),
        (
            lambda w: w.ledger("approval", actor="ben").drop(columns="at"),
            "audit log --kind approval --actor ben",
        ),
    ],
    ids=lambda each: each.split()[0] if isinstance(each, str) else "",
)
@pytest.mark.filterwarnings("ignore::indexmill.IndexmillWarning")
def test_a_call_gives_what_its_command_prints(released, call, command):
    ours = pd.read_csv(io.StringIO(call(indexmill.Workspace(released.home)).to_csv(index=False)))
    printed = pd.read_csv(io.StringIO(released.attempt(*command.split(), "--format", "csv").out))
    assert len(ours) and len(printed.columns) - len(ours.columns) <= 1
    pd.testing.assert_frame_equal(ours, printed[ours.columns], check_dtype=False)


def test_the_ledger_is_a_view(released):
    workspace = indexmill.Workspace(released.home)
    with workspace.connect() as database:
        view = database.sql("from ledger order by seq").df()
        names = database.sql("select details ->> '$.load.name' from ledger where kind = 'load'").fetchall()
    records = workspace.ledger()
    assert view.hash.tolist() == records.hash.tolist()
    assert view["at"].tolist() == records["at"].dt.tz_localize(None).tolist()
    assert ("prices_synthetic.csv",) in names
    assert workspace.verify(view.hash[3]).head_hash.item() == view.hash.iloc[-1]


def series(*values):
    return pd.DataFrame({"date": DAYS[: len(values)], "series": "U", "value": values})


def as_user(workspace, name):
    with patch("pwd.getpwuid", return_value=Mock(pw_name=name)):
        return indexmill.Workspace(workspace.home)


@pytest.fixture
def workspace(tmp_path):
    """The underlying jumps by a tenth on the fourth day, which a night holds."""
    workspace = indexmill.Workspace(tmp_path / "home")
    workspace.load(series(200, 202, 204.02, 224.422))
    return workspace


def test_a_backfill_warns_of_a_day_that_a_night_would_hold_and_a_filter_undoes_nothing(workspace):
    with warnings.catch_warnings(), pytest.raises(indexmill.IndexmillWarning, match="2024-01-05"):
        warnings.simplefilter("error", indexmill.IndexmillWarning)
        workspace.backfill(FEE, DAYS[3])
    assert workspace.levels("fee").level.tolist() == pytest.approx([100, 100, 100, 109])


def test_a_held_day_is_tried_read_and_released(workspace):
    workspace.backfill(FEE, DAYS[2])
    with pytest.warns(indexmill.IndexmillWarning, match="would be held for 2024-01-05") as caught:
        assert workspace.dry_run(FEE, DAYS[3]).level.item() == pytest.approx(109)
    assert caught[0].filename == __file__
    assert workspace.dry_run(FEE, DAYS[3], prices=series(200, 202, 204.02, 204.02)).level.item() == 99

    with pytest.raises(indexmill.Refused, match="is held"):
        workspace.run(FEE, DAYS[3])
    assert workspace.levels(FEE, held=True).level.item() == pytest.approx(109)
    assert workspace.explain(FEE, DAYS[3], held=True).total.sum() == pytest.approx(9)
    assert "held" in set(workspace.status().status)
    with pytest.warns(indexmill.IndexmillWarning, match="is released"):
        workspace.run(FEE, DAYS[3], reason="It's confirmed")
    with workspace.connect() as database:
        assert database.sql("select reason from ledger where kind = 'approval'").fetchall() == [
            ("It's confirmed",)
        ]


@pytest.mark.filterwarnings("ignore::indexmill.IndexmillWarning")
def test_an_override_and_its_restatement_need_a_second_person(workspace, tmp_path):
    workspace.backfill(FEE, DAYS[2])
    number = workspace.override(FEE, "set-price", DAYS[2], bond="U", bid=202, reason="A bad print")
    with pytest.raises(indexmill.Refused):
        workspace.approve(number)
    as_user(workspace, "ben").approve(number)
    workspace.reject(workspace.restate(FEE, DAYS[1], reason="Too early").attrs["proposal"], reason="Again")
    impact = workspace.restate(FEE, DAYS[2], reason="A bad print")
    assert impact.impact_bps.item() == pytest.approx(-100)
    as_user(workspace, "ben").approve(impact.attrs["proposal"])

    assert workspace.levels(FEE).level.iloc[-1] == pytest.approx(99)
    assert workspace.proposals().state.tolist() == ["approved", "rejected", "approved"]
    replays = workspace.replay(FEE)
    assert (replays.version.tolist(), replays.is_identical.all()) == ([1, 2], True)
    assert workspace.export(FEE, tmp_path / "pack.zip").runs.item() == 2


def test_comparing_and_reconciling(workspace):
    workspace.backfill(FEE, DAYS[2])
    dearer = FEE | {"decrement": {"points": 730}}
    both = workspace.compare(FEE, dearer, last=DAYS[1], show="levels")
    assert both[["a_level", "b_level"]].iloc[-1].tolist() == pytest.approx([100, 99])

    theirs = pd.DataFrame({"date": DAYS[:3], "level": [100, 100, 100.05]})
    assert workspace.reconcile(FEE, theirs, tolerance_bps=6).breaks.sum() == 0
    with pytest.warns(indexmill.IndexmillWarning, match="diverges from 2024-01-04"):
        assert workspace.reconcile(FEE, theirs, show="breaks").date.tolist() == [DAYS[2]]


def test_a_changed_result_fails_verification_and_warns_in_a_replay(workspace):
    workspace.backfill(FEE, DAYS[2])
    (path,) = workspace.home.glob("results/fee/*/levels-*")
    pd.read_parquet(path).assign(level=1.0).to_parquet(path)
    with pytest.raises(indexmill.IndexmillError, match="has been changed"):
        workspace.verify()
    with pytest.warns(indexmill.IndexmillWarning, match="level on 2024-01-02 was 1.0"):
        assert not workspace.replay(FEE).is_identical.any()


def test_a_line_that_is_withdrawn_counts_no_more(workspace):
    wrong = workspace.load(series(200, 303, 204.02, 100)).load_id.item()
    assert workspace.withdraw(wrong, [2], reason="A typo").rows.item() == 1
    workspace.backfill(FEE, DAYS[2])
    assert workspace.levels(FEE).level.tolist() == pytest.approx([100, 100, 100])


def test_a_grave_breach_stops_a_backfill_until_there_is_a_reason(tmp_path):
    mill = unpacked(tmp_path)
    later = pd.read_csv(tmp_path / "later/series_synthetic.csv")
    workspace = indexmill.Workspace(mill.home)
    workspace.load(later.query("not (series == 'SPVXSP' and date == '2024-03-05')"))
    with pytest.raises(indexmill.Refused, match="SPVXSP"):
        workspace.backfill("frozen_veqtor", "2024-03-06")
    assert workspace.levels("frozen_veqtor").date.max() == pd.Timestamp("2024-03-04")
    with pytest.warns(indexmill.IndexmillWarning, match="2024-03-05"):
        assert str(workspace.backfill("frozen_veqtor", "2024-03-06", reason="No close")) == "2024-03-06"
