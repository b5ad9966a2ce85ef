"""The settings of a derived series."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from indexmill.engine.return_types import counts_points
from indexmill.rulebooks.model import ID_PATTERN, Rulebook
from indexmill.rulebooks.settings import Count, Lag, Percent, Positive, Settings

Name = Annotated[str, Field(min_length=1)]
Decay = Annotated[float, Field(gt=0, lt=1)]

METHODS = ("conversion", "hedge", "decrement", "leverage", "risk_control", "excess_return")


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
    underlying: Underlying
    """What the series is derived from. It can be another derived series."""
    conversion: Conversion | None = None
    """The underlying in another currency. A rulebook has exactly one of this and the next five."""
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
    max_age_days: Count = 7
    """A day without a level or rate takes one at most this many calendar days older. Else the run stops."""
    verification: DerivedVerification = DerivedVerification()

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if len(given := [name for name in METHODS if getattr(self, name)]) != 1:
            hint = " To combine them, derive one rulebook from another." if given else ""
            raise ValueError(f"needs exactly one of: {', '.join(METHODS)}.{hint}")
        if self.hedge and not self.hedge.forward and self.return_type != "excess":
            raise ValueError("hedge.forward is required, unless the underlying is an excess return")
        if self.upstream == self.id:
            raise ValueError("cannot be its own underlying")
        return self

    @property
    def method(self) -> str:
        return next(name for name in METHODS if getattr(self, name))

    @property
    def upstream(self) -> str | None:
        return self.underlying.index and self.underlying.index.partition(".")[0]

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
        return "excess" if self.is_excess else self.underlying.return_type

    @property
    def quoted_series(self) -> dict[str, str]:
        """The series that are verified like prices, by their part in the formula."""
        names = {
            "underlying": self.underlying.series,
            "spot": self.exchange and self.exchange.spot,
            "forward": self.hedge and self.hedge.forward,
        }
        return {role: name for role, name in names.items() if isinstance(name, str)}
