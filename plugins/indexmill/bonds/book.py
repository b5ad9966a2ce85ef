"""The arithmetic of a table of bonds."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from indexmill.bonds import coupons, spreads, workouts
from indexmill.bonds.analytics import MOST_LISTED_PERIODS, BondAnalytics, analyse
from indexmill.bonds.compiled import NEVER, NOT_A_DAY, Grid, Kernel, day_numbers, days_from_numbers
from indexmill.bonds.curves import Curves
from indexmill.bonds.day_counts import BUS_252
from indexmill.bonds.lookups import build_lookups, find_calendars
from indexmill.bonds.missing import Gaps
from indexmill.bonds.payments import scratch_table
from indexmill.bonds.redemptions import PAR, read_redemptions
from indexmill.bonds.roll_dates import set_schedules
from indexmill.bonds.schedule import adjust_days
from indexmill.bonds.terms import (
    COMPOUNDED,
    PERPETUAL,
    SEMI_ANNUAL_MARKETS,
    SUPPLIED_ONLY,
    UNADJUSTED,
    is_one_of,
    read_terms,
)
from indexmill.calendars import Calendars
from indexmill.core.arrays import NO_DAY, Bools, Days, Floats, Ints, as_days


class BondBook:
    """Accrued interest, coupons, yields and spreads. A row is a row number of `bonds`: one version of terms.

    Rows and dates broadcast against each other; days down the first axis and bonds along the last is
    the quickest. Amounts are per 100 current face, and for linkers are indexed only if the quote is, as
    with a lag of eight months. A missing term or fixing, a row of -1 or a date of NaT gives NaN, never an
    exception.

    Sinks and calls bear on yields, as far as they are visible by `known_by`, which unless given is the
    settlement date. They leave accrued interest and coupons as the terms have them.
    """

    def __init__(
        self,
        bonds: pa.Table,
        calendars: Calendars,
        coupon_rates: pa.Table | None = None,
        series: pa.Table | None = None,
        *,
        events: pa.Table | None = None,
        call_schedule: pa.Table | None = None,
        cpi: pa.Table | None = None,
    ) -> None:
        self.bonds = bonds
        self.terms = terms = read_terms(bonds)
        self.calendars = find_calendars(bonds, terms, calendars)
        self.lookups = build_lookups(bonds, terms, self.calendars, coupon_rates, series, cpi)
        self.redemptions = read_redemptions(bonds, terms, events, call_schedule)
        set_schedules(bonds, terms, partial(self.adjusted, np.arange(len(bonds))))
        # Taking its first coupon for its whole life would hide that its steps are missing.
        has_no_steps = is_one_of(bonds, "coupon_type", "step") & (
            terms["supplied_from"] == terms["supplied_to"]
        )
        terms["method"][has_no_steps], terms["float_from"][has_no_steps] = SUPPLIED_ONLY, NOT_A_DAY
        terms["is_plain"] = (
            (terms["float_from"] == NEVER)
            & (terms["yield_convention"] == COMPOUNDED)
            & (terms["day_count"] != BUS_252)
            & (terms["price_index"] < 0)
            & (terms["first_period"] <= MOST_LISTED_PERIODS)
        )
        is_special = (terms["is_plain"] == 0) & (terms["float_from"] != NOT_A_DAY)
        self._listed_from = np.where(is_special, NOT_A_DAY, self.redemptions.scheduled_from)
        """By row, the first day on which its yield needs its payments listed."""
        self.is_perpetual: Bools = terms["is_perpetual"] == 1
        self.maturity: Days = np.where(self.is_perpetual, PERPETUAL, as_days(terms["maturity"]))
        """By row, adjusted by the business day rule."""

    @cached_property
    def redemption_price(self) -> Floats:
        """By row, what maturity pays: 100, but indexed for a lag of eight months, and NaN until known."""
        prices, rows = np.full(len(self.terms), PAR), np.flatnonzero(self.terms["price_index"] >= 0)
        prices[rows] = self._ask(coupons.REDEMPTION, rows, as_days(self.terms["maturity"][rows] - 1))
        return prices

    def accrued(self, rows: ArrayLike, settlement: object) -> Floats:
        """Accrued interest: negative when ex-dividend; 0 on a coupon date and outside the bond's life."""
        return self._ask(coupons.ACCRUED, rows, settlement)

    def ex_dividend_coupon(self, rows: ArrayLike, settlement: object) -> Floats:
        """The coming coupon while the bond is ex-dividend, else 0."""
        return self._ask(coupons.EX_DIVIDEND_COUPON, rows, settlement)

    def coupons_between(self, rows: ArrayLike, after: object, through: object) -> Floats:
        """The sum of the coupons dated in (after, through]."""
        return self._ask(coupons.COUPONS_BETWEEN, rows, after, day_numbers(through))

    def next_coupon_date(self, rows: ArrayLike, after: object) -> Days:
        """The first coupon date strictly after; NaT from maturity and for a zero-coupon bond."""
        return days_from_numbers(self._ask(coupons.NEXT_COUPON, rows, after))

    def period_start(self, rows: ArrayLike, settlement: object) -> Days:
        """The start of the period that ends on the next coupon date."""
        return days_from_numbers(self._ask(coupons.PERIOD_START, rows, settlement))

    def coupon_rate(self, rows: ArrayLike, settlement: object) -> Floats:
        """The rate in force, in percent; to date for an overnight rate. Outside its life, a floater has 0."""
        return self._ask(coupons.RATE, rows, settlement)

    def years_to_maturity(self, rows: ArrayLike, settlement: object) -> Floats:
        """The remaining life, by the bond's own day count; 0 from maturity, and NaN for a perpetual."""
        return self._ask(coupons.YEARS_LEFT, rows, settlement)

    def is_floating(self, rows: ArrayLike, settlement: object) -> Bools:
        """Whether the coupon floats by then, so that the bond has a discount margin in place of a yield."""
        can_float = is_one_of(self.bonds, "coupon_type", "floating", "fixed_to_floating", "inverse_floating")
        return self._by_row(np.where(can_float, self.terms["float_from"], NEVER), rows) <= day_numbers(
            settlement
        )

    def analytics_from_dirty_price(
        self,
        rows: ArrayLike,
        settlement: object,
        dirty_price: ArrayLike,
        simple_last_period: bool = False,
        known_by: object = None,
    ) -> BondAnalytics:
        """Yield and risk to maturity, or to an announced call or `float_from` if that comes first.

        NaN for floaters, from maturity and without a positive price. `simple_last_period` gives the yield
        of every bond's last period as simple interest; a plain bond's risk stays that of the compounded one.
        """

        def constants() -> tuple[object, ...]:
            return bool(simple_last_period), self.terms, self.lookups, np.empty((2, MOST_LISTED_PERIODS))

        inputs = _inputs(rows, settlement, known_by, dirty_price)
        prices = np.broadcast_to(inputs[3], np.broadcast(*inputs).shape)
        figures = analyse.over(constants, [*inputs[:2], prices], workouts.FIGURES, 5000)
        if (self._listed_from < NEVER).any():
            is_listed = self._by_row(self._listed_from, rows) <= inputs[2]
            found = self._work_out(workouts.YIELD, simple_last_period, is_listed, [*inputs, np.zeros(())])
            figures = np.where(is_listed, found[: workouts.FIGURES], figures)
        return BondAnalytics.of(figures)

    def analytics_to_worst(
        self,
        rows: ArrayLike,
        settlement: object,
        dirty_price: ArrayLike,
        to_maturity: BondAnalytics,
        simple_last_period: bool = False,
        known_by: object = None,
    ) -> tuple[BondAnalytics, Days]:
        """Yield and risk to the workout that yields least, and its date; NaT where there is no yield.

        `to_maturity` is what `analytics_from_dirty_price` gave for the same arguments.
        """
        inputs = [*_inputs(rows, settlement, known_by, dirty_price), to_maturity.yield_percent]
        has_yield = ~np.isnan(to_maturity.yield_percent)
        dates = np.where(has_yield, as_days(self._by_row(day_numbers(self.maturity), rows)), NO_DAY)
        first_days = np.minimum(self._listed_from, self.redemptions.callable_from)
        if not (first_days < NEVER).any():
            return to_maturity, dates
        has_choice = has_yield & (self._by_row(first_days, rows) <= inputs[2])
        *figures, days = self._work_out(workouts.YIELD_TO_WORST, simple_last_period, has_choice, inputs)
        is_called = ~np.isnan(figures[0])
        worst = [np.where(is_called, *pair) for pair in zip(figures, vars(to_maturity).values(), strict=True)]
        is_early = days < self._by_row(self.terms["maturity"], rows)
        return BondAnalytics.of(worst), np.where(is_early, days_from_numbers(days), dates)

    def dirty_price_from_yield(
        self,
        rows: ArrayLike,
        settlement: object,
        yield_percent: ArrayLike,
        simple_last_period: bool = False,
        known_by: object = None,
    ) -> Floats:
        """The price at which `analytics_from_dirty_price` gives this yield. NaN where that gives none."""
        inputs = [*_inputs(rows, settlement, known_by, yield_percent), np.zeros(())]
        prices = self._work_out(workouts.PRICE, simple_last_period, ~np.isnan(inputs[3]), inputs)[0]
        return np.where(np.isfinite(prices), prices, np.nan)[()]

    def clean_price_from_yield(
        self,
        rows: ArrayLike,
        settlement: object,
        yield_percent: ArrayLike,
        simple_last_period: bool = False,
        known_by: object = None,
    ) -> Floats:
        dirty = self.dirty_price_from_yield(rows, settlement, yield_percent, simple_last_period, known_by)
        return dirty - self.accrued(rows, settlement)

    def clean_prices(
        self,
        rows: ArrayLike,
        settlement: object,
        quotes: ArrayLike,
        price_types: ArrayLike,
        known_by: object = None,
    ) -> Floats:
        """The clean price of each quote, whose type is `dirty`, `yield`, or else clean already."""
        quotes, kinds = np.asarray(quotes, np.float64), np.asarray(price_types)
        is_yield, is_dirty = kinds == "yield", kinds == "dirty"
        if not np.any(is_yield | is_dirty):
            return quotes
        from_yield = self.dirty_price_from_yield(
            rows, settlement, np.where(is_yield, quotes, np.nan), False, known_by
        )
        dirty = np.where(is_yield, from_yield, quotes)
        return np.where(is_yield | is_dirty, dirty - self.accrued(rows, settlement), quotes)

    def discount_margin(
        self, rows: ArrayLike, settlement: object, dirty_price: ArrayLike, known_by: object = None
    ) -> Floats:
        """A floater's spread over its reference rate, in basis points, should that rate stay where it is."""
        is_inverse = self._by_row(is_one_of(self.bonds, "coupon_type", "inverse_floating"), rows) == 1
        chosen, inputs = (
            self.is_floating(rows, settlement) & ~is_inverse,
            _inputs(rows, settlement, known_by, dirty_price),
        )
        return self._where(chosen, spreads.over_reference_rates, self._payment_tables, inputs, 1)[0]

    def curve_spreads(
        self,
        rows: ArrayLike,
        settlement: object,
        dirty_price: ArrayLike,
        workout_date: object,
        curves: Curves,
        curve_of_row: Ints,
        known_by: object = None,
    ) -> spreads.Spreads:
        """G-spread and Z-spread to the date of `analytics_to_worst`. Floaters and linkers have none.

        `curve_of_row` has each row's position in `curves.names`, or -1. The curve is that of `known_by`.
        """
        inputs = [*_inputs(rows, settlement, known_by, dirty_price), day_numbers(workout_date)]
        codes = np.where(is_one_of(self.bonds, "coupon_type", "inflation_linked"), -1, curve_of_row)
        found = curves.find(self._by_row(codes, rows, -1), as_days(inputs[2]))
        found = np.where(inputs[4] == NOT_A_DAY, -1, found)
        is_semi_annual = self._by_row(is_one_of(self.bonds, "currency", *SEMI_ANNUAL_MARKETS), rows) == 1
        keys, which = np.unique(2 * found + is_semi_annual, return_inverse=True)
        used = keys[keys >= 0]
        nodes = curves.nodes(used // 2, 1 + used % 2)
        inputs += [which.reshape(found.shape) - (len(keys) - len(used)), 1 + is_semi_annual.astype(np.int64)]
        g_spread, z_spread = self._where(
            found >= 0, spreads.over_curves, lambda: (nodes, *self._payment_tables()), inputs, 2
        )
        return spreads.Spreads(g_spread, z_spread, curves.dates[found])

    def why_missing(self, row: int, settlement: object) -> str:
        """What to load for the period of `settlement`, or else for the latest earlier one that lacks it."""
        return Gaps(self, row).in_interest(as_days(settlement))

    def why_no_yield(self, row: int, settlement: object, known_by: object = None) -> str:
        """Why there is no yield at a price, or no price at a yield."""
        return Gaps(self, row).in_yield(
            as_days(settlement), as_days(settlement if known_by is None else known_by)
        )

    def why_no_discount_margin(self, row: int, settlement: object, known_by: object = None) -> str:
        return Gaps(self, row).in_discount_margin(
            as_days(settlement), as_days(settlement if known_by is None else known_by)
        )

    def adjusted(self, rows: Ints, days: Days) -> Days:
        """Each day, moved by the business day rule of its row. The two are flat, and of one length."""
        moves = ((self.terms["fault"] == 0) & (self.terms["business_day_rule"] != UNADJUSTED))[rows]
        numbers = day_numbers(days).copy()
        inputs = [rows[moves], numbers[moves]]
        numbers[moves] = adjust_days.over(lambda: (self.terms, self.lookups), inputs, 1, 1_000_000)[0]
        return as_days(numbers)

    def _ask(self, question: int, rows: ArrayLike, days: object, through: ArrayLike = 0) -> Floats:
        inputs = [np.asarray(rows, np.int64), day_numbers(days), np.asarray(through, np.int64)]
        return coupons.answer.over(lambda: (question, self.terms, self.lookups), inputs, 1, 100_000)[0]

    def _by_row(self, values: Grid, rows: ArrayLike, for_no_row: int = NEVER) -> Ints:
        return np.append(values.astype(np.int64), for_no_row)[np.asarray(rows, np.int64)]

    def _payment_tables(self) -> tuple[object, ...]:
        return self.terms, self.lookups, self.redemptions.records, scratch_table(self.terms)

    def _work_out(
        self, question: int, simple_last_period: bool, chosen: Bools, inputs: Sequence[Grid]
    ) -> Floats:
        def constants() -> tuple[object, ...]:
            return question, bool(simple_last_period), *self._payment_tables(), np.empty(workouts.FIGURES)

        return self._where(chosen, workouts.work_out, constants, inputs, workouts.FIGURES + 1)

    def _where(
        self,
        chosen: Bools,
        kernel: Kernel,
        constants: Callable[[], tuple[object, ...]],
        inputs: Sequence[Grid],
        outputs: int,
    ) -> Floats:
        """A kernel's planes, NaN but for the chosen elements, which it is given bond by bond."""
        chosen, *grids = np.broadcast_arrays(
            chosen & (inputs[0] >= 0) & (inputs[0] < len(self.terms)), *inputs
        )
        picked = [grid[chosen] for grid in grids]
        order = np.argsort(picked[0], kind="stable")
        out = np.full((outputs, chosen.size), np.nan)
        out[:, np.flatnonzero(chosen)[order]] = kernel.over(
            constants, [each[order] for each in picked], outputs, 2000
        )
        return out.reshape(outputs, *chosen.shape)


def _inputs(rows: ArrayLike, settlement: object, known_by: object, values: ArrayLike) -> list[Grid]:
    days = day_numbers(settlement)
    known = days if known_by is None else day_numbers(known_by)
    return [np.asarray(rows, np.int64), days, known, np.asarray(values, np.float64)]
