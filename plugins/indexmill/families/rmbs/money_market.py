"""Interest on an index's cash, for the rulebooks that keep it until the rebalance."""

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import ONE_DAY, Days, Floats
from indexmill.engine.day_to_day import day_before, require_known, running_total
from indexmill.engine.exchange_rates import Fixings
from indexmill.families.rmbs.rulebook import Cash


class MoneyMarket:
    """Each deposit earns simple interest to the month end, at the rate of the day on which it was made."""

    def __init__(self, settings: Cash, series: pa.Table) -> None:
        self._settings = settings
        self.rates = Fixings(series, settings.rate_series or "", settings.max_rate_age_days).at

    def why_missing(self, day: np.datetime64) -> str:
        name, age = self._settings.rate_series, self._settings.max_rate_age_days
        return f"cash is invested at {name}, which has no fixing on {day} or in the {age} days before"

    def accrue(self, days: Days, opening: dict[str, Floats], paid: Floats) -> dict[str, Floats]:
        """Panels of days by indices, from their values on the eve and the cash paid on each day.

        `deposit` is placed at the day's close. `interest_per_day` is what the earlier deposits earn.
        """
        deposits = paid if self._settings.investment == "daily" else np.zeros(paid.shape)
        placed, rates = day_before(opening["deposit"], deposits), self.rates(days - ONE_DAY)[:, None]
        earning = np.where(placed != 0, placed * rates / 100 / self._settings.days_in_year, 0)
        require_known(
            earning, days, lambda day, _: f"{self.why_missing(days[day] - ONE_DAY)}. Load one into `series`."
        )
        per_day = running_total(opening["interest_per_day"], earning)
        earned = running_total(opening["interest_earned"], per_day)
        return {"deposit": deposits, "interest_per_day": per_day, "interest_earned": earned}
