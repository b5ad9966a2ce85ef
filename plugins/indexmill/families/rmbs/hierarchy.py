"""The tree of indices."""

from collections.abc import Iterator
from dataclasses import dataclass

from indexmill.families.rmbs.rulebook import COLLATERAL_RATES, RmbsSelection


@dataclass(frozen=True)
class Branch:
    """An index, and what a member must be to belong to it. "" and 0 match anything."""

    suffix: str
    sector: str = ""
    collateral_rate: str = ""
    vintage: int = 0


def branches(selection: RmbsSelection) -> Iterator[Branch]:
    """The headline, levels 1 to 3, and the indices across sectors."""
    vintages = sorted(set(selection.vintages))
    yield Branch("")
    for sector, rules in selection.sectors.items():
        yield Branch(f".{sector}", sector)
        for rate in COLLATERAL_RATES if rules.by_collateral_rate else ("",):
            stem = f".{sector}_{rate}" if rate else f".{sector}"
            if rate:
                yield Branch(stem, sector, rate)
            yield from (Branch(f"{stem}_{vintage}", sector, rate, vintage) for vintage in vintages)
    yield from (Branch(f".vintage_{vintage}", vintage=vintage) for vintage in vintages)
    yield from (Branch(f".collateral_{rate}", collateral_rate=rate) for rate in COLLATERAL_RATES)
