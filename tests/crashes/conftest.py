import pytest

from tests.crashes.scenes import Scene
from tests.families.linkers import small_market
from tests.pipeline_support import write_tables
from tests.support import Mill


@pytest.fixture(scope="session")
def scenes(tmp_path_factory):
    """An index's first month, command by command."""
    folder = tmp_path_factory.mktemp("scenes")
    # A run in this process first, so that no child has to import dbt and Great Expectations.
    warm = Mill(folder / "warm")
    rulebook = small_market.load(warm, folder)
    warm("backfill", rulebook, "--to", "2024-02-01")

    late = write_tables(folder / "late", prices=[{"date": "2024-03-04", "bond_id": "A", "bid": 100.25}])
    mill = Mill(folder / "home")
    commands = {
        "first load": ("load", folder / "input"),
        "backfill": ("backfill", rulebook, "--to", "2024-02-12"),
        "held night": ("run", rulebook, "--date", "2024-02-13", "--reason", "The desk confirms it."),
        "second backfill": ("backfill", rulebook, "--to", "2024-02-28"),
        "month end": ("run", rulebook, "--date", "2024-02-29"),
        # Restating a night that follows another needs no dbt, which keeps those scenes cheap.
        "friday": ("run", rulebook, "--date", "2024-03-01"),
        "monday": ("run", rulebook, "--date", "2024-03-04"),
        "correction": ("load", late),
        # A day of the first backfill, since one that follows a night writes every day's files.
        "files": ("files", rulebook, "--to", "2024-02-08"),
    }
    played = {name: Scene.played(mill, *command) for name, command in commands.items()}
    restate = ("restate", rulebook, "--from", "2024-03-04", "--reason", "A wrong price.")
    played["proposal"] = Scene.played(mill.as_user("ann"), *restate)
    played["approval"] = Scene.played(mill.as_user("bob"), "approve", mill.table("proposals").proposal[0])
    return played
