"""Business-day calendars, on whole arrays of dates."""

from indexmill.calendars.calendar import Calendar
from indexmill.calendars.registry import CALENDAR_NAMES, Calendars

__all__ = ["CALENDAR_NAMES", "Calendar", "Calendars"]
