"""The interest of one coupon period."""

from indexmill.bonds.compiled import helper
from indexmill.bonds.day_counts import BUS_252
from indexmill.bonds.eight_month_lag import indexed_payment, rounded_payment
from indexmill.bonds.lookups import Lookups, supplied_after
from indexmill.bonds.overnight import no_progress, overnight_rate
from indexmill.bonds.schedule import Period, period_years, years_within
from indexmill.bonds.terms import Terms


@helper
def rate_on(bond: Terms, lookups: Lookups, period: Period, day: int) -> float:
    """The rate in force, in a period that may have steps inside it."""
    step = min(supplied_after(bond, lookups, day), period.steps_to) - 1
    return lookups.supplied_rates[step] if step >= period.steps_from else period.rate


@helper
def _with_interest(bond: Terms, interest: float, rate: float, years: float) -> float:
    if bond.day_count == BUS_252:
        return (100 + interest) * (1 + rate / 100) ** years - 100
    return interest + rate * years


@helper
def earned(bond: Terms, lookups: Lookups, period: Period, day: int) -> float:
    """The unindexed interest from the period's start to a day in it, at a rate that is not overnight."""
    interest, rate, since = 0.0, period.rate, 0.0
    for step in range(period.steps_from, period.steps_to):
        if lookups.supplied_days[step] < day:
            years = years_within(bond, lookups, period, period.start, lookups.supplied_days[step])
            interest = _with_interest(bond, interest, rate, years - since)
            rate, since = lookups.supplied_rates[step], years
    if day == period.end:
        return _with_interest(bond, interest, rate, period_years(bond, lookups, period) - since)
    return _with_interest(
        bond, interest, rate, years_within(bond, lookups, period, period.start, day) - since
    )


@helper
def unindexed_coupon(bond: Terms, lookups: Lookups, period: Period) -> float:
    if period.is_overnight:
        rate = overnight_rate(bond, lookups, period, period.end, no_progress())[0]
        return rate * period_years(bond, lookups, period)
    interest = earned(bond, lookups, period, period.end)
    return rounded_payment(bond, interest) if bond.price_index < 0 else interest


@helper
def coupon_of(bond: Terms, lookups: Lookups, period: Period) -> float:
    if period.is_linear and not period.is_overnight:
        return period.rate * period_years(bond, lookups, period)
    return indexed_payment(bond, lookups, unindexed_coupon(bond, lookups, period), period.end)
