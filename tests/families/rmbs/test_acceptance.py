from tests.pipeline_support import check_case


def test_the_acceptance_case_matches(mill):
    check_case(mill, "cases/rmbs")
