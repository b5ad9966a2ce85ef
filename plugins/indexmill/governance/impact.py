"""How far a restatement moves each level."""

from dataclasses import dataclass
from typing import Any

import duckdb
import pyarrow as pa

# An income index starts each year from 0, so its change is measured against the total return level.
_BY_DAY = """
with totals as (select date, index_id, level as total from published where return_type = 'total'),
compared as (
    select date, index_id, return_type, published.level as published, restated.level as restated,
        if(return_type in ('total', 'excess', 'price', 'gross_price'), null, total) as yardstick
    from published
    full join restated using (date, index_id, return_type)
    left join totals using (date, index_id)
    where published.level is distinct from restated.level
)
select date, index_id, return_type, published, restated,
    (restated - published) / nullif(abs(coalesce(yardstick, published)), 0) * 10000 as impact_bps,
    coalesce(abs(impact_bps) > $materiality, true) as is_material
from compared
order by index_id, return_type, date
"""
_BY_INDEX = """
select index_id, return_type, min(date) as first_day, max(date) as last_day, count(*) as days,
    arg_max(impact_bps, (abs(impact_bps), date)) filter (impact_bps is not null) as largest_bps,
    arg_max_null(impact_bps, date) as last_bps, bool_or(is_material) as is_material
from by_day
group by all
order by all
"""


@dataclass(frozen=True)
class Impact:
    by_day: pa.Table
    """Each level that differs. One that appears or vanishes has no `impact_bps`, and is material."""
    by_index: list[dict[str, Any]]
    materiality_bps: float


def measure_impact(published: pa.Table, restated: pa.Table, materiality_bps: float) -> Impact:
    with duckdb.connect() as database:
        database.register("published", published).register("restated", restated)
        by_day = database.sql(_BY_DAY, params={"materiality": materiality_bps}).to_arrow_table()
        by_index = database.register("by_day", by_day).sql(_BY_INDEX).to_arrow_table()
    return Impact(by_day, by_index.to_pylist(), materiality_bps)
