"""When Cboe's monthly VIX futures expire."""

import numpy as np

from indexmill.calendars.calendar import Calendar
from indexmill.core.arrays import ONE_DAY, Days, as_days


def vx_expiry(months: object, nyse_calendar: Calendar) -> Days:
    """Thirty days before the next month's third Friday, each moved back over holidays.

    `months` are contract months, or any days in them.
    """
    next_month = as_days(as_days(months).astype("datetime64[M]") + np.timedelta64(1, "M"))
    third_friday = np.busday_offset(next_month, 2, roll="following", weekmask="Fri")
    return nyse_calendar.preceding(nyse_calendar.preceding(third_friday) - 30 * ONE_DAY)
