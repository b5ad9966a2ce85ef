"""What replay says when a run of release 0.1.0 comes out otherwise."""

import sys
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from indexmill.governance.audit import faults
from indexmill.governance.audit.faults import Fault
from indexmill.pipeline.runs.staging import Staging

NIGHT = ("audit", "replay", "frozen_derived", "--from", "2024-03-01")
FAULT = Fault("last-bit", "0.2.0", "Levels were rounded.", lambda context: True)


def one_bit_off(table):
    name = next(field.name for field in table.schema if pa.types.is_floating(field.type))
    values = table[name].to_numpy().copy()
    values[-1:].view(np.int64)[0] ^= 1
    return table.set_column(table.column_names.index(name), name, pa.array(values))


def calculate_one_bit_off(monkeypatch, prefix):
    add = Staging.add_result

    def changed(self, dataset, table, *days):
        add(self, dataset, one_bit_off(table) if dataset.startswith(prefix) else table, *days)

    monkeypatch.setattr(Staging, "add_result", changed)


def declare(monkeypatch, *declared):
    monkeypatch.setattr(faults, "corrected_faults", lambda: declared)


@pytest.mark.parametrize("dataset", ["levels", "state.calculate"])
def test_one_changed_bit_fails_the_replay_and_no_fault_excuses_it(released, monkeypatch, dataset):
    declare(monkeypatch, FAULT)
    assert released(*NIGHT).out.endswith(": identical\n")
    path = min(released.home.glob(f"results/frozen_derived/2024-03-01-*/{dataset}*"))
    pq.write_table(one_bit_off(pq.read_table(path)), path)

    outcome = released.attempt(*NIGHT)
    assert outcome.status == 1
    assert f": {dataset}" in outcome.out and "on 2024-03-01 was" in outcome.out
    assert FAULT.name not in outcome.out


def test_replay_names_the_correction_its_days_and_the_way_to_restate(released, monkeypatch):
    calculate_one_bit_off(monkeypatch, "levels")
    declare(monkeypatch, FAULT)
    outcome = released.attempt(*NIGHT)
    assert outcome.status == 1
    assert (
        "last-bit, corrected in 0.2.0: Levels were rounded. It changes levels on 2024-03-01." in outcome.out
    )
    assert "indexmill restate frozen_derived --from 2024-03-01" in outcome.out


@pytest.mark.parametrize(
    "unrelated",
    [
        replace(FAULT, bears_on=lambda context: context.run.rulebook_id == "another"),
        replace(FAULT, corrected_in="0.1.0"),
        replace(FAULT, datasets=("index_analytics", "levels:index_id")),
    ],
)
def test_a_fault_that_does_not_bear_on_a_difference_is_not_named(released, monkeypatch, unrelated):
    calculate_one_bit_off(monkeypatch, "levels")
    declare(monkeypatch, unrelated)
    outcome = released.attempt(*NIGHT)
    assert outcome.status == 1
    assert FAULT.name not in outcome.out


def test_what_a_fault_leaves_unexplained_is_said(released, monkeypatch):
    calculate_one_bit_off(monkeypatch, ("levels", "state.calculate"))
    declare(monkeypatch, replace(FAULT, datasets=("levels:level",)))
    out = released.attempt(*NIGHT).out
    assert FAULT.name in out and "No corrected fault accounts for the difference in state.calculate" in out
    assert "restate" not in out


def test_a_fault_is_found_by_being_in_the_package(tmp_path, monkeypatch):
    (tmp_path / "made_up.py").write_text(
        f"from {faults.__name__} import Fault\nONE = Fault('made-up', '0.2.0', 'It was wrong.', bool)\n"
    )
    monkeypatch.setattr(faults, "__path__", [*faults.__path__, str(tmp_path)])
    names = [fault.name for fault in faults.corrected_faults.__wrapped__()]
    del sys.modules[f"{faults.__name__}.made_up"]
    assert "made-up" in names
    assert len(names) == len(set(names))
