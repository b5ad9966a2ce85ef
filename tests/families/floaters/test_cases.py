import pytest

from tests.pipeline_support import check_case


@pytest.mark.parametrize("case", ["frn", "frn_thin"])
def test_acceptance_case(mill, case):
    check_case(mill, f"cases/{case}")
