import pandas as pd
import yaml

from tests.support import ROOT, shared


def test_tips_of_a_year_and_more_follow_bloombergs_index(mill, tmp_path):
    folder, path = shared("data/us_tips"), tmp_path / "us_tips.yml"
    rulebook = yaml.safe_load((ROOT / "docs/examples/us_tips.yml").read_text())
    rulebook["selection"]["min_months_to_maturity"] = 12
    path.write_text(yaml.safe_dump(rulebook | {"sub_indices": {"publish": []}}))
    mill("load", folder / "input")
    mill("backfill", path, "--to", "2020-12-31")

    levels = mill.table("levels", "us_tips").query("index_id == 'us_tips' and return_type == 'total'")
    ours = levels.groupby(levels.date.str[:7])["level"].last()
    published = pd.read_excel(folder / "expected/BCIT1T.xlsx", engine="calamine").dropna()
    theirs = published.set_index(pd.to_datetime(published.Date).dt.strftime("%Y-%m")).BCIT1T[ours.index]
    gaps = (ours / ours.iloc[0]) / (theirs / theirs.iloc[0]) - 1
    year_ends = gaps[gaps.index.str.endswith("-12")]
    assert len(year_ends) == 21
    assert year_ends.abs().max() <= 0.003
