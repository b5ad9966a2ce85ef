from tests.families.linkers import small_market
from tests.governance.support import override


def test_an_exchanged_member_stays_as_its_new_bond_when_another_is_removed(mill, tmp_path):
    exchange = {"bond_id": "B", "date": "2024-02-06", "event": "exchange", "new_bond_id": "C"}
    rulebook = small_market.load(mill, tmp_path, events=[exchange])
    override(mill, "remove-bond", rulebook, "--bond", "A", "--date", "2024-02-07")
    mill("backfill", rulebook, "--to", "2024-02-07")
    members = mill.table("members", "small", "--index", "small", "--from", "2024-02-07")
    assert members.bond_id.tolist() == ["C"]
