"""The settings of a derived series."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from indexmill.engine.return_types import counts_points
from indexmill.rulebooks.model import Rulebook
from indexmill.rulebooks.settings import ID_PATTERN, Count, Lag, Percent, Positive, Settings

Name = Annotated[str, Field(min_length=1)]
Decay = Annotated[float, Field(gt=0, lt=1)]

_WEIGHT_TOLERANCE = 1e-6
METHODS = ("conversion", "hedge", "decrement", "leverage", "risk_control", "excess_return", "blend")


class Underlying(Settings):
    index: str | None = Field(None, pattern=ID_PATTERN.removesuffix("$") + r"(\..+)?$")
    """The id of an index or sub-index that this workspace publishes. Give this or `series`."""
    series: Name | None = None
    """The name of a series of closing levels, loaded into `series`. Give this or `index`."""
    return_type: str = Field("total", pattern=r"^[a-z_]+$")
    """Which of the index's return types to follow, or what kind the series is. The result has the same."""

    @field_validator("return_type")
    @classmethod
    def _has_returns(cls, return_type: str) -> str:
        if counts_points(return_type):
            raise ValueError("counts points from 0, so it has no return to derive anything from")
        return return_type

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if (self.index is None) == (self.series is None):
            raise ValueError("needs one of `index` and `series`")
        return self

    @property
    def name(self) -> str:
        return self.series or f"{self.index} ({self.return_type})"

    @property
    def rulebook_id(self) -> str | None:
        return self.index and self.index.partition(".")[0]


class Component(Underlying):
    weight_percent: Percent
    """Its share of the blend at each rebalance."""


class Blend(Settings):
    components: list[Component] = Field(min_length=2, max_length=50)
    """Indices or series of one currency and return type. Their weights add up to 100."""

    @model_validator(mode="after")
    def _is_a_whole(self) -> Self:
        total = math.fsum(each.weight_percent for each in self.components)
        if abs(total - 100) > _WEIGHT_TOLERANCE:
            raise ValueError(f"must have weights that add up to 100, not {total:g}")
        if len({each.return_type for each in self.components}) > 1:
            raise ValueError("must have components of one return type")
        if len({each.name for each in self.components}) < len(self.components):
            raise ValueError("must name each component once")
        return self


class CashRate(Settings):
    series: Name
    """The interest rate's name in `series`, in percent a year. A day earns the fixing of the day before."""
    spread_percent: float = Field(0, ge=-100, le=100)
    """Added to the rate."""
    days_in_year: Literal[360, 365] = 360
    """Interest is simple: the rate x calendar days / this."""


class Conversion(Settings):
    spot: Name
    """The exchange rate's name in `series`: the new currency for one unit of the underlying's."""
    is_inverted: bool = False
    """Whether rates are loaded the other way up: the underlying's currency for one unit of the new."""


class Hedge(Conversion):
    forward: Name | None = None
    """The one-month outright forward's name in `series`, quoted like `spot`. An excess return needs none."""
    ratio_percent: float = Field(100, gt=0, le=200)
    """How much of the index's value is sold forward at each month's last close."""
    sizing_lag_days: Lag = 1
    """The amount sold is fixed from the level and spot rate this many index days before that close."""

    @model_validator(mode="after")
    def _has_two_rates(self) -> Self:
        if self.forward == self.spot:
            raise ValueError("`forward` and `spot` must be different series")
        return self


class Decrement(Settings):
    percent: Percent | None = None
    """A yearly percentage of the level, taken off each day's return. Give this or `points`."""
    points: Positive | None = None
    """A yearly number of index points, taken off the level. Give this or `percent`."""
    days_in_year: Literal[360, 365] = 365
    """Each day takes the yearly figure x calendar days / this."""

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if (self.percent is None) == (self.points is None):
            raise ValueError("needs one of `percent` and `points`")
        return self


class Leverage(Settings):
    factor: float = Field(ge=-20, le=20)
    """The multiple of the underlying's daily return: 2 for a leveraged series, -1 for an inverse one."""
    cash: CashRate | None = None
    """Paid on what is borrowed, and earned on a short sale's proceeds. Leave it out for no financing."""

    @field_validator("factor")
    @classmethod
    def _is_exposed(cls, factor: float) -> float:
        if factor == 0:
            raise ValueError("must not be 0")
        return factor


class RiskControl(Settings):
    target_volatility_percent: Percent
    """The yearly volatility aimed at. The exposure is this over the underlying's volatility."""
    max_exposure_percent: float = Field(150, gt=0, le=2000)
    """The exposure is never higher. Above 100, the rest is borrowed."""
    lag_days: Lag = 2
    """The exposure set at a close uses the volatility measured this many index days earlier."""
    short_decay: Decay = 0.94
    """The share of yesterday's variance in today's, for the quick estimate. The higher estimate counts."""
    long_decay: Decay = 0.97
    """The same for the slow estimate."""
    initial_days: int = Field(60, ge=1, le=2520)
    """The first estimates use this many daily returns, ending `lag_days` before the base date."""
    days_a_year: Positive = 252
    """Daily variance is multiplied by this."""
    cash: CashRate | None = None
    """Earned on what is not exposed, and paid on what is borrowed. Leave it out for no interest."""
    is_excess: bool = False
    """Whether the whole exposure is borrowed at `cash`, which gives an excess return series."""


class ExcessReturn(Settings):
    cash: CashRate
    """The cost of borrowing the whole investment."""


class DerivedVerification(Settings):
    warn_move_percent: Positive = 20
    """A loaded level or exchange rate that moves more in a day gets a warning, and is used."""
    stale_after_days: Count = 7
    """One that has not changed for more calendar days gets a warning."""


class DerivedRulebook(Rulebook):
    underlying: Underlying | None = None
    """What the series is derived from. It can be another derived series. A blend has none."""
    conversion: Conversion | None = None
    """The underlying in another currency. A rulebook has exactly one of this and the next six."""
    hedge: Hedge | None = None
    """The underlying in another currency, hedged with one-month forwards."""
    decrement: Decrement | None = None
    """The underlying less a fixed yearly charge."""
    leverage: Leverage | None = None
    """A multiple of the underlying's daily return, leveraged or inverse."""
    risk_control: RiskControl | None = None
    """The underlying and cash, mixed each day to aim at a volatility."""
    excess_return: ExcessReturn | None = None
    """The underlying less the cost of funding it."""
    blend: Blend | None = None
    """Several indices at fixed weights, restored at each month's last close."""
    max_age_days: Count = 7
    """A day without a level or rate takes one at most this many calendar days older. Else the run stops."""
    verification: DerivedVerification = DerivedVerification()

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if len(given := [name for name in METHODS if getattr(self, name)]) != 1:
            hint = " To combine them, derive one rulebook from another." if given else ""
            raise ValueError(f"needs exactly one of: {', '.join(METHODS)}.{hint}")
        if (self.underlying is None) == (self.blend is None):
            raise ValueError("a blend has no `underlying`" if self.blend else "`underlying` is required")
        if self.hedge and not self.hedge.forward and self.return_type != "excess":
            raise ValueError("hedge.forward is required, unless the underlying is an excess return")
        if self.id in self.upstreams:
            raise ValueError("cannot be its own underlying")
        return self

    @property
    def method(self) -> str:
        return next(name for name in METHODS if getattr(self, name))

    @property
    def underlyings(self) -> dict[str, Underlying]:
        """By the name of each one's column: `underlying`, or a blend's `component_1` and so on."""
        if self.underlying:
            return {"underlying": self.underlying}
        return {
            f"component_{n}": each for n, each in enumerate(self.blend.components if self.blend else [], 1)
        }

    @property
    def weights(self) -> dict[str, float]:
        """Of the underlyings, as fractions."""
        parts = self.blend.components if self.blend else None
        shares = [each.weight_percent / 100 for each in parts] if parts else [1.0]
        return dict(zip(self.underlyings, shares, strict=True))

    @property
    def upstreams(self) -> tuple[str, ...]:
        return tuple(sorted({name for each in self.underlyings.values() if (name := each.rulebook_id)}))

    @property
    def exchange(self) -> Conversion | None:
        return self.conversion or self.hedge

    @property
    def cash(self) -> CashRate | None:
        financed = self.leverage or self.risk_control or self.excess_return
        return financed.cash if financed else None

    @property
    def is_excess(self) -> bool:
        return bool(self.excess_return or (self.risk_control and self.risk_control.is_excess))

    @property
    def return_type(self) -> str:
        return "excess" if self.is_excess else next(iter(self.underlyings.values())).return_type

    @property
    def quoted_series(self) -> dict[str, str]:
        """The series that are verified like prices, by their part in the formula."""
        names = {
            **{role: each.series for role, each in self.underlyings.items()},
            "spot": self.exchange and self.exchange.spot,
            "forward": self.hedge and self.hedge.forward,
        }
        return {role: name for role, name in names.items() if isinstance(name, str)}
