"""Fixings from `series`, and the value of each bond's currency in the index's."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import NO_DAY, ONE_DAY, Days, Floats, Ints, days_of, floats_of
from indexmill.engine.market import Market
from indexmill.engine.uniform import uniform


class Fixings:
    """One series. A day without a fixing takes the last one, if it is at most `max_age_days` older."""

    def __init__(self, series: pa.Table, name: str, max_age_days: int) -> None:
        self.name, self.max_age_days = name, max_age_days
        # The sort is stable, so the last load of a day comes last. The final entry stands for "none yet".
        fixings = series.filter(pc.equal(series["series"], name)).sort_by("date")
        self.days = days_of(fixings, "date")
        self._dates = np.append(self.days, NO_DAY)
        self._values = np.append(floats_of(fixings, "value"), np.nan)

    def at(self, days: Days) -> Floats:
        """NaN where none is recent enough."""
        latest = self._latest(days)
        is_recent = days - self._dates[latest] <= self.max_age_days * ONE_DAY
        return np.where(is_recent, self._values[latest], np.nan)

    def dates(self, days: Days) -> Days:
        return self._dates[self._latest(days)]

    def _latest(self, days: Days) -> Ints:
        return np.searchsorted(self.days, days, side="right") - 1


class ExchangeRates:
    """`FX_GBPEUR` is euros for one pound. Rows of `bonds` and days broadcast."""

    def __init__(self, market: Market, own: str, currencies: Sequence[str], max_age_days: int) -> None:
        self._market, self.currency = market, market.bond_texts("currency")
        self.spots = {
            currency: Fixings(market.tables["series"], f"FX_{currency}{own}", max_age_days)
            for currency in sorted(set(currencies) - {own})
        }
        self._is_in = {currency: self.currency == currency for currency in self.spots}

    def at(self, rows: Ints, days: Days) -> Floats:
        """NaN where no positive rate is recent enough; 1 for a currency that the index cannot hold."""
        rates = uniform(1.0, np.broadcast(rows, days).shape)
        for currency, spot in self.spots.items():
            rate = spot.at(days)
            rates = np.where(self._is_in[currency][rows], np.where(rate > 0, rate, np.nan), rates)
        return rates

    def dates(self, rows: Ints, days: Days) -> Days:
        """Of the rates that `at` gives; NaT where none is needed."""
        dates = uniform(NO_DAY, np.broadcast(rows, days).shape)
        for currency, spot in self.spots.items():
            dates = np.where(self._is_in[currency][rows], spot.dates(days), dates)
        return dates

    def forward_points(self, currency: str) -> Fixings:
        """The one-month outright forward less spot, on the days that have both."""
        spot, series = self.spots[currency], self._market.tables["series"]
        forward = Fixings(series, f"{spot.name}_1M", spot.max_age_days)
        days = np.intersect1d(spot.days, forward.days)
        points = {
            "date": days,
            "value": forward.at(days) - spot.at(days),
            "series": [forward.name] * len(days),
        }
        return Fixings(pa.table(points, series.select(list(points)).schema), forward.name, spot.max_age_days)

    def why_missing(self, row: int, day: np.datetime64) -> str:
        bond, name = self._market.tables["bonds"]["bond_id"][row], self.spots[self.currency[row]].name
        return f"{bond} needs a positive {name} rate for {day}. Load it into `series`."
