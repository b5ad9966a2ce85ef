"""Unit, range and jump checks on fixings and exchange rates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from indexmill.core.arrays import ONE_DAY, Ints
from indexmill.engine.contract import SeriesUse
from indexmill.verification.breaches import Breach, Row, factor_between, rows_where
from indexmill.verification.row_checks import Scope, current_rows, nearest_earlier
from indexmill.verification.validator import Expectation, Rows

_COUPON_DAYS = 95
"""A fixing stays in a floater's accrued interest until its quarter's coupon is paid."""
_LEAST_RATE_WITH_A_UNIT = 0.5
"""Rates nearer to 0, in percent, really do change by any factor."""


@dataclass(frozen=True)
class _Reader:
    use: SeriesUse
    bonds: Ints | None = None
    """The series matters only while one of these is a constituent."""


def check_series(scope: Scope) -> None:
    readers = {reader.use.name: reader for reader in _readers(scope)}
    if not readers or "series" not in scope.market.tables:
        return
    table = scope.market.tables["series"]
    rows = current_rows(table.filter(pc.field("series").isin(list(readers))), ("series", "date"), "value")
    rows["subject"], rows["loaded"] = rows.pop("series"), rows.pop("value")
    rows["earlier"] = nearest_earlier(rows["loaded"], rows["subject"])
    uses = [readers[name] for name in rows["subject"]]
    is_rate = np.array([reader.use.role == "rate" for reader in uses], bool)
    # A day earns the fixing of an earlier one. A weekend may lie between, and a bad rate can fall back.
    rows["first"] = rows["date"] + is_rate * ONE_DAY
    rows["last"] = rows["date"] + ONE_DAY * np.array(
        [_COUPON_DAYS if r.bonds is not None and r.use.role == "rate" else 5 for r in uses], np.int64
    )
    is_near = (rows["first"] <= scope.days[-1]) & (rows["last"] >= scope.days[0])
    _check_rates(scope, readers, rows_where(rows, is_near & is_rate))
    _check_exchange_rates(scope, readers, rows_where(rows, is_near & ~is_rate))


def _readers(scope: Scope) -> Iterator[_Reader]:
    yield from map(_Reader, scope.family.series_uses())
    if "bonds" not in scope.market.tables:
        return
    market, home = scope.market, scope.family.rulebook.currency
    securities = market.security_of_row
    is_held, rates = scope.is_ever_held[securities], market.bond_texts("reference_rate")
    for name in sorted(set(rates[is_held]) - {""}):
        yield _Reader(SeriesUse(name, "rate"), securities[rates == name])
    currencies = market.bond_texts("currency")
    for currency in sorted(set(currencies[is_held]) - {home}):
        spot, bonds = f"FX_{currency}{home}", securities[currencies == currency]
        yield _Reader(SeriesUse(spot, "fx"), bonds)
        yield _Reader(SeriesUse(f"{spot}_1M", "fx", spot=spot), bonds)


def _breach(scope: Scope, reader: _Reader, row: Row, cause: str, is_grave: bool) -> Breach:
    first, last = max(row["first"], reader.use.first), min(row["last"], reader.use.last)
    days = (
        scope.days_between(first, last)
        if reader.bonds is None
        else scope.days_holding(reader.bonds, first, last)
    )
    detail = f"{scope.breaches.place(row)}: {row['subject']} is {row['loaded']:g} on {row['date']}, {cause}"
    return Breach(detail, is_grave, days)


def _check_rates(scope: Scope, readers: dict[str, _Reader], rows: Rows) -> None:
    controls, expect = scope.controls, scope.breaches.expect
    bounds = controls.min_rate_percent, controls.max_rate_percent

    def out_of_range(row: Row) -> Breach:
        cause = "and a rate in percent lies between {:g} and {:g}. It may be in basis points".format(*bounds)
        return _breach(scope, readers[row["subject"]], row, cause, is_grave=True)

    rows["rate_percent"] = rows["loaded"]
    in_range = Expectation("rate_range", "A fixing is a possible rate, in percent.", "rate_percent", *bounds)
    is_left = ~np.isnan(rows["earlier"])
    is_left[expect("series", in_range, rows, out_of_range)] = False

    def in_another_unit(row: Row) -> Breach:
        cause = (
            f"after {row['earlier']:g}: a factor of {row['value']:.0f}. Rates are in percent, not fractions"
        )
        return _breach(scope, readers[row["subject"]], row, cause, is_grave=True)

    has_unit = (np.minimum(rows["loaded"], rows["earlier"]) > 0) & (
        rows["earlier"] >= _LEAST_RATE_WITH_A_UNIT
    )
    scaled = np.flatnonzero(is_left & has_unit)
    some = rows_where(rows, scaled)
    some["factor"] = factor_between(some["loaded"], some["earlier"])
    words = "A fixing is in the same unit as the ones before it."
    same_unit = Expectation("rate_unit", words, "factor", at_most=controls.unit_error_factor)
    is_left[scaled[expect("series", same_unit, some, in_another_unit)]] = False

    def jumped(row: Row) -> Breach:
        cause = (
            f"after {row['earlier']:g}: a move of {row['value']:.2f} points, and the limit is "
            f"{row['limit']:g}"
        )
        return _breach(scope, readers[row["subject"]], row, cause, is_grave=False)

    rows["move_points"] = np.abs(rows["loaded"] - rows["earlier"]).round(10)
    words = "A fixing is near the ones before it."
    calm = Expectation("rate_move", words, "move_points", at_most=controls.max_rate_move_points)
    expect("series", calm, rows_where(rows, is_left), jumped)


def _check_exchange_rates(scope: Scope, readers: dict[str, _Reader], rows: Rows) -> None:
    """A rate of 0 or less is no rate: it falls back, or stops the run, where it is read."""
    controls, rows = scope.controls, rows_where(rows, rows["loaded"] > 0)
    spots = dict(zip(zip(rows["subject"], rows["date"].tolist(), strict=True), rows["loaded"], strict=True))
    pairs = zip(rows["subject"], rows["date"].tolist(), strict=True)
    rows["spot"] = np.array([spots.get((readers[name].use.spot, day), np.nan) for name, day in pairs])
    for check, against, words, hint in (
        ("fx_move", "earlier", "An exchange rate is near the ones before it.", "It may be the other way up"),
        ("fx_forward", "spot", "A forward rate is near its spot rate.", "It must be outright, not in points"),
    ):
        some = rows_where(rows, rows[against] > 0)
        some["gap_percent"] = ((factor_between(some["loaded"], some[against]) - 1) * 100).round(10)

        def describe(row: Row, against: str = against, hint: str = hint) -> Breach:
            cause = (
                f"{row['value']:.1f}% from the {against} rate of {row[against]:g}, and the limit is "
                f"{row['limit']:g}%. {hint}"
            )
            is_grave = row["value"] / 100 + 1 > controls.max_price_factor
            return _breach(scope, readers[row["subject"]], row, cause, is_grave)

        expectation = Expectation(check, words, "gap_percent", at_most=controls.max_fx_move_percent)
        scope.breaches.expect("series", expectation, some, describe)
