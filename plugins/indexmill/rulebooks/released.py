"""Keeping a published index on the defaults that it was published under.

`released_defaults/<version>.json` has that release's `shipped` rulebooks, and each family's own `defaults`.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from indexmill.rulebooks.model import DECIDE_NO_LEVEL

Document = dict[str, Any]
CHECKS = "verification"
_FOLDER = Path(__file__).with_name("released_defaults")
_UNSET = object()


def releases() -> Iterator[Document]:
    for path in sorted(_FOLDER.glob("*.json")):
        yield json.loads(path.read_text())


def with_published_defaults(now: Document, then: Document, published: Document, last_day: str) -> Document:
    """`now` and `then` are the user's own files over today's defaults, and over an earlier release's.

    Where the two differ the change is ours, and a value that was published stays. A dated change that we
    ship applies unless it is dated inside published history.
    """
    kept = _kept(now, then, published) | {key: now[key] for key in DECIDE_NO_LEVEL}
    if now["changes"] != then["changes"]:
        past = [change for change in published["changes"] if change["effective"] <= last_day]
        kept["changes"] = past + [change for change in now["changes"] if change["effective"] > last_day]
    return kept


def _kept(now: Any, then: Any, published: Any) -> Any:
    if not all(isinstance(each, dict) for each in (now, then, published)):
        return published if published == then else now
    values = {key: _kept(*(each.get(key, _UNSET) for each in (now, then, published))) for key in now | then}
    return {key: value for key, value in values.items() if value is not _UNSET}
