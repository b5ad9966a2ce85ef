"""The figures and the small picture that sum up a series of levels."""

from dataclasses import dataclass

import numpy as np

from indexmill.core.statistics import annual_return, annual_volatility, max_drawdown
from indexmill.reports.formats import level_decimals
from indexmill.reports.published import Series

_SPARK_POINTS = 120


@dataclass(frozen=True)
class Year:
    year: int
    months: list[float | None]
    whole: float


@dataclass(frozen=True)
class Performance:
    """Returns are fractions, and None where the period does not reach back far enough."""

    series: Series

    @property
    def decimals(self) -> int:
        return level_decimals(self.series.levels)

    @property
    def day_return(self) -> float | None:
        return self._return_since(self.series.days[-1])

    @property
    def month_to_date(self) -> float | None:
        return self._return_since(self.series.days[-1].astype("datetime64[M]"))

    @property
    def year_to_date(self) -> float | None:
        return self._return_since(self.series.days[-1].astype("datetime64[Y]"))

    @property
    def period_return(self) -> float:
        return float(self.series.levels[-1] / self.series.levels[0] - 1)

    @property
    def annual_return(self) -> float | None:
        return annual_return(self.series.days, self.series.levels)

    @property
    def volatility(self) -> float | None:
        return annual_volatility(self.series.days, self.series.levels)

    @property
    def max_drawdown(self) -> float:
        return max_drawdown(self.series.levels)

    @property
    def years(self) -> list[Year]:
        """Newest first."""
        months = self._returns_by("M")
        return [
            Year(int(year), [months.get(f"{year}-{month:02}") for month in range(1, 13)], whole)
            for year, whole in reversed(self._returns_by("Y").items())
        ]

    @property
    def sparkline(self) -> str:
        """The points of an SVG polyline in a box of 100 by 100."""
        levels = self.series.levels
        picked = levels[np.linspace(0, len(levels) - 1, _SPARK_POINTS).round().astype(int)]
        spread = np.ptp(picked)
        heights = (picked.max() - picked) / spread * 100 if spread else np.full(_SPARK_POINTS, 50)
        across = np.linspace(0, 100, _SPARK_POINTS)
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across.tolist(), heights.tolist(), strict=True))

    def _return_since(self, start: np.datetime64) -> float | None:
        """From the last level before `start`."""
        before = int(self.series.days.searchsorted(start.astype("datetime64[D]"))) - 1
        return float(self.series.levels[-1] / self.series.levels[before] - 1) if before >= 0 else None

    def _returns_by(self, unit: str) -> dict[str, float]:
        """The first level only opens the first period: a base date at a month's end gives it no return."""
        levels, periods = self.series.levels, self.series.days[1:].astype(f"datetime64[{unit}]")
        names, counts = np.unique(periods, return_counts=True)
        ends = counts.cumsum()
        return dict(zip(map(str, names), (levels[ends] / levels[ends - counts] - 1).tolist(), strict=True))
