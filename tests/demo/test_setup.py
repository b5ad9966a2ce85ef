from datetime import date

from indexmill.demo.market import seeded_market
from indexmill.demo.setup import FIRST_DAY, LAST_DAY, rulebook_text
from indexmill.rulebooks.yaml_file import read_yaml


def test_a_rulebook_that_uses_one_value_twice_can_be_read_back(tmp_path):
    day, countries = date(2024, 1, 31), ["FR", "DE"]
    settings = {"base_date": day, "effective": day, "countries": countries, "core": countries}
    (tmp_path / "twice.yml").write_text(rulebook_text(settings))
    read = read_yaml(tmp_path / "twice.yml")
    assert (str(read["effective"]), read["core"]) == ("2024-01-31", ["FR", "DE"])


def test_no_company_is_rated_that_has_no_bond():
    """Each run would warn of it."""
    tables = seeded_market("general", FIRST_DAY, LAST_DAY).tables
    assert set(tables["ratings"].entity) == set(tables["bonds"].issuer)
