# %% [markdown]
# # An index from DataFrames
#
# Six synthetic euro bonds, one of which is downgraded in February. No figure here is real.

# %%
import tempfile

import numpy as np
import pandas as pd

import indexmill

workspace = indexmill.Workspace(tempfile.mkdtemp(prefix="indexmill-notebook-"))

# %% [markdown]
# ## Load
#
# Each frame's columns say which table it is. The prices are wide: a row for each day, a column for each bond.

# %%
ids = [f"SYN{letter}" for letter in "ABCDEF"]
bonds = pd.DataFrame(
    {
        "bond_id": ids,
        "issuer": [f"Company {name[-1]}" for name in ids],
        "issuer_type": "corporate",
        "country": "DE",
        "currency": "EUR",
        "coupon_type": "fixed",
        "coupon": [2.5, 3.0, 3.25, 3.5, 4.0, 4.5],
        "frequency": 1,
        "day_count": "ACT/ACT",
        "accrual_start": "2022-06-15",
        "first_settlement": "2022-06-15",
        "maturity": [f"{year}-06-15" for year in range(2027, 2033)],
    }
)
amounts = pd.DataFrame({"bond_id": ids, "date": "2022-06-15", "amount": 750e6})
ratings = pd.DataFrame({"entity": ids, "agency": "sp", "date": "2022-06-15", "rating": "BBB"})
downgrade = pd.DataFrame([{"entity": "SYNF", "agency": "sp", "date": "2024-02-12", "rating": "BB"}])

days = pd.bdate_range("2024-01-31", "2024-03-15")
rng = np.random.default_rng(1)
moves = rng.normal(0, 0.15, (len(days), 1)) + rng.normal(0, 0.03, (len(days), len(ids)))
prices = pd.DataFrame(100 + moves.cumsum(axis=0), index=days, columns=ids).round(3)

workspace.load(bonds, amounts, pd.concat([ratings, downgrade]))
workspace.load(prices, table="prices")

# %% [markdown]
# ## Backfill

# %%
rulebook = {
    "id": "euro_companies",
    "family": "general",
    "base_date": "2024-01-31",
    "base_value": 100,
    "calendar": "target",
    "currency": "EUR",
    "selection": {"worst_rating_notch": 10},
}
print("Published to", workspace.backfill(rulebook, to="2024-03-15"))

# %% [markdown]
# ## Plot

# %%
levels = workspace.levels(rulebook).pivot(index="date", columns="return_type", values="level")
chart = levels.plot(title="Euro companies (synthetic)", ylabel="level")

# %% [markdown]
# ## Why did a bond leave?

# %%
lists = workspace.lists(rulebook)
leaver = lists.query("event == 'rebalance' and change == 'leaves'").iloc[0]
why = workspace.explain(rulebook, leaver.date + pd.offsets.BDay(), bond=leaver.bond_id)
print(why.query("section == 'summary'").note.item())
print(why.query("section == 'rule' and passes == 'false'")[["list_date", "name", "number", "limit", "note"]])
