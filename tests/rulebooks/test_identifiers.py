import pytest

from indexmill import InvalidInput
from indexmill.rulebooks.loading import read_chain


def resolved(folder, **settings):
    return read_chain({"id": "mine", "extends": "veqtor"} | settings, folder).resolved()


def test_an_isin_with_a_wrong_check_digit_is_refused(tmp_path):
    assert resolved(tmp_path, identifiers={"total": {"isin": "GB00B8P4X360"}}).identifiers["total"].isin
    with pytest.raises(InvalidInput, match=r"identifiers\.total\.isin.*is not an ISIN"):
        resolved(tmp_path, identifiers={"total": {"isin": "GB00B8P4X361"}})


def test_an_index_does_not_take_its_parents_codes(tmp_path):
    (tmp_path / "parent.yml").write_text("{id: parent, extends: veqtor, identifiers: {total: {ticker: P}}}")
    assert resolved(tmp_path, extends="parent").identifiers == {}
