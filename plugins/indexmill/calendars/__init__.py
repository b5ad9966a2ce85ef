"""Business-day calendars, on whole arrays of dates."""

from indexmill.calendars.calendar import Calendar
from indexmill.calendars.names import CALENDAR_NAMES
from indexmill.calendars.registry import Calendars

__all__ = ["CALENDAR_NAMES", "Calendar", "Calendars"]
