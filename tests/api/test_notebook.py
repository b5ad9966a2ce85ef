import runpy
import tempfile

import pytest

from tests.support import ROOT


@pytest.mark.filterwarnings("error::indexmill.IndexmillWarning")
def test_the_notebook_loads_backfills_plots_and_says_why_a_bond_left(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    names = runpy.run_path(str(ROOT / "docs/examples/notebook.py"))
    assert [len(line.get_xdata()) for line in names["chart"].lines] == [33, 33]
    assert (names["leaver"].bond_id, str(names["leaver"].date.date())) == ("SYNF", "2024-02-29")
    failed = names["why"].query("section == 'rule' and passes == 'false'")
    assert len(failed) == 1 and "rating" in failed.name.item()
    assert "Published to 2024-03-15" in capsys.readouterr().out
