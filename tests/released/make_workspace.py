"""Makes `workspace-0.1.0.tar.xz`: a synthetic workspace, stored by release 0.1.0 (commit e129f31).

It is written against that release, and is kept to show what the archive holds. To run it:

    git worktree add ../release e129f31
    PYTHONPATH=../release/plugins python tests/released/make_workspace.py

The archive has `home/`, the workspace; `later/`, files that it has not loaded yet; and `later_levels.csv`,
the levels that the release went on to publish from them.
"""

import io
import os
import shutil
import tarfile
import tempfile
from contextlib import redirect_stdout
from datetime import date
from importlib import import_module
from pathlib import Path
from unittest.mock import Mock, patch

import numpy as np
import pandas as pd
import yaml

from indexmill.cli.main import main

ARCHIVE = Path(__file__).resolve().with_name("workspace-0.1.0.tar.xz")
FAMILIES = ("covered", "derived", "floaters", "general", "linkers", "rmbs", "veqtor")
BACKFILLED, NIGHTS, LATER = "2024-02-28", ("2024-02-29", "2024-03-01"), "2024-04-02"


def indexmill(*arguments, user="ann", home="home", status=0):
    out = io.StringIO()
    with patch("pwd.getpwuid", return_value=Mock(pw_name=user)), redirect_stdout(out):
        try:
            main(["--home", home, *arguments])
        except SystemExit as ended:
            assert (ended.code or 0) == status, arguments
    return out.getvalue()


def approved(*arguments):
    indexmill(*arguments, "--reason", "A synthetic case")
    number = pd.read_csv(io.StringIO(indexmill("proposals", "--format", "csv"))).iloc[:, 0].max()
    indexmill("approve", str(number), user="ben")


def markets():
    """The demo's markets, with corporate actions and coupons moved into the first months of 2024."""
    tables, rulebooks = {}, {}
    for seed, family in enumerate(FAMILIES):
        generate = import_module(f"indexmill.demo.markets.{family}").generate
        market = generate(np.random.default_rng(seed), date(2023, 12, 1), date(2025, 12, 31))
        rulebooks[family] = market.rulebook | {"id": f"frozen_{family}"}
        for name, rows in market.tables.items():
            rows = rows.convert_dtypes().astype("string").reset_index(drop=True)
            tables[name, family] = rows[rows["date"] <= LATER] if "date" in rows else rows
    rulebooks["derived"]["underlying"] = {"index": "frozen_covered"}
    rulebooks["general_reinvested"] = rulebooks["general"] | {
        "id": "frozen_general_reinvested",
        "base_date": date(2023, 12, 31),
        "cash": "reinvested",
        "schedule": {"day": "last_calendar_day"},
        "settlement_days": 0,
    }

    def events(family, *rows):
        tables["events", family] = pd.DataFrame(rows, columns=["bond_id", "date", "event", "price", "factor"])

    events(
        "floaters",
        ("SYNFRN001", "2024-01-17", "sink", 100, 0.75),
        ("SYNFRN000", "2024-02-07", "call", 100, None),
        ("SYNFRN002", "2024-02-13", "flat", None, None),
    )
    events("covered", ("SYNCOV040", "2024-02-08", "call", 100.5, None))
    events("general", ("SYNGBP003", "2024-01-18", "call", 101, None))
    # The bonds that these events, the overrides and the restatement name must be members.
    tables["bonds", "general"].loc[:3, "issuer"] = "SYN Company 0"
    tables["amounts", "general"].loc[:3, "amount"] = "500000000"
    tables["amounts", "covered"].loc[[40, 50], "amount"] = "1500000000"
    covered = tables["bonds", "covered"]
    covered["ex_dividend_days"], covered["calendar"] = np.where(covered.index % 3, "0", "5"), "target"
    linkers = tables["bonds", "linkers"]
    for column in ("accrual_start", "first_settlement", "maturity"):
        is_moved = linkers["bond_id"].str.contains("2024|2027|2036") & (linkers["country"] != "FR")
        linkers.loc[is_moved, column] = linkers.loc[is_moved, column].str.replace("-09-01", "-02-15")
    return tables, rulebooks


def write(path, rows):
    Path(path).parent.mkdir(exist_ok=True)
    rows.to_csv(path, index=False)


def store():
    tables, rulebooks = markets()
    Path("home/rulebooks").mkdir(parents=True)
    for rules in rulebooks.values():
        Path(f"home/rulebooks/{rules['id']}.yml").write_text(yaml.safe_dump(rules, sort_keys=False))
    daily = {
        name: pd.concat([rows for (table, _), rows in tables.items() if table == name]).drop_duplicates()
        for name in ("prices", "series")
    }
    for (name, family), rows in tables.items():
        if name not in daily:
            write(f"history/{name}_synthetic_{family}.csv", rows)
    prices = daily["prices"]
    # The sterling file of the last night is cut short, and so is the floaters' file of the day after.
    is_lost = (prices["date"] == NIGHTS[1]) & prices["bond_id"].between("SYNGBP004", "SYNGBP999")
    daily["prices"] = prices[~is_lost]
    partial = prices[(prices["date"] == "2024-03-04") & prices["bond_id"].between("SYNFRN004", "SYNFRN009")]
    for name, rows in daily.items():
        write(f"history/{name}_synthetic.csv", rows[rows["date"] <= BACKFILLED])
        write(f"later/{name}_synthetic.csv", rows[rows["date"] > NIGHTS[1]])
        for night in NIGHTS:
            write(f"{night}/{name}_synthetic_{night}.csv", rows[rows["date"] == night])

    indexmill("load", "history")
    set_price = ("--bond", "SYNGBP001", "--date", "2024-01-10", "--bid", "101.5")
    approved("override", "set-price", "frozen_general", *set_price)
    approved("override", "remove-bond", "frozen_covered", "--bond", "SYNCOV050", "--date", "2024-02-14")
    for rules in rulebooks.values():
        indexmill("backfill", rules["id"], "--to", BACKFILLED)
    for night in NIGHTS:
        indexmill("load", night)
        for family in FAMILIES:
            if (family, night) == ("general", NIGHTS[1]):
                indexmill("run", "frozen_general", "--date", night, status=1)
                indexmill("run", "frozen_general", "--date", night, "--reason", "The vendor has no more")
            else:
                indexmill("run", f"frozen_{family}", "--date", night)

    wrong = prices[(prices["date"] == "2024-02-20") & (prices["bond_id"] == "SYNGBP002")]
    write("corrected/prices_synthetic.csv", wrong.assign(bid=(wrong["bid"].astype(float) - 0.25).round(3)))
    indexmill("load", "corrected")
    approved("restate", "frozen_general", "--from", "2024-02-20")

    write("partial/prices_synthetic.csv", partial)
    indexmill("load", "partial")
    indexmill("run", "frozen_floaters", "--date", "2024-03-04", status=1)
    indexmill("audit", "verify")

    shutil.copytree("home", "carried")
    indexmill("load", "later", home="carried")
    levels = []
    for rules in rulebooks.values():
        indexmill("backfill", rules["id"], "--to", LATER, home="carried")
        text = indexmill("levels", rules["id"], "--from", "2024-03-02", "--format", "csv", home="carried")
        levels.append(pd.read_csv(io.StringIO(text), dtype=str))
    pd.concat(levels).to_csv("later_levels.csv", index=False)


def without_owner(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return None if member.name.startswith("home/cache") else member


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        store()
        with tarfile.open(ARCHIVE, "w:xz") as archive:
            for name in ("home", "later", "later_levels.csv"):
                archive.add(name, filter=without_owner)
