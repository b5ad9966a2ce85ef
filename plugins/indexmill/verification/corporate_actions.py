"""Unit and range checks on constituents' events and coupons."""

import numpy as np

from indexmill.core.arrays import ONE_DAY, as_days
from indexmill.engine.bond_family import BondFamily
from indexmill.verification.breaches import Breach, Row, factor_between, rows_where
from indexmill.verification.row_checks import Scope, current_rows, earlier
from indexmill.verification.validator import Expectation, Rows

_PAR = 100.0
_PRICED_EVENTS = ("call", "tender", "conversion", "sink")
_SUPPLIED_RATE_DAYS = 370
"""A supplied rate can hold for a year's coupon."""


def check_events(scope: Scope) -> None:
    if not isinstance(scope.family, BondFamily):
        return
    key = ("bond_id", "event", "date", "known_on")
    rows = current_rows(scope.market.tables["events"], key, "price", "factor", "visible_on")
    rows |= {"subject": rows["bond_id"], "dated": rows["date"]}
    rows["factor_before"] = np.nan_to_num(earlier(rows["factor"], rows["bond_id"] + rows["event"]), nan=1.0)
    # It acts on the first day that knows of it and whose settlement reaches it.
    days = np.append(scope.day_before, scope.days)
    first = np.maximum(
        scope.family.settlement(days).searchsorted(rows["dated"]), days.searchsorted(rows["visible_on"])
    )
    rows["date"], securities = (
        days[np.minimum(first, len(days) - 1)],
        scope.market.securities(list(rows["bond_id"])),
    )
    rows["security"], rows["bid"] = securities, scope.prices.at(rows["date"], securities).bid
    rows = rows_where(rows, (first > 0) & (first < len(days)) & scope.is_ever_held[securities])
    _check_prices(
        scope,
        rows_where(rows, np.isin(rows["event"], _PRICED_EVENTS) & ~np.isnan(rows["price"])),
        scope.family.conventions.redeems_at_last_bid,
    )
    _check_sinks(scope, rows_where(rows, (rows["event"] == "sink") & ~np.isnan(rows["factor"])))


def _breach(scope: Scope, row: Row, cause: str, is_grave: bool) -> Breach:
    detail = f"{scope.breaches.place(row)}: the {row['event']} of {row['subject']} on {row['dated']} {cause}"
    return Breach(detail, is_grave, scope.days_holding([row["security"]], row["date"], row["date"]))


def _check_prices(scope: Scope, rows: Rows, at_last_bid: bool) -> None:
    """Where a redemption pays the last bid, its own price reaches no level, and is not grave."""
    gaps = [np.abs(rows["price"] / reference - 1) * 100 for reference in (rows["bid"], _PAR)]
    rows["gap_percent"], controls = np.fmin(*gaps).round(10), scope.controls

    def describe(row: Row) -> Breach:
        factor = factor_between(np.array(max(row["price"], 1e-9)), np.array([row["bid"], _PAR]))
        is_used = row["event"] == "sink" or not at_last_bid
        is_unit = is_used and row["price"] > 0 and bool(np.nanmin(factor) > controls.max_price_factor)
        cause = (
            f"is at {row['price']:g}, against a last good bid of {row['bid']:g}: {row['value']:.1f}% away, "
            f"and the limit is {row['limit']:g}%. Prices are per 100 face"
        )
        return _breach(scope, row, cause, is_grave=is_unit)

    words = "An event's price is near the bond's last good bid, or near par."
    near = Expectation("event_price", words, "gap_percent", at_most=controls.max_event_price_gap_percent)
    scope.breaches.expect("events", near, rows, describe)


def _check_sinks(scope: Scope, rows: Rows) -> None:
    def describe(row: Row) -> Breach:
        cause = (
            f"raises its factor from {row['factor_before']:g} to {row['factor']:g}. The factor is the share "
            "of the original face that is left, from 0 to 1"
        )
        return _breach(scope, row, cause, is_grave=row["factor"] > 1)

    falls = Expectation(
        "sink_factor", "A sink does not raise a bond's factor.", "factor", None, "factor_before"
    )
    scope.breaches.expect("events", falls, rows, describe)


def check_coupons(scope: Scope) -> None:
    """The coupons and margins in `bonds`, and the rates in `coupon_rates`."""
    market, controls = scope.market, scope.controls
    if "bonds" not in market.tables:
        return
    terms = market.tables["bonds"].filter(scope.is_ever_held[market.security_of_row])
    bonds = current_rows(terms, ("bond_id", "known_on"), "coupon", "margin", "visible_on")
    is_replaced = np.append(bonds["bond_id"][1:] == bonds["bond_id"][:-1], False)[: len(bonds["bond_id"])]
    until = np.where(is_replaced, np.roll(bonds["visible_on"], -1) - ONE_DAY, as_days("9999-12-31"))
    rate = np.fmax(np.abs(bonds["coupon"]), np.abs(bonds["margin"]))
    checked = [("bonds", bonds | {"date": bonds["visible_on"], "until": until, "rate_percent": rate})]
    if "coupon_rates" in market.tables:
        rates = current_rows(market.tables["coupon_rates"], ("bond_id", "date"), "rate")
        rates |= {"until": rates["date"] + _SUPPLIED_RATE_DAYS * ONE_DAY, "rate_percent": rates["rate"]}
        coupons = dict(zip(bonds["bond_id"], bonds["coupon"], strict=True))
        before = earlier(rates["rate"], rates["bond_id"])
        rates["before"] = np.where(
            np.isnan(before), [coupons.get(b, np.nan) for b in rates["bond_id"]], before
        )
        checked.append(("coupon_rates", rates))

    def describe(row: Row) -> Breach:
        against = f", after {row['before']:g}" if row.get("before", 0) > 0 else ""
        return Breach(
            f"{scope.breaches.place(row)}: {row['subject']} has a rate of {row['rate_percent']:g}{against}. "
            f"Coupons and margins are in percent, from {controls.min_rate_percent:g} to "
            f"{controls.max_rate_percent:g}",
            is_grave=True,
            days=scope.days_holding(market.securities([row["subject"]]), row["date"], row["until"]),
        )

    bounds = controls.min_rate_percent, controls.max_rate_percent
    in_range = Expectation(
        "rate_range", "A coupon or margin is a possible rate, in percent.", "rate_percent", *bounds
    )
    words = "A supplied coupon is not a fraction of the one before it."
    same_unit = Expectation("rate_unit", words, "factor", at_most=controls.unit_error_factor)
    for table, rows in checked:
        is_near = (rows["date"] <= scope.days[-1]) & (rows["until"] >= scope.days[0])
        rows = rows_where(rows | {"subject": rows["bond_id"]}, is_near & ~np.isnan(rows["rate_percent"]))
        scope.breaches.expect(table, in_range, rows, describe)
        if "before" in rows:
            rows = rows_where(rows, (rows["before"] >= 0.5) & (rows["rate"] > 0))
            scope.breaches.expect(
                table, same_unit, rows | {"factor": rows["before"] / rows["rate"]}, describe
            )
