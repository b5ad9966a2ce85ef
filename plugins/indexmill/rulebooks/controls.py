"""When a person must look. Nothing here decides a level, so it can be changed at any time."""

from typing import Annotated

from pydantic import Field

from indexmill.rulebooks.settings import Count, NonNegative, Percent, Positive, Settings

Factor = Annotated[float, Field(gt=1)]


class Controls(Settings):
    max_daily_move_percent: Positive = 3
    """An end of day is held if the headline index moves by more than this."""
    materiality_bps: NonNegative = 1
    """A restatement that moves a level by more basis points than this is material."""
    max_effect_bps: NonNegative = 2
    """A disputed price holds the day only if it could move the level by more basis points than this."""
    max_unchanged_percent: Percent = 80
    """A day is held if a larger share of the prices that usually move is unchanged, as in a resent file."""
    max_newly_missing_percent: Percent = 10
    """A day is held if a larger share of the usually quoted constituents has no quote, as in a cut file."""
    max_dirty_price_odds: Factor = 1000
    """A day is held if its moves are this many times more likely for dirty prices than for clean ones."""
    max_price_factor: Factor = 4
    """A price or index level that changes by a larger factor in a day looks like a yield or another unit."""
    max_rejected_days: Count = 2
    """A constituent's quotes may be rejected for this many business days running."""
    max_entrant_quote_age_days: Count = 7
    """The oldest quote, in calendar days, on which a bond may join without a tolerance breach."""
    max_quote_gap_days: Count = 10
    """A few quotes after a longer gap in calendar days are taken as misdated, and bring no day in."""
    max_amount_factor: Factor = 10
    """A constituent's amount that changes by a larger factor between two rebalances is a breach."""
    max_amount_over_median: Factor = 100
    """The most times its currency's median amount that an entrant may be, if it also dwarfs all others."""
    max_event_price_gap_percent: Positive = 10
    """The furthest that a corporate action's price may be from both the last good bid and par."""
    max_cpi_move_percent: Positive = 3
    """The largest credible move of a price index in one month."""
    min_index_ratio: NonNegative = 0.9
    """Several index ratios below this mean that the price index and the bonds are in different bases."""
    min_rate_percent: float = -5
    """The lowest credible fixing or coupon."""
    max_rate_percent: Positive = 50
    """The highest credible fixing or coupon."""
    max_rate_move_points: Positive = 2
    """The furthest, in percentage points, that a fixing may be from the ones before it."""
    max_fx_move_percent: Positive = 10
    """The furthest that an exchange rate may be from the ones before it, or a forward from its spot rate."""
    max_writedown_percent: Percent = 25
    """The largest share of a bond's balance that one remittance may write down or up."""
    max_excess_principal: NonNegative = 0.5
    """The most, per 100 original face, by which a remittance's principal may exceed its fall in factor."""
    min_days_between_remittances: Count = 10
    """A bond's payments that are closer than this look like one report under two dates."""
    unit_error_factor: Factor = 50
    """A value that is this many times too large or too small is in the wrong unit, which is grave."""
