"""The thresholds that bond prices are verified against."""

from typing import Literal, Self

from pydantic import Field, model_validator

from indexmill.rulebooks.settings import Count, NonNegative, Positive, Settings

BondClass = Literal["country", "currency", "issuer", "issuer_type", "coupon_type", "sector", "seniority"]


class PriceVerification(Settings):
    min_price: Positive = 1
    """A bid or ask below this is rejected."""
    max_price: Positive = 400
    """A bid or ask above this is rejected."""
    max_spread_percent: Positive = 5
    """A quote whose ask is further above its bid, in percent of the bid, is rejected."""
    spread_class: BondClass = "country"
    """The bond field that `max_spread_percent_by_class` is keyed on."""
    max_spread_percent_by_class: dict[str, Positive] = Field(default_factory=dict)
    """Spread thresholds that replace `max_spread_percent`, such as `GR: 8`."""
    max_move_percent: Positive = 3
    """A bid that moves this much more than its peers explain is rejected, until another confirms it."""
    max_move_percent_per_year: NonNegative = 0.25
    """Added to `max_move_percent` for each year to maturity, up to 30."""
    peers: list[BondClass] = Field(default=["country", "coupon_type"])
    """Bonds that agree on these fields are peers."""
    min_peers: int = Field(default=3, ge=3)
    """With fewer quoted on a day, the whole universe stands in for the peer group."""
    peer_multiple: float = Field(default=3, ge=1)
    """Peers explain any move from nothing up to this many times their median move."""
    max_fallback_weight_percent: float = Field(default=20, ge=0, le=100)
    """An end of day is held if more of the index's weight than this is on fallback prices."""
    stale_after_days: Count = 7
    """A held bond whose price has not changed for more calendar days gets a warning."""
    sources: list[str] = Field(default_factory=list)
    """The names in the `source` column of `prices`, in order of priority."""
    max_source_gap_percent: NonNegative = 1
    """Two sources' bids that are further apart get a finding. Nearer ones confirm each other's jump."""

    @model_validator(mode="after")
    def _bounds_are_ordered(self) -> Self:
        if self.min_price >= self.max_price:
            raise ValueError("min_price must be below max_price")
        return self
