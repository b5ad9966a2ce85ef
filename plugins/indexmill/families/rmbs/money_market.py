"""Interest on an index's cash, for the rulebooks that keep it until the rebalance."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import NO_DAY, ONE_DAY, Days, Floats, days_of, floats_of
from indexmill.engine.day_to_day import day_before, running_total
from indexmill.engine.holding_periods import require_known
from indexmill.families.rmbs.rulebook import Cash


class MoneyMarket:
    """Each deposit earns simple interest to the month end, at the rate of the day on which it was made."""

    def __init__(self, settings: Cash, series: pa.Table) -> None:
        self._settings = settings
        fixings = series.filter(pc.field("series") == (settings.rate_series or ""))
        order = np.argsort(days_of(fixings, "date"), kind="stable")
        self._dates = np.append(days_of(fixings, "date")[order], NO_DAY)
        self._values = np.append(floats_of(fixings, "value")[order], np.nan)

    def rates(self, days: Days) -> Floats:
        """The last fixing on or before each day, in percent, or NaN if none is recent enough."""
        found = np.searchsorted(self._dates[:-1], days, side="right") - 1
        is_recent = days - self._dates[found] <= self._settings.max_rate_age_days * ONE_DAY
        return np.where(is_recent, self._values[found], np.nan)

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
