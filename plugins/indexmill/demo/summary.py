"""One line on what a rulebook has published."""

import pyarrow.compute as pc

from indexmill.store.results import read_published
from indexmill.store.workspace import Workspace


def summarise(workspace: Workspace, rulebook_id: str) -> dict[str, object]:
    levels, checks = (read_published(workspace, rulebook_id, name) for name in ("levels", "price_checks"))
    assert levels is not None and checks is not None
    headline = levels.filter((pc.field("index_id") == rulebook_id) & (pc.field("return_type") == "total"))
    first, *_, last = headline.to_pylist()
    return {
        "rulebook": rulebook_id,
        "from": first["date"],
        "to": last["date"],
        "level": round(last["level"], 2),
        "return_percent": round((last["level"] / first["level"] - 1) * 100, 2),
        "indices": len(levels["index_id"].unique()),
        "rejected_quotes": len(checks.filter(pc.field("action") == "rejected")),
    }
