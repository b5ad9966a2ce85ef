"""The days on which a general index makes its lists."""

from typing import Literal

from pydantic import field_validator

from indexmill.rulebooks.settings import Lag, Month, Settings

_NAMED_MONTHS = {"monthly": range(1, 13), "quarterly": range(3, 13, 3)}


class RebalanceSchedule(Settings):
    months: Literal["monthly", "quarterly"] | list[Month] = "monthly"
    """The months that have a rebalance, such as `[5, 11]`. Quarterly is `[3, 6, 9, 12]`."""
    day: Literal["last_business_day", "last_calendar_day", "first_business_day"] = "last_business_day"
    """The day of the rebalance. With the last calendar day, every month's last day has a level."""
    cutoff_days: Lag = 3
    """Terms, amounts, ratings and attributes must be known this many business days before the month's last
    business day, or before its first if that is the day of the rebalance."""
    projected: bool = False
    """Whether every day has a projected list: the next rebalance's, as far as that day knows it."""

    @field_validator("months", mode="before")
    @classmethod
    def _is_understood(cls, months: object) -> object:
        """One message, where the union would give one for each of its sides."""
        is_list = isinstance(months, list) and all(month in range(1, 13) for month in months)
        if not is_list and str(months) not in _NAMED_MONTHS:
            raise ValueError("must be monthly, quarterly or a list of months from 1 to 12, such as [5, 11]")
        return months

    def rebalances_in(self, month: int) -> bool:
        return month in (_NAMED_MONTHS[self.months] if isinstance(self.months, str) else self.months)
