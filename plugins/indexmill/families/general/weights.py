"""How a general index weighs its bonds."""

from typing import Literal, Self

from pydantic import Field, model_validator

from indexmill.rulebooks.settings import NonNegative, Percent, Settings


class Weighting(Settings):
    basis: Literal["market_value", "equal"] = "market_value"
    """What a bond weighs before any tilt and cap."""
    tilt_by: str | None = None
    """An attribute that multiplies each weight: a number by itself, and text through `tilts`."""
    tilts: dict[str, NonNegative] = Field(default={})
    """The multiplier for each value of a text attribute, such as `{leader: 2, average: 1, laggard: 0.5}`."""
    tilt_otherwise: NonNegative = 0
    """The multiplier of a bond that has no value, or one that `tilts` lacks. With 0, it is left out."""

    @model_validator(mode="after")
    def _tilts_have_an_attribute(self) -> Self:
        if self.tilt_by is None and (self.tilts or self.tilt_otherwise):
            raise ValueError("tilts and tilt_otherwise need tilt_by")
        if len(self.folded_tilts()) < len(self.tilts):
            raise ValueError("two values in tilts differ only in case or spaces, and so are the same")
        return self

    def folded_tilts(self) -> dict[str, float]:
        """By value, without its case and spaces."""
        return {"".join(value.lower().split()): tilt for value, tilt in self.tilts.items()}


class WeightCaps(Settings):
    bond_percent: Percent = 100
    """The most that one bond weighs at a rebalance."""
    issuer_percent: Percent = 100
    """The most that one issuer's bonds weigh together at a rebalance."""
    groups: dict[str, Percent] = Field(default={})
    """The most that the bonds with any one value of a field or attribute weigh, such as `{country: 25}`."""
