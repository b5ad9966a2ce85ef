"""How numbers, dates and names are written on a page."""

import math
import re
from datetime import date, datetime
from functools import lru_cache

import numpy as np

from indexmill.core.arrays import Days, Floats

NOTHING = "\N{EN DASH}"
_MINUS = "\N{MINUS SIGN}"
_INITIALS = ("fx", "cpi", "id")
_SCALES = ((1e12, " tn"), (1e9, " bn"), (1e6, " m"))


def number(value: float | None, decimals: int = 2, *, signed: bool = False, unit: str = "") -> str:
    if value is None or not math.isfinite(value):
        return NOTHING
    digits = f"{abs(value):,.{decimals}f}"
    if not digits.strip("0.,"):
        return digits + unit
    return (_MINUS if value < 0 else "+" if signed else "") + digits + unit


def percent(fraction: float | None, decimals: int = 2, *, signed: bool = False) -> str:
    return number(None if fraction is None else fraction * 100, decimals, signed=signed, unit="%")


def scale_of(size: float) -> tuple[float, str]:
    """The divisor and the unit that make an amount of this size short."""
    return next((scale for scale in _SCALES if abs(size) >= scale[0]), (1, ""))


def amount(value: float | None) -> str:
    divisor, unit = scale_of(value or 0)
    return NOTHING if value is None else number(value / divisor, unit=unit)


def level_decimals(levels: Floats) -> int:
    """Two where a guide rounds its levels to cents or they are large, else four."""
    return 2 if np.abs(levels).max() >= 10_000 or np.array_equal(levels, levels.round(2)) else 4


def day(value: date | np.datetime64 | str | None) -> str:
    if value is None:
        return NOTHING
    known = date.fromisoformat(str(value))
    return f"{known.day} {known:%b %Y}"


def moment(iso: str) -> str:
    return f"{datetime.fromisoformat(iso):%Y-%m-%d %H:%M} UTC"


@lru_cache(maxsize=1024)
def words(name: str) -> str:
    """A column's name as a label."""
    text = " ".join(
        word.upper() if word in _INITIALS else word for word in name.replace(".", ": ").split("_")
    )
    return text[:1].upper() + text[1:]


def series_label(return_type: str) -> str:
    return words(f"{return_type}_return" if return_type in ("total", "price", "excess") else return_type)


def plain_value(value: object) -> str:
    """A value whose unit is not known."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number(value, 6 if abs(value) < 10_000 else 2).rstrip("0").rstrip(".")
    return NOTHING if value is None else str(value)


def file_name(name: str) -> str:
    """A sub-index can be named after a user's data, so all but the plainest characters are spelt in hex."""
    return re.sub(r"[^A-Za-z0-9_.-]", lambda match: f"~{ord(match[0]):x}~", name)


def on_days(all_days: Days, days: Days, values: Floats, decimals: int) -> list[float | None]:
    """Values for a chart: one for each of `all_days`, rounded, and None where there is none."""
    aligned, shown = np.full(len(all_days), np.nan), np.isin(days, all_days)
    aligned[all_days.searchsorted(days[shown])] = values[shown]
    return [value if math.isfinite(value) else None for value in aligned.round(decimals).tolist()]
