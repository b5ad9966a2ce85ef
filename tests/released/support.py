"""The workspace that release 0.1.0 stored. `make_workspace.py` says what is in it."""

import tarfile
from pathlib import Path

from tests.support import Mill

ARCHIVE = Path(__file__).with_name("workspace-0.1.0.tar.xz")
FAMILIES = ("covered", "derived", "floaters", "general", "general_reinvested", "linkers", "rmbs", "veqtor")


def unpacked(folder):
    """The command line on a fresh copy. Files that it has not loaded yet are in `folder / "later"`."""
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return Mill(folder / "home")
