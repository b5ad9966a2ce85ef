"""Checks on the price indices that linkers follow: each month's move, and the base."""

import numpy as np
import pyarrow.compute as pc

from indexmill.core.arrays import ONE_DAY, as_days, days_of, floats_of, ints_of
from indexmill.verification.breaches import Breach, Row, factor_between, listed, rows_where
from indexmill.verification.row_checks import Scope, current_rows, nearest_earlier
from indexmill.verification.validator import Expectation, Rows

_FEWEST_LOW_RATIOS = 3
_ANOTHER_BASE_PERCENT = 15
"""No month's inflation is this high where linkers are indexed, and few rebasings are less."""
_HIGHEST_RESTATED_BASE = 103
"""A bond issued by the end of a base year has a base index near 100, or below, in that base."""


def check_price_indices(scope: Scope) -> None:
    market = scope.market
    if "cpi" not in market.tables or "bonds" not in market.tables:
        return
    securities, names = market.security_of_row, market.bond_texts("inflation_index")
    is_linker = scope.is_ever_held[securities] & (market.bond_texts("coupon_type") == "inflation_linked")
    if is_linker.any():
        cpi = market.tables["cpi"].filter(pc.field("series").isin(sorted(set(names[is_linker]))))
        cpi = cpi.set_column(cpi.column_names.index("base_year"), "base_year", cpi["base_year"].fill_null(0))
        rows = current_rows(cpi, ("series", "base_year", "month", "known_on"), "value", "visible_on")
        _check_moves(scope, rows, is_linker)
        _check_unstated_bases(scope, rows, is_linker)
        _check_ratios(scope)


def _check_moves(scope: Scope, rows: Rows, is_linker: np.ndarray) -> None:
    """Of first releases, since revisions do not count."""
    market, bonds = scope.market, scope.market.tables["bonds"]
    base = np.array([f"{name} {year}" for name, year in zip(rows["series"], rows["base_year"], strict=True)])
    is_first = np.ones(len(base), bool)
    is_first[1:] = (base[1:] != base[:-1]) | (rows["month"][1:] != rows["month"][:-1])
    rows, base = rows_where(rows, is_first), base[is_first]
    months = rows["month"].astype("datetime64[M]")
    runs = np.cumsum(np.append(True, (base[1:] != base[:-1]) | (np.diff(months.view(np.int64)) != 1)))
    rows |= {"subject": rows["series"], "loaded": rows["value"], "date": rows["month"]}
    rows["earlier"] = nearest_earlier(rows["loaded"], runs[: len(months)])
    rows["move_percent"] = ((factor_between(rows["loaded"], rows["earlier"]) - 1) * 100).round(10)
    # A month is in the reference index of the second and third months after it. Eight months back, it
    # stays in the interest of a half year.
    longest_lag = 14 if (ints_of(bonds, "index_lag_months")[is_linker] == 8).any() else 3
    starts, ends = (
        (months + np.timedelta64(lag, "M")).astype("datetime64[D]") for lag in (2, longest_lag + 1)
    )
    settlement = scope.family.settlement(scope.days)
    is_read = (starts < settlement[-1]) & (ends > settlement[0]) & (rows["visible_on"] <= scope.days[-1])
    rows |= {"first_use": starts + ONE_DAY, "last_use": ends - ONE_DAY}

    def describe(row: Row) -> Breach:
        is_read = (settlement >= row["first_use"]) & (settlement <= row["last_use"])
        days = scope.days[is_read & (scope.days >= row["visible_on"])]
        linked = market.security_of_row[market.bond_texts("inflation_index") == row["subject"]]
        is_grave = row["value"] > _ANOTHER_BASE_PERCENT
        return Breach(
            f"{scope.breaches.place(row)}: {row['subject']} is {row['loaded']:g} for {row['month']:%Y-%m}, "
            f"after {row['earlier']:g}: a move of {row['value']:.1f}%, and the limit is {row['limit']:g}%"
            + ". If it is in another base, give its `base_year`"
            * is_grave,
            is_grave,
            scope.days_holding(linked, days[0], days[-1]) if len(days) else [],
        )

    words = "A month of a price index is near the months before it."
    calm = Expectation("cpi_move", words, "move_percent", at_most=scope.controls.max_cpi_move_percent)
    scope.breaches.expect("cpi", calm, rows_where(rows, is_read & ~np.isnan(rows["earlier"])), describe)


def _check_unstated_bases(scope: Scope, cpi: Rows, is_linker: np.ndarray) -> None:
    """A bond's base index may be in any base that there has been since it was issued."""
    market, bonds = scope.market, scope.market.tables["bonds"]
    securities, names = market.security_of_row, market.bond_texts("inflation_index")
    issued = days_of(bonds, "accrual_start").astype("datetime64[Y]").view(np.int64) + 1970
    is_unstated = (ints_of(bonds, "base_cpi_year") == 0) & (
        market.bond_texts("coupon_type") == "inflation_linked"
    )
    is_unstated &= np.isin(np.arange(len(bonds)), market.terms_rows(as_days("9999-01-01"), securities))
    series = sorted(set(names[is_linker]) & set(cpi["series"]))
    rows = rows_where(cpi, np.array([np.flatnonzero(cpi["series"] == name)[0] for name in series], np.int64))
    doubted = {
        name: np.flatnonzero(is_unstated & (names == name) & (issued <= year))
        for name, year in zip(series, rows["base_year"], strict=True)
    }
    rows |= {"subject": rows["series"], "date": np.full(len(series), scope.days[0])}
    rows["bonds_of_unknown_base"] = np.array([len(each) for each in doubted.values()], float)

    def describe(row: Row) -> Breach:
        older, year = doubted[row["subject"]], row["base_year"]
        is_too_high = (floats_of(bonds, "base_cpi")[older] > _HIGHEST_RESTATED_BASE).any()
        return Breach(
            f"{scope.breaches.place(row)}: {row['subject']} is loaded in no base before {year}, but "
            f"{listed(bonds['bond_id'].take(older).to_pylist())} were issued before that base existed, and "
            "state no `base_cpi_year`. Give it in `bonds`, and load the series in that base too",
            is_grave=bool(is_too_high) or scope.family.rulebook.base_date.year <= year,
            days=scope.days_holding(securities[older], scope.days[0], scope.days[-1]),
        )

    words = "Each linker's base index is known to be in a base of the loaded price index."
    scope.breaches.expect(
        "cpi", Expectation("cpi_base", words, "bonds_of_unknown_base", None, 0), rows, describe
    )


def _check_ratios(scope: Scope) -> None:
    if "index_ratio" not in scope.bond_days.column_names:
        return
    (days, securities), limit = scope.held, scope.controls.min_index_ratio
    ratios = floats_of(scope.bond_days, "index_ratio")
    low = np.flatnonzero((ratios < limit) & (ratios > 0))
    counts = np.bincount(scope.days.searchsorted(days[low]), minlength=len(scope.days))
    rows = {"date": scope.days, "ratios_below_limit": counts.astype(float)}

    def describe(row: Row) -> Breach:
        that_day = securities[low[days[low] == np.datetime64(row["date"])]]
        terms = scope.market.terms_rows(as_days(row["date"]), that_day)
        series = listed(sorted(set(scope.market.bond_texts("inflation_index")[terms])))
        detail = (
            f"several linkers have index ratios below {limit:g}, so {series} seems to be loaded in a newer "
            "base than their `base_cpi`. Give `base_year` in `cpi` and `base_cpi_year` in `bonds`, and "
            "load the older base too"
        )
        return Breach(detail, days=[row["date"]])

    words = "Few linkers stand far below their base index."
    few = Expectation("cpi_base", words, "ratios_below_limit", at_most=_FEWEST_LOW_RATIOS - 1)
    scope.breaches.expect("cpi", few, rows, describe)
