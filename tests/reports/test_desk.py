"""The desk's pages and forms, without a server."""

import asyncio
import json
import re
from datetime import datetime

import pytest

from indexmill.core.errors import InvalidInput
from indexmill.governance.status import latest_day, report
from indexmill.orchestration.warm_desk import WarmDesk
from indexmill.reports.desk import Visitor, morning
from indexmill.reports.desk.forms import Forbidden, submit
from indexmill.reports.desk.pages import desk_page
from indexmill.reports.served import content_at
from indexmill.store.workspace import Workspace
from tests.runner.conftest import mill, published_to_january  # noqa: F401
from tests.runner.support import DAY, hold, operate, prices_file

# ruff: noqa: F811

OPERATOR = Visitor("ann", lambda _: True, lambda _: True, lambda _: True, "token")
VIEWER = Visitor("vic", lambda _: True, lambda _: False, lambda _: False, "token")
STRANGER = Visitor("sam", lambda _: False, lambda _: False, lambda _: False, "token")
CHOSEN = {
    "chosen-1": json.dumps(["small", DAY, "B"]),
    "action-1": "set_price",
    "bid-1": "99",
    "reason": "Seen",
}


def page(mill, path="", visitor=OPERATOR, at=f"{DAY}T12:00Z"):
    return desk_page(Workspace(mill.home), visitor, path, datetime.fromisoformat(at))


def test_the_page_follows_a_night_from_calm_to_late(mill):
    calm, waiting, late = (page(mill, at=f"{DAY}T{hour}:00Z") for hour in (12, 18, 23))
    assert "Nothing needs you" in calm and "1 published" in calm and "16 Feb 2024" in calm
    assert "Nothing needs you" in waiting and "prices_20240201.csv has not arrived" in waiting
    assert "One thing needs a person" in late and 'href="../dags/indexmill_small"' in late


def test_an_index_links_to_its_groups_dag_unless_it_keeps_other_hours(mill):
    for name, hour in {"one": 17, "two": 17, "apart": 19}.items():
        rules = f"{{id: {name}, extends: small, operations: {{group: euro, run_at: '{hour}:00'}}}}"
        (mill.home / f"rulebooks/{name}.yml").write_text(rules)
    dags = sorted(re.findall(r'href="../dags/(.*?)"', page(mill)))
    assert dags == ["indexmill.group.euro"] * 2 + ["indexmill_apart", "indexmill_small"]


def test_what_the_server_remembers_gives_way_to_an_edit_a_load_and_a_hold(mill):
    assert "Nothing needs you" in page(mill)
    mill("load", prices_file(mill, "2024-01-31", A=99))
    assert "would touch 2024-01-31" in page(mill)
    hold(mill, A=99.5)
    assert "Held because" in page(mill)
    rulebook = mill.home / "rulebooks/small.yml"
    sound = rulebook.read_text()
    rulebook.write_text(re.sub(r"base_value: .*|\Z", "base_value: 7", sound, count=1))
    assert "under other rules" in page(mill)
    rulebook.write_text(sound)
    assert "under other rules" not in page(mill)
    operate(mill, "approver: ann")
    assert "small.yml, line" in page(mill)


def test_a_server_reads_the_indices_before_its_first_visitor_comes(mill, monkeypatch):
    def read_ahead(*arguments, read=morning.read_ahead):
        read(*arguments)
        done.append(True)

    async def server(*_):
        while not done:
            await asyncio.sleep(0.01)

    done = []
    monkeypatch.setenv("INDEXMILL_HOME", str(mill.home))
    monkeypatch.setattr(morning, "read_ahead", read_ahead)
    asyncio.run(asyncio.wait_for(WarmDesk(server, pause=0)({"type": "lifespan"}, None, None), 120))
    monkeypatch.delattr(report, "find_rulebook")
    monkeypatch.delattr(latest_day, "close_of")
    assert "1 published" in page(mill)


def test_a_rejected_file_and_a_damaged_index_are_listed_as_text(mill):
    (mill.home / "inbox/rejected").mkdir()
    (mill.home / "inbox/rejected/<img src=x>.csv").touch()
    next(mill.home.glob("results/small/*/levels-*")).write_text("damaged")
    text = page(mill)
    assert "&lt;img src=x&gt;.csv" in text and "<img" not in text and "Its results cannot be read" in text


def test_the_checks_of_a_held_run_can_be_browsed_by_those_who_may_read_it(mill):
    hold(mill, A=100.5)
    (path,) = re.findall(r'href="../../(small/checks/.*?)"', page(mill, "_desk/held/small"))
    text = content_at(Workspace(mill.home), path, OPERATOR.may_read)
    assert "Not published" in text and "of the weight is on fallback prices" in text
    assert content_at(Workspace(mill.home), path, STRANGER.may_read) is None
    assert content_at(Workspace(mill.home), "small/checks/...html", OPERATOR.may_read) is None


def test_a_viewer_cannot_act_and_a_stranger_cannot_see(mill):
    hold(mill, A=100.5)
    workspace, held = Workspace(mill.home), "_desk/held/small"
    for path in ("", held):
        assert 'name="token"' in page(mill, path) and 'name="token"' not in page(mill, path, VIEWER)
    for path in ("_desk/overrides", held):
        with pytest.raises(Forbidden):
            submit(workspace, VIEWER, path, CHOSEN | {"answer": "approve"})
    assert "small" not in page(mill, "", STRANGER) + page(mill, "metrics", STRANGER)
    assert page(mill, held, STRANGER) is None and submit(workspace, STRANGER, held, {}) is None


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"bid-1": "99,5"}, "B in small: give the price to set as a number"),
        ({"action-1": "roll_price"}, "you gave the price 99"),
        ({"action-1": "remove_bond"}, "choose what to do with its price"),
        ({"reason": " "}, "Give a reason"),
        ({"chosen-1": "7"}, "Open the page again"),
    ],
)
def test_a_faulty_form_proposes_nothing_and_says_why(mill, fault, message):
    with pytest.raises(InvalidInput, match=message):
        submit(Workspace(mill.home), OPERATOR, "_desk/overrides", CHOSEN | fault)
    assert mill.table("proposals").empty
