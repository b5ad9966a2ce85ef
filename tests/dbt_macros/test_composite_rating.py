from datetime import date

import pyarrow as pa

from tests.dbt_macros.support import macro_rows

EARLIER, CUTOFF, LATER = date(2024, 1, 2), date(2024, 1, 25), date(2024, 1, 26)


def action(entity, agency, notch, dated=EARLIER, known=None):
    seen = {"known_on": known or dated, "visible_on": known or dated, "load_id": 1}
    return {"entity": entity, "agency": agency, "notch": notch, "date": dated, **seen}


def test_the_composite_is_the_rounded_mean_of_what_was_known():
    actions = [
        *(action("half", "sp", 10), action("half", "fitch", 11)),
        *(action("third", "sp", 10), action("third", "moodys", 10), action("third", "fitch", 11)),
        *(action("default", "sp", 22), action("default", "moodys", 1), action("default", "fitch", 1)),
        *(action("one_left", "sp", 4), action("one_left", "fitch", 12)),
        action("one_left", "fitch", None, CUTOFF),
        *(action("withdrawn", "sp", 4), action("withdrawn", "sp", None, CUTOFF)),
        *(action("late", "sp", 9), action("late", "sp", 12, CUTOFF, known=LATER)),
    ]
    rows = macro_rows(
        "composite_rating('cutoff')",
        stg_ratings=pa.Table.from_pylist(actions),
        stg_reviews=pa.table({"review_date": [LATER], "cutoff": [CUTOFF]}),
    )
    assert {row["entity"]: (row["notch"], row["is_default"]) for row in rows} == {
        "half": (11, False),
        "third": (10, False),
        "default": (8, True),
        "one_left": (4, False),
        "withdrawn": (None, False),
        "late": (9, False),
    }
