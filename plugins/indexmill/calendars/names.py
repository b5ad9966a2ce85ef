"""How a calendar is named: `target`, `jp`, `ca-on`, `jp:bank`, `xtse`, a user's own word, or `a+b`."""

import re

from indexmill.calendars.markets import MARKETS

CALENDAR_NAMES = tuple(MARKETS)
"""Those whose rules are our own."""
_PART = r"[^\W\d_]\w{0,39}(-\w{1,40})?(:\w{1,40})?"


def calendar_name(text: str) -> str:
    """The one spelling of a name. Whether there is such a calendar depends on the workspace."""
    name = "+".join("_".join(part.lower().split()) for part in text.split("+"))
    if not re.fullmatch(rf"{_PART}(\+{_PART}){{0,19}}", name):
        raise ValueError("is not a calendar's name, such as target, JP, CA-ON, XTSE or target+london")
    return name
