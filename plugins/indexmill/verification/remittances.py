"""Unit, range and jump checks on trustees' reports."""

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import ONE_DAY, days_of, floats_of, ints_of
from indexmill.engine.market import Market
from indexmill.verification.breaches import Breach, Row, rows_where
from indexmill.verification.row_checks import Scope
from indexmill.verification.validator import Expectation, Rows

_HIGHEST_FACTOR = 2
"""Negative amortisation adds a quarter at most. A higher factor is in percent."""
_LONGEST_PERIOD_DAYS = 45
"""After a longer gap a report is missing, and its principal with it."""
_FIGURES = ("interest", "principal", "factor", "coupon")


def reports_in_order(market: Market) -> Rows:
    """Each report by the day that it applies, with the date and factor of the bond's payment before it."""
    table: pa.Table = market.tables["remittances"]
    securities, paid_on, known_on = (
        market.securities(table["bond_id"]),
        days_of(table, "date"),
        days_of(table, "known_on"),
    )
    applies_on = np.maximum(
        np.where(known_on <= paid_on, paid_on, known_on + ONE_DAY), days_of(table, "visible_on")
    )
    order = np.lexsort((known_on, paid_on, securities))
    same_payment = (np.diff(securities[order]) == 0) & (np.diff(paid_on[order].view(np.int64)) == 0)
    # A version that its correction arrives with never applies.
    is_overtaken = np.append(same_payment & (applies_on[order][1:] <= applies_on[order][:-1]), False)
    order = order[~is_overtaken[: len(order)]]
    securities, paid_on = securities[order], paid_on[order]
    is_new_payment = (np.diff(securities, prepend=-1) != 0) | (paid_on != np.roll(paid_on, 1))
    before = np.maximum.accumulate(np.where(is_new_payment, np.arange(len(order)), 0)) - 1
    has_before = (before >= 0) & (securities[before] == securities)
    rows = {"row": order.astype(np.int32), "security": securities.astype(np.int32), "date": applies_on[order]}
    rows["days_apart"] = np.where(has_before, (paid_on - paid_on[before]).view(np.int64), np.nan)
    rows["factor_before"] = np.where(has_before, floats_of(table, "factor")[order][before], np.nan)
    return rows_where(rows, np.argsort(rows["date"], kind="stable"))


def check_remittances(scope: Scope, reports: Rows) -> None:
    first, last = reports["date"].searchsorted([scope.day_before, scope.days[-1]], "right")
    rows = rows_where(reports, np.arange(first, last)[scope.is_ever_held[reports["security"][first:last]]])
    table, controls = scope.market.tables["remittances"].take(rows["row"]), scope.controls
    rows |= {name: floats_of(table, name) for name in _FIGURES} | {
        n: ints_of(table, n) for n in ("load_id", "line")
    }
    rows |= {"subject": table["bond_id"].to_numpy(), "paid_on": days_of(table, "date")}
    fall = (rows["factor_before"] - rows["factor"]) * 100
    rows["excess_principal"] = np.where(
        rows["principal"] > 0, rows["principal"] - np.maximum(fall, 0), 0
    ).round(9)
    balance = np.maximum(rows["factor_before"], 0.01)
    rows["writedown_percent"] = (np.abs(fall - rows["principal"]) / balance).round(9)
    rows["yearly_interest_percent"] = np.abs(rows["interest"]) * 12
    is_monthly = rows["days_apart"] <= _LONGEST_PERIOD_DAYS
    pays = (rows["interest"] != 0) | (rows["principal"] != 0)
    every, rate = np.ones(len(pays), bool), controls.max_rate_percent
    checks = (
        (
            Expectation(
                "remittance_range", "A factor is a share of the original face.", "factor", 0, _HIGHEST_FACTOR
            ),
            every,
            "has a factor of {factor:g}, which is a share of the original face and not a percentage",
        ),
        (
            Expectation("remittance_range", "A report's coupon is a possible rate.", "coupon", 0, rate),
            every,
            "has a coupon of {coupon:g}, which is no rate in percent",
        ),
        (
            Expectation(
                "remittance_range",
                "A month's interest is possible.",
                "yearly_interest_percent",
                None,
                rate * 2,
            ),
            every,
            "pays interest of {interest:g} per 100 original face, which is too much for a month",
        ),
        (
            Expectation(
                "remittance_repeated",
                "A bond's payments are about a month apart.",
                "days_apart",
                at_least=controls.min_days_between_remittances,
            ),
            pays & ~np.isnan(rows["days_apart"]),
            "comes {days_apart:.0f} days after the one before, so one payment would be booked twice",
        ),
        (
            Expectation(
                "remittance_principal",
                "A report pays no more principal than its factor falls by.",
                "excess_principal",
                at_most=controls.max_excess_principal,
            ),
            ~np.isnan(rows["days_apart"]),
            "pays principal of {principal:g}, but its factor goes from {factor_before:g} to {factor:g}",
        ),
        (
            Expectation(
                "remittance_writedown",
                "A report writes little of the balance down or up.",
                "writedown_percent",
                at_most=controls.max_writedown_percent,
            ),
            is_monthly,
            "takes the factor from {factor_before:g} to {factor:g} with principal of {principal:g}: "
            "{value:.0f}% of the balance is not accounted for, and the limit is {limit:g}%",
        ),
    )
    is_left = every.copy()
    for expectation, wanted, cause in checks:

        def describe(row: Row, cause: str = cause, is_grave: bool = wanted is every) -> Breach:
            detail = f"{scope.breaches.place(row)}: the report of {row['subject']} for {row['paid_on']} "
            days = scope.days_holding([row["security"]], row["date"], row["date"])
            return Breach(detail + cause.format(**row), is_grave, days)

        at = np.flatnonzero(is_left & wanted)
        is_left[at[scope.breaches.expect("remittances", expectation, rows_where(rows, at), describe)]] = False
