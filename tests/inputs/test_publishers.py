"""The files written here are synthetic, in the publishers' layouts."""

import shutil
from datetime import date

import pyarrow.compute as pc
import pytest

from indexmill.calendars import Calendars
from indexmill.calendars.vx_expiry import vx_expiry
from indexmill.inputs.loading import load_files
from indexmill.inputs.mapping import read_mapping
from indexmill.inputs.reading import read_rows
from indexmill.results.reconciliation.their_files import CONSTITUENTS, LEVELS
from tests.support import ROOT, shared

DAY = date(2024, 2, 1)


@pytest.mark.parametrize(
    ("month", "expiry"), [("2024-06", "2024-06-18"), ("2024-01", "2024-01-17"), ("2022-03", "2022-03-15")]
)
def test_vx_expiry_moves_back_over_holidays(month, expiry):
    assert str(vx_expiry(month, Calendars()["nyse"])) == expiry


@pytest.mark.parametrize(
    ("name", "text", "series"),
    [
        ("VIX_History.csv", "DATE,OPEN,HIGH,LOW,CLOSE\n02/01/2024,1,2,3,4.5\n", "VIX"),
        ("^GSPC (2).csv", "Date,Open,High,Low,Close,Adj Close,Volume\n2024-02-01,1,2,3,4.5,5,0\n", "SPX"),
        (
            "GSPC_daily (2).csv",
            "Price,Close,High,Low,Open\nTicker,X,X,X,X\nDate,,,,\n2024-02-01,4.5,1,2,3\n",
            "SPX",
        ),
        ("x.csv", "DATE,DTB3\n2024-01-31,.\n2024-02-01,4.5\n", "USD_TBILL_3M"),
        ("x.csv", "Effective Date,Rate Type,Rate (%),SOFR Index\n02/01/2024,SOFRAI,,4.5\n,,,\n", "SOFRINDEX"),
    ],
)
def test_series(read, name, text, series):
    rows = read(name, text)
    assert (rows["date"], rows["series"], rows["value"]) == ([DAY], [series], [4.5])


@pytest.mark.parametrize("name", ["SPX_TR.csv", "VIX-3M.csv", "VIX futures.csv"])
def test_a_name_that_only_starts_like_a_known_series(refusal, name):
    assert "--set series=" in refusal(name, "Date,Open,High,Low,Close\n2024-02-01,1,2,3,4.5\n")


@pytest.mark.parametrize(
    ("text", "series", "base_year"),
    [
        ("Title,RPI\nCDID,CHAW\nUnit,Index\n2024,1\n2024 Q1,2\n2024 FEB,104.5\n", "UKRPI", None),
        ("observation_date,CPIAUCNS\n2024-02-01,104.5\n", "USCPI", None),
        (
            "DATAFLOW,unit,coicop18,geo,TIME_PERIOD,OBS_VALUE\n"
            "X,I25,TOT_X_TBC,EA,2024-02,104.5\nX,RCH_A,TOT_X_TBC,EA,2024-02,2\n",
            "HICPXT",
            2025,
        ),
        (
            "unit,coicop,geo,TIME_PERIOD,OBS_VALUE\n"
            '"I15:Index, 2015=100",TOT_X_TBC:Without tobacco,FR:France,2024-02,104.5\n',
            "TOT_X_TBC_FR",
            2015,
        ),
        (
            "freq,unit,coicop18,geo\\TIME_PERIOD\t2024-01 \t2024-02 \n"
            "M,I25,TOT_X_TBC,EA\t: \t104.5 d\nM,RCH_A,TOT_X_TBC,EA\t2.8 \t2.6 \n",
            "HICPXT",
            2025,
        ),
    ],
)
def test_price_indices(read, text, series, base_year):
    rows = read("x.csv", text)
    assert [rows[n] for n in ("series", "month", "value", "base_year")] == [
        [series],
        [DAY],
        [104.5],
        [base_year],
    ]


def test_eurostat_estimates_warn_and_labels_are_refused(mill, write, refusal):
    text = "unit,coicop18,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\nI25,TOT_X_TBC,EA,2024-02,104.5,e\n"
    assert "line 2: Eurostat flags it as an estimate" in mill("load", write("x.csv", text)).err
    assert "with codes" in refusal("x.csv", text.replace("I25", '"Index, 2025=100"'))


def test_vx_settlements(mill, read, write):
    text = (
        "A disclaimer, with a comma.\nTrade Date,Futures,Settle\n03/23/2007,K (May 07),135.7\n"
        "03/26/2007,K (May 07),13.6,\n03/27/2007,K (May 07),0\n2025-09-02,20268-03-18,21\n"
    )
    rows = read("x.csv", text)
    assert rows["settle"] == [13.57, 13.6, 21]
    assert rows["expiry"] == [date(2007, 5, 16), date(2007, 5, 16), date(2026, 3, 18)]
    assert "warning: x.csv, line 6: read the expiry 20268-03-18" in mill("load", write("x.csv", text)).err


@pytest.mark.parametrize(
    ("name", "mapping", "expected"),
    [
        ("DTB3.csv", None, {"series": "USD_TBILL_3M", "date": date(2000, 1, 3), "value": 5.27}),
        ("GSPC.csv.gz", None, {"series": "SPX", "value": 7405.72998046875}),
        ("SP500TR.csv", None, {"series": "SPXT", "value": 16553.779296875}),
        ("SOFR.csv", None, {"series": "SOFR", "date": date(2018, 4, 3), "value": 1.83}),
        ("SOFRINDEX.csv", None, {"series": "SOFRINDEX", "value": 1.15572041}),
        ("SOFR_nyfed_export.csv", None, {"series": "SOFR", "date": date(2025, 12, 2), "value": 4.01}),
        ("nyfed_reference_rates_2026.csv", None, {"series": "EFFR", "date": date(2026, 8, 3), "value": 3.63}),
        ("USDONTD156N.csv", None, {"series": "USD_LIBOR_ON", "value": 6.65125}),
        ("VIX_History.csv", None, {"series": "VIX", "date": date(1990, 1, 2), "value": 17.24}),
        ("rpi-series-20231115.csv", None, {"series": "UKRPI", "month": date(2023, 10, 1), "value": 377.8}),
        (
            "cfe_vx_2004_2014.zip",
            None,
            {"date": date(2004, 10, 21), "expiry": date(2005, 1, 19), "settle": 16.7},
        ),
        ("vx_futures_2013_2026.csv.gz", None, {"root": "VX", "expiry": date(2026, 3, 18)}),
        ("LIBOR_USD_2007_2023.csv", "libor_by_tenor", {"date": date(2007, 10, 1), "value": 5.02125}),
        (
            "Tradeweb_FTSE_ClosePrices_20231201.csv",
            "tradeweb_gilt_prices",
            {"bond_id": "GB00BMGR2791", "bid": 99.226},
        ),
        (
            "PIMCO_GLAD_Constituents_07-02-2019.tsv.gz",
            "pimco_amounts",
            {"date": date(2019, 7, 1), "amount": 1e9},
        ),
        (
            "PIMCO_GLAD_Constituents_07-03-2021.tsv.gz",
            "pimco_amounts",
            {"date": date(2021, 7, 1), "amount": 1e9},
        ),
        ("ms_titulos_publicos_2025-02-11.txt", "anbima_yields", {"bond_id": "LTN_2025-07-01", "bid": 14.12}),
        (
            "ima_completo_2025-02-11.txt",
            "anbima_amounts",
            {"bond_id": "LTN_2025-04-01", "amount": 158214340000},
        ),
        ("dmo-D1A-20231201.xml", "dmo_amounts", {"bond_id": "GB0031790826", "amount": 9083989000}),
        ("dmo-D1A-20231201.xml", "dmo_bonds", {"bond_id": "GB00BMGR2791", "coupon": 0.125, "base_cpi": None}),
        ("dmo-D1A-20231201.xml", "dmo_bonds", {"coupon": 2, "index_lag_months": 8, "base_cpi": 173.6}),
        (
            "eurofxref-hist.csv.gz",
            "ecb_exchange_rates",
            {"series": "FX_GBPEUR", "date": date(2025, 5, 9), "value": 1 / 0.8477},
        ),
        (
            "daily-treasury-rates.csv",
            "treasury_par_yields",
            {"date": date(2000, 1, 3), "tenor": 30, "rate": 6.61},
        ),
        ("LQD_holdings.csv.gz", "ishares_bonds", {"bond_id": "US03522AAJ97", "country": "BE", "coupon": 4.9}),
        ("TIPS.xlsx", "bloomberg_amounts", {"bond_id": "91282CCM1", "amount": 3e10}),
        (
            "csmc_2017_hl2_remittance.csv",
            "trustee_remittances",
            {"interest": pytest.approx(115120.34 / 5423840)},
        ),
    ],
)
def test_files_as_published(name, mapping, expected):
    mapping = mapping and read_mapping(ROOT / f"docs/examples/mappings/{mapping}.yml")
    rows = read_rows(shared(f"data/as-published/{name}"), mapping=mapping)
    assert expected in rows.select(list(expected)).to_pylist()


@pytest.mark.parametrize(
    ("name", "mapping", "spec", "count", "expected"),
    [
        (
            "ima_completo_2025-02-11.txt",
            "anbima_levels",
            LEVELS,
            3,
            {"index_id": "irfm", "level": 18784.272645},
        ),
        ("ima_completo_2025-02-11.txt", "anbima_constituents", CONSTITUENTS, 19, {"market_value": 155624810}),
        (
            "FLTR_holdings_2026-10-16.csv",
            "vaneck_constituents",
            CONSTITUENTS,
            455,
            {"market_value": 45980521.98},
        ),
    ],
)
def test_files_to_reconcile_with_as_published(name, mapping, spec, count, expected):
    mapping = read_mapping(ROOT / f"docs/examples/mappings/{mapping}.yml")
    rows = read_rows(shared(f"data/as-published/{name}"), spec, mapping)
    assert len(rows) == count
    assert expected in rows.select(list(expected)).to_pylist()


def test_the_example_mappings_can_be_saved_together(workspace, tmp_path):
    shutil.copytree(ROOT / "docs/examples/mappings", workspace.home / "mappings")
    holdings = shutil.copy(
        shared("data/as-published/LQD_holdings.csv.gz"), tmp_path / "LQD_holdings_20251217.csv.gz"
    )
    reports = load_files(workspace, [shared("data/as-published/dmo-D1A-20231201.xml"), holdings])
    assert [(r.table, r.new) for r in reports] == [
        ("amounts", 95),
        ("bonds", 95),
        ("bonds", 3002),
        ("prices", 3002),
    ]


def test_the_wide_workbook_has_the_prices_of_the_tidy_file():
    wide, tidy = (
        read_rows(shared(f"data/{name}")).select(["date", "bond_id", "bid"])
        for name in ("as-published/PRICE_TIPS.xlsx", "us_tips/input/prices.csv.gz")
    )
    # The workbook repeats each bond's last price for ever, where the tidy file stops.
    bonds = read_rows(shared("data/us_tips/input/bonds.csv")).select(["bond_id", "maturity"])
    alive = wide.join(bonds, "bond_id").filter(pc.field("date") < pc.field("maturity"))
    assert (
        alive.drop_columns("maturity").sort_by([("date", "ascending"), ("bond_id", "ascending")]).equals(tidy)
    )
