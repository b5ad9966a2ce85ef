DAY = "2024-02-01"
# In the small market A has an index ratio of 1.2 and B one of 0.8. Both accrue for three days.
VALUE_BEFORE = 100 * 1.2 + (100 + 3.66 * 359 / 365) * 0.8
ACCRUAL = 0.03 * 1.2 + 3.66 * 3 / 365 * 0.8


def level_with(a, b):
    """The total return level of 1 February, by hand."""
    return 100 * (1 + (ACCRUAL + (a - 100) * 1.2 + (b - 100) * 0.8) / VALUE_BEFORE)


def prices_file(mill, day=DAY, **bids):
    path = mill.home.parent / f"prices_{day}_{'_'.join(map(str, bids.values()))}.csv"
    rows = [f"{day},{bond},{bid},{bid + 1}" for bond, bid in bids.items()]
    path.write_text("\n".join(["date,bond_id,bid,ask", *rows, ""]))
    return path


def headline(levels):
    return levels.query("index_id == 'small' and return_type == 'total'").level.iloc[-1]


def hold(mill, day=DAY, **bids):
    mill("load", prices_file(mill, day, **bids))
    assert "is held" in mill.refusal("run", "small", "--date", day)


def operate(mill, setting):
    """Add a line to the rulebook's `operations`."""
    with (mill.home / "rulebooks/small.yml").open("a") as file:
        file.write(f"  {setting}\n")
