"""The demo's equity and volatility series, over as many years as are asked for, and at least one."""

import numpy as np
import pyarrow as pa

from benchmarks.markets.market import LAST_DAY, SyntheticMarket, first_day
from indexmill.demo.markets import veqtor


def generate(random: np.random.Generator, alive: int, years: float) -> SyntheticMarket:
    demo = veqtor.generate(random, first_day(max(years, 1)), LAST_DAY)
    series = pa.Table.from_pandas(demo.tables["series"], preserve_index=False)
    rulebook = demo.rulebook | {"cash_rates": [{"series": "SOFR"}]}
    return SyntheticMarket(rulebook, {"series": series}, iter([]))
