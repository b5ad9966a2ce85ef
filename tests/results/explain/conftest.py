import pytest

from tests.families.linkers import small_market

# The reference index is 120 on 1 February 2024, and rises by 0.1 a day until March.
CPI = [
    {"series": "HICPXT", "month": month, "value": value}
    for month, value in {"2023-10": 120, "2023-11": 120, "2023-12": 122.9, "2024-01": 122.9}.items()
]
OTHERS = [
    small_market.BONDS[3] | {"bond_id": "CORPORATE", "issuer_type": "corporate", "issuer": "=Evil\x1b[2J"},
    small_market.BONDS[0] | {"bond_id": "SMALL"},
]


@pytest.fixture(scope="package")
def linkers(tmp_path_factory):
    """The small linker market, with inflation, a bond outside the universe and one that is too small."""
    amounts = [*small_market.AMOUNTS, {"bond_id": "SMALL", "date": "2023-02-02", "amount": 1e9}]
    tables = {"cpi": CPI, "bonds": small_market.BONDS + OTHERS, "amounts": amounts}
    mill = small_market.published(tmp_path_factory.mktemp("linkers"), "2024-03-04", **tables)
    mill("run", "small", "--date", "2024-03-05")
    return mill
