"""The days on which the firm is closed."""

from datetime import date


def holidays(year: int) -> dict[date, str]:
    return {date(year, 1, 1): "New Year's Day", date(year, 2, 14): "Founders' Day"}
