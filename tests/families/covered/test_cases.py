import pytest

from tests.pipeline_support import check_case


@pytest.mark.parametrize("case", ["covered", "covered_thin"])
def test_acceptance_case(mill, case):
    check_case(mill, f"cases/{case}")
