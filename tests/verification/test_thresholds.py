"""Each control on each side of its limit. Each fault's size is worked by hand."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from indexmill.calendars import Calendars
from indexmill.core.arrays import as_days
from indexmill.engine.bond_limits import bond_quote_limits
from indexmill.engine.market import Market
from indexmill.rulebooks.controls import Controls
from indexmill.rulebooks.verification import PriceVerification
from tests.families.linkers import small_market
from tests.pipeline_support import write_tables
from tests.support import Mill
from tests.verification import market

# By setting: the family, a limit that the fault breaks, one that it does not, and the breach.
FAULTS = {
    # 9 of 12 bids stand still.
    "max_unchanged_percent": ("general", 74.9, 75, "2025-06-03", "resent"),
    # 3 of 12 are absent.
    "max_newly_missing_percent": ("general", 24.9, 25, "2025-06-05", "partial"),
    # The odds are capped at a million million.
    "max_dirty_price_odds": ("general", 1000, 1e12, "2025-06-09", "dirty"),
    # B01's second rejection, on the second business day after its last good quote.
    "max_rejected_days": ("general", 1, 2, "2025-06-13", "unconfirmed"),
    # A twelfth of the index, 2% apart.
    "max_effect_bps": ("general", 16, 17.5, "2025-06-17", "source_gap"),
    # From 100 to 30, confirmed.
    "max_price_factor": ("general", 3.3, 3.4, "2025-06-20", "scale"),
    # 70% of a twelfth.
    "max_daily_move_percent": ("general", 5.6, 6, "2025-06-20", "level_move"),
    "max_event_price_gap_percent": ("general", 11.8, 12, "2025-06-24", "event_price"),
    "max_amount_factor": ("general", 7.9, 8, "2025-06-25", "amount"),
    "max_amount_over_median": ("general", 19.9, 20, "2025-06-30", "amount"),
    "max_entrant_quote_age_days": ("general", 5, 6, "2025-06-30", "stale_entrant"),
    # 123 after 120.
    "max_cpi_move_percent": ("linkers", 2.49, 2.5, "2024-02-29", "cpi_move"),
    # 120 over a base of 150.
    "min_index_ratio": ("linkers", 0.81, 0.8, "2024-02-07", "cpi_base"),
    "max_rate_percent": ("derived", 7.9, 8, "2025-06-04", "rate_range"),
    "min_rate_percent": ("derived", -0.9, -1, "2025-06-11", "rate_range"),
    # From 1 to 0.025.
    "unit_error_factor": ("derived", 39, 40.1, "2025-06-18", "rate_unit"),
    "max_rate_move_points": ("derived", 7.9, 8, "2025-06-25", "rate_move"),
    "max_fx_move_percent": ("converted", 4.9, 5, "2025-06-12", "fx_move"),
    "min_days_between_remittances": ("rmbs", 9, 8, "2012-02-02", "remittance_repeated"),
    # Principal of 3, while the factor falls by 0.02.
    "max_excess_principal": ("rmbs", 0.99, 1, "2012-02-25", "remittance_principal"),
    # From 0.9 to 0.72.
    "max_writedown_percent": ("rmbs", 19.9, 20, "2012-03-25", "remittance_writedown"),
}


def general(mill, folder):
    bids, bonds = market.bids(), market.bonds()
    bids.loc["2025-06-03", market.IDS[:9]] = bids.loc["2025-06-02"]
    bids.loc["2025-06-05", market.IDS[:3]] = np.nan
    days_accrued = (9 - 10 + 30 * (6 - bonds.accrual_start.str[5:7].astype(int))) % 360
    bids.loc["2025-06-09"] += 0.01 * days_accrued.to_numpy()
    bids.loc[["2025-06-12", "2025-06-13"], "B01"] = 80
    bids.loc["2025-06-17", "B02"] = 100
    bids.loc["2025-06-19":, "B03"] -= 70
    bids.loc["2025-06-24", "B04"] = 100
    bids.loc["2025-06-24", "NEW"] = 100
    prices = market.as_rows(bids).assign(source="a")
    prices.loc[len(prices)] = ["2025-06-17", "B02", 102, "b"]
    bonds.loc[12] = bonds.loc[0].to_dict() | {
        "bond_id": "NEW",
        "issuer": "New",
        "first_settlement": "2025-06-10",
    }
    amounts = market.amounts()
    amounts.loc[12], amounts.loc[13] = ["B05", "2025-06-20", 4e9], ["NEW", "2025-06-10", 1e10]
    events = [{"bond_id": "B04", "date": "2025-06-24", "event": "call", "price": 112}]
    market.load(mill, folder, bonds=bonds, prices=prices, amounts=amounts, events=events)
    return market.RULEBOOK | {"verification": {"sources": ["a", "b"]}}, "2025-06-30"


def linkers(mill, folder):
    bonds = [
        bond | {"maturity": "2030-02-02"} if bond["bond_id"] == "B" else bond for bond in small_market.BONDS
    ]
    bonds[2] = bonds[2] | {"first_settlement": "2024-01-15", "accrual_start": "2024-01-15"}
    bonds[:3] = [bond | {"base_cpi": 150} for bond in bonds[:3]]
    cpi = [row | {"value": 123} if row["month"] >= "2024-01" else row for row in small_market.CPI]
    days = pd.bdate_range("2024-01-15", "2024-02-29").strftime("%Y-%m-%d")
    prices = [{"date": day, "bond_id": name, "bid": 100} for day in days for name in "ABCN"]
    amounts = [row | {"date": "2023-02-02"} for row in small_market.AMOUNTS]
    small_market.load(mill, folder, bonds=bonds, cpi=cpi, prices=prices, amounts=amounts)
    return {"extends": "eur_inflation_linked", "base_date": "2024-01-31"}, "2024-02-29"


def series(mill, folder):
    values = pd.DataFrame({"U": 100.0, "R": 1.0, "FX": 1.0}, pd.Index(market.DAYS, name="date"))
    values.loc["2025-06-03", "R"], values.loc["2025-06-10", "R"], values.loc["2025-06-17", "R"] = 8, -1, 0.025
    values.loc["2025-06-20":"2025-06-23", "R"], values.loc["2025-06-24", "R"] = 7.5, -0.5
    values.loc["2025-06-12":, "FX"] = 1.05
    mill("load", write_tables(folder / "input", series=values.reset_index()))
    base = {name: market.RULEBOOK[name] for name in ("base_date", "base_value", "calendar")}
    return base | {"family": "derived", "underlying": {"series": "U"}}


def derived(mill, folder):
    return series(mill, folder) | {"excess_return": {"cash": {"series": "R"}}}, "2025-06-30"


def converted(mill, folder):
    return series(mill, folder) | {"conversion": {"spot": "FX"}}, "2025-06-30"


def rmbs(mill, folder):
    terms = {"issuer_type": "trust", "country": "US", "currency": "USD", "coupon_type": "fixed", "coupon": 6}
    terms |= {"frequency": 12, "day_count": "30/360", "accrual_start": "2005-06-25", "maturity": "2037-06-25"}
    terms |= {
        "first_settlement": "2005-06-25",
        "features": "non_agency_rmbs",
        "sector": "prime",
        "vintage": 2005,
    }
    terms |= {"collateral_rate": "fixed", "seniority": "super_senior", "bond_id": "A", "issuer": "A"}
    reports = [
        ("2011-12-25", 2, 0.96),
        ("2012-01-25", 2, 0.94),
        ("2012-02-02", 2, 0.92),
        ("2012-02-25", 3, 0.9),
        ("2012-03-25", 0, 0.72),
    ]
    tables = {
        "bonds": [terms],
        "amounts": [{"bond_id": "A", "date": "2005-06-25", "amount": 1e8}],
        "prices": pd.DataFrame(
            {"date": pd.bdate_range("2011-12-01", "2012-03-26").date, "bond_id": "A", "bid": 80}
        ),
        "remittances": pd.DataFrame(reports, columns=["date", "principal", "factor"]).assign(
            bond_id="A", interest=0.5, coupon=6
        ),
    }
    mill("load", write_tables(folder / "input", **tables))
    return {"extends": "us_non_agency_rmbs"}, "2012-03-26"


@pytest.fixture(scope="module")
def breaches(tmp_path_factory):
    """By family: the days and checks of the breaches under the tight limits, and under the loose ones."""
    found = {}

    def of(family):
        if family not in found:
            folder = tmp_path_factory.mktemp(family)
            mill = Mill(folder / "home")
            rulebook, last_day = globals()[family](mill, folder)
            found[family] = []
            for side in (1, 2):
                controls = {name: fault[side] for name, fault in FAULTS.items() if fault[0] == family}
                name = market.write_rulebook(mill, f"side{side}", rulebook, controls=controls)
                mill("backfill", name, "--to", last_day, "--reason", "A test.")
                rows = mill.table("show", name, "breaches")
                found[family].append(list(zip(rows.date, rows.check, strict=True)))
        return found[family]

    return of


@pytest.mark.parametrize("setting", FAULTS)
def test_a_control_on_each_side_of_its_limit(breaches, setting):
    family, _, _, *breach = FAULTS[setting]
    tight, loose = breaches(family)
    assert tuple(breach) in tight
    assert tuple(breach) not in loose


def test_every_control_is_tested():
    """These two decide no breach. Their tests are with restatements and with misdated rows."""
    assert set(Controls.model_fields) - set(FAULTS) == {"materiality_bps", "max_quote_gap_days"}


def limits(**settings):
    """Of a German bond with 10 years to run, and a Greek one with 40, on 2024-01-01."""
    maturities = as_days("2024-01-01") + np.array([3652, 14610], "timedelta64[D]")
    terms = {"bond_id": ["A", "B"], "country": ["DE", "GR"], "maturity": maturities}
    terms |= {"currency": ["EUR"] * 2, "coupon_type": ["fixed"] * 2, "issuer": ["Germany", "Greece"]}
    bonds = pa.table(terms | dict.fromkeys(("known_on", "visible_on"), [date(2020, 1, 1)] * 2))
    known = Market(pa.array(["A", "B"]), {"bonds": bonds}, Calendars())
    return bond_quote_limits(PriceVerification(**settings), known, as_days(["2024-01-01"] * 2), np.arange(2))


def test_the_move_allowance_grows_with_each_year_up_to_thirty():
    found = limits(max_move_percent=2, max_move_percent_per_year=0.1).max_move_percent
    assert found == pytest.approx([2 + 0.1 * 3652 / 365.25, 5], abs=1e-12)


def test_a_class_has_its_own_spread_limit():
    assert limits(
        max_spread_percent=3, max_spread_percent_by_class={"GR": 8}
    ).max_spread_percent.tolist() == [3, 8]
    by_issuer = limits(spread_class="issuer", max_spread_percent_by_class={"Germany": 1})
    assert by_issuer.max_spread_percent.tolist() == [1, 5]


def test_the_settings_on_peers_and_sources_reach_the_checks():
    found = limits(
        peer_multiple=1.5, min_peers=7, sources=["a"], max_source_gap_percent=0.2, min_price=3, max_price=9
    )
    assert (found.peer_multiple, found.min_peers, found.sources, found.max_source_gap_percent) == (
        1.5,
        7,
        ["a"],
        0.2,
    )
    assert (found.min_price, found.max_price, found.peer_names) == (3, 9, ["EUR/DE/fixed", "EUR/GR/fixed"])
