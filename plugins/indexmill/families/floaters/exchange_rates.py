"""The value of each note's currency in the index's."""

import numpy as np
import pyarrow.compute as pc

from indexmill.core.arrays import Days, Floats, Ints, days_of, floats_of
from indexmill.engine.market import Market
from indexmill.families.floaters.rulebook import FloaterRulebook


class ExchangeRates:
    def __init__(self, rulebook: FloaterRulebook, market: Market) -> None:
        self._rulebook, self._market = rulebook, market
        self._currency = market.bond_texts("currency")
        foreign = set(rulebook.selection.currencies) - {rulebook.currency}
        self._fixings = {currency: self._read(self._series_name(currency)) for currency in foreign}

    def at(self, rows: Ints, days: Days) -> Floats:
        """NaN where no usable rate is recent enough; 1 for a currency that the index cannot hold."""
        rates = np.ones(np.broadcast_shapes(rows.shape, days.shape))
        for currency, (dates, values) in self._fixings.items():
            latest = dates.searchsorted(days, "right") - 1
            is_recent = days - dates[latest] <= np.timedelta64(self._rulebook.max_fx_age_days, "D")
            rate = np.where(is_recent & (values[latest] > 0), values[latest], np.nan)
            rates = np.where((self._currency == currency)[rows], rate, rates)
        return rates

    def why_missing(self, row: int, day: np.datetime64) -> str:
        bond = self._market.tables["bonds"]["bond_id"][row]
        name = self._series_name(self._currency[row])
        return f"{bond} needs a positive {name} rate for {day}. Load it into `series`."

    def _series_name(self, currency: str) -> str:
        return f"FX_{currency}{self._rulebook.currency}"

    def _read(self, name: str) -> tuple[Days, Floats]:
        series = self._market.tables["series"]
        # The sort is stable, so the last load of a day comes last. The first entry stands for "no rate".
        fixings = series.filter(pc.equal(series["series"], name)).sort_by("date")
        dates = np.append(np.datetime64("0001-01-01"), days_of(fixings, "date"))
        return dates, np.append(np.nan, floats_of(fixings, "value"))
