"""Wrong figures from bonds' terms that were read and not honoured."""

import numpy as np
import pyarrow as pa

from indexmill.calendars.months import month_end, month_start
from indexmill.core.arrays import days_of, texts_of
from indexmill.governance.audit.faults import Fault
from indexmill.governance.audit.faults.valuation import _events, _rows
from indexmill.pipeline.runs.context import RunContext

_RISK = ("*:*yield*", "*:*duration", "*:convexity", "index_analytics:breakeven_rate")


def _bonds(context: RunContext) -> pa.Table | None:
    return _rows(context, "bonds", listed_too=True) if "bonds" in context.market.tables else None


def _moves_a_first_coupon(context: RunContext) -> bool:
    from indexmill.bonds.book import BondBook

    if (bonds := _bonds(context)) is None:
        return False
    terms, maturity = BondBook(bonds, context.market.calendars).terms, days_of(bonds, "maturity")
    from_maturity = np.where(
        maturity == month_end(maturity), 31, (maturity - month_start(maturity)).view(int) + 1
    )
    return bool(((terms["roll_day"] != from_maturity) | (terms["has_odd_last_period"] == 1)).any())


def _has_uneven_thirty_day_periods(context: RunContext) -> bool:
    if (bonds := _bonds(context)) is None or "remittances" in context.market.tables:
        return False
    maturity = days_of(bonds, "maturity")
    is_late = (maturity - month_start(maturity)).view(int) + 1 >= 28
    is_adjusted = ~np.isin(texts_of(bonds, "business_day_rule"), ("", "unadjusted"))
    is_fixed = np.isin(texts_of(bonds, "coupon_type"), ("fixed", "step", "inflation_linked"))
    return bool(
        (
            is_fixed & np.isin(texts_of(bonds, "day_count"), ("30/360", "30U/360")) & (is_late | is_adjusted)
        ).any()
    )


def _has_a_strip(context: RunContext) -> bool:
    from indexmill.bonds.terms import is_semi_annual_strip

    return (bonds := _bonds(context)) is not None and bool(is_semi_annual_strip(bonds).any())


def _repays_early(context: RunContext) -> bool:
    has_yields = context.family.rulebook.family in ("covered", "general", "linkers")
    return has_yields and len(_events(context, "sink", "call")) > 0


FIRST_COUPON = Fault(
    "first-coupon-moved",
    "0.2.0",
    "A stated first coupon, and all after it, were moved to the dates that rolled back from maturity.",
    _moves_a_first_coupon,
)
UNEQUAL_COUPONS = Fault(
    "unequal-30-360-coupons",
    "0.2.0",
    "A regular fixed coupon on 30/360 was paid by its days, and not as the rate over the frequency.",
    _has_uneven_thirty_day_periods,
)
STRIPS = Fault(
    "strips-compounded-yearly",
    "0.2.0",
    "A government strip with no frequency had a yearly yield in a market that compounds twice a year.",
    _has_a_strip,
    (*_RISK, "*:years_to_maturity"),
)
EARLY_REPAYMENTS = Fault(
    "yields-past-sinks-and-calls",
    "0.2.0",
    "Yields and durations ran to maturity as a bullet's do, whatever sinks or call had been announced.",
    _repays_early,
    _RISK,
)
