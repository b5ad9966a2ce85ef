"""A program written against release 0.1.0 keeps working: things may be added, but none is taken away."""

import json
from pathlib import Path

import pytest

from indexmill.rulebooks.loading import validated
from indexmill.rulebooks.released import releases
from tests.released import surface

RELEASED = json.loads(Path(__file__).with_name("surface-0.1.0.json").read_text())


def required(parameters):
    return {name for name, is_required in parameters.items() if is_required}


def test_commands_and_flags():
    now = surface.commands()
    for command, parameters in RELEASED["commands"].items():
        assert set(parameters) <= set(now[command]), command
        assert required(now[command]) <= required(parameters), command


def test_rulebook_keys_and_their_choices(mill):
    now, released = surface.rulebook_keys(mill), RELEASED["rulebook_keys"]
    for key, was in released.items():
        assert was["required"] or not now[key]["required"], key
        # With no list of choices, a key has become free text.
        assert set(was.get("choices", [])) <= set(now[key].get("choices", was.get("choices", []))), key
    blocks = {key.rpartition(".")[0] for key in released}
    added = {key: each["required"] for key, each in now.items() if key not in released}
    assert not [key for key in required(added) if key.rpartition(".")[0] in blocks]


@pytest.mark.parametrize(
    "rulebook", next(releases())["shipped"].values(), ids=lambda rulebook: rulebook["id"]
)
def test_a_pinned_rulebook_is_read_as_it_was(rulebook):
    def assert_kept(was, now):
        if not isinstance(was, dict):
            assert now == was
        for key in was if isinstance(was, dict) else ():
            assert_kept(was[key], now[key])

    assert_kept(rulebook, validated(rulebook).model_dump(mode="json"))


def test_the_python_api():
    now = surface.python_api()
    for name, parameters in RELEASED["python"].items():
        by_place = [each for each in parameters if each[1] != "KEYWORD_ONLY"]
        assert now[name][: len(by_place)] == by_place, name
        assert all(each in now[name] for each in parameters), name
        assert all(default != "required" for *_, default in (p for p in now[name] if p not in parameters)), (
            name
        )


def test_printed_columns(released):
    now = surface.printed_columns(released)
    for command, columns in RELEASED["columns"].items():
        assert [name for name in now[command] if name in columns] == columns, command
