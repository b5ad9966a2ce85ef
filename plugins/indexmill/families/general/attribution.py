"""A general index's hedge as a part of its move, and its rules in words."""

from collections.abc import Iterator

import numpy as np

from indexmill.engine.attribution import Period, Record, Split, Verdict, change
from indexmill.engine.contributions import MarketValueAttributor
from indexmill.families.general.eligibility import REQUIREMENTS, UNIVERSE
from indexmill.families.general.rulebook import GeneralRulebook


class GeneralAttributor(MarketValueAttributor[GeneralRulebook]):
    def split(self, period: Period, return_type: str) -> Split:
        if return_type != "hedged":
            return super().split(period, return_type)
        # Every period starts with a roll of the hedge.
        unhedged, level = super().split(period, "total"), period.level("hedged")[0]
        scale, gain = level / period.level("total")[0], np.append(0, period.analytics("hedge_return")[1:])
        assert unhedged.value is not None
        parts = {name: part * scale for name, part in unhedged.by_bond.items()}
        return Split(parts, unhedged.value * scale, {"hedge": level * change(gain)})

    def universe(self) -> str:
        return UNIVERSE

    def requirements(self) -> dict[str, str]:
        return REQUIREMENTS

    def further_verdicts(self, suffix: str, candidate: Record, listed: Record) -> Iterator[Verdict]:
        if suffix:
            belongs_to = candidate["sub_indices"] or ""
            yield Verdict(
                "sub_index", f".{suffix}" in belongs_to.split(), belongs_to, None, f"includes .{suffix}"
            )


ATTRIBUTOR = GeneralAttributor
