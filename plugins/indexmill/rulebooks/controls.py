"""When a person must look. Nothing here decides a level, so it can be changed at any time."""

from typing import Annotated

from pydantic import Field

from indexmill.rulebooks.settings import Count, NonNegative, Percent, Positive, Settings

Factor = Annotated[float, Field(gt=1)]


class Controls(Settings):
    max_daily_move_percent: Positive = 3
    """A production day on which the headline moves more waits for approval."""
    materiality_bps: NonNegative = 1
    """A restatement that moves a level by more basis points than this is material."""
    max_effect_bps: NonNegative = 2
    """A disputed price holds the day only if it could move the level by more basis points than this."""
    max_unchanged_percent: Percent = 80
    """More of the prices that usually move must not stand still on one day, as in a file sent again."""
    max_newly_missing_percent: Percent = 10
    """More of the constituents that are usually quoted must not lack a quote, as in part of a file."""
    max_dirty_price_odds: Factor = 1000
    """A day's moves must not be this many times likelier for dirty prices than for clean ones."""
    max_price_factor: Factor = 4
    """A price or index level that changes by a larger factor in a day looks like a yield or another unit."""
    max_rejected_days: Count = 2
    """A constituent's quotes may be rejected for this many business days running."""
    max_entrant_quote_age_days: Count = 7
    """A bond must not join on a quote that is more calendar days old."""
    max_quote_gap_days: Count = 10
    """A few quotes after a longer gap in calendar days are taken as misdated, and bring no day in."""
    max_amount_factor: Factor = 10
    """A constituent's amount must not change by a larger factor between two rebalances."""
    max_amount_over_median: Factor = 100
    """An entrant that also dwarfs every other bond in its currency must not be more times their median."""
    max_event_price_gap_percent: Positive = 10
    """An event's price must be this near to the bond's last good bid, or to par."""
    max_cpi_move_percent: Positive = 3
    """A price index must not move more in a month."""
    min_index_ratio: NonNegative = 0.9
    """Several index ratios below this mean that the price index and the bonds are in different bases."""
    min_rate_percent: float = -5
    """The lowest credible fixing or coupon."""
    max_rate_percent: Positive = 50
    """The highest credible fixing or coupon."""
    max_rate_move_points: Positive = 2
    """A fixing must not be more percentage points from the ones before it."""
    max_fx_move_percent: Positive = 10
    """An exchange rate must not be further from the ones before it, nor a forward from its spot rate."""
    max_writedown_percent: Percent = 25
    """A remittance must not write more of a bond's balance down or up."""
    max_excess_principal: NonNegative = 0.5
    """A remittance's principal, per 100 original face, must not exceed the fall in its factor by more."""
    min_days_between_remittances: Count = 10
    """A bond's payments that are closer than this look like one report under two dates."""
    unit_error_factor: Factor = 50
    """A value that is this many times too large or too small is in the wrong unit, which is grave."""
