"""What many tests need: the command line, and the folder of acceptance data."""

import io
import os
from contextlib import nullcontext, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from importlib import invalidate_caches
from pathlib import Path
from unittest.mock import Mock, patch

import pandas as pd
import pytest

from indexmill.cli.main import main
from indexmill.core import code, extensions

ROOT = Path(__file__).parents[1]


def give_up(reason):
    """Skip for want of something outside the checkout, except in CI, which must have it."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def shared(relative):
    """A path in the acceptance data beside the checkout."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        give_up(f"../shared/{relative} is absent: that data belongs to its publishers")
    return path


def look_again():
    """After a package is installed, changed or removed, which a process otherwise notices only once."""
    invalidate_caches()
    extensions.installed.cache_clear()
    code.code_version.cache_clear()


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@dataclass
class Mill:
    """The `indexmill` command on one workspace, run in this process to spare the imports."""

    home: Path
    user: str | None = None
    """Stands in for the name that the system's user database gives this process."""

    def as_user(self, name):
        return Mill(self.home, name)

    def attempt(self, *arguments):
        out, err = io.StringIO(), io.StringIO()
        login = patch("pwd.getpwuid", return_value=Mock(pw_name=self.user)) if self.user else nullcontext()
        with login, redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
            main(["--home", str(self.home), *map(str, arguments)])
        return Outcome(ended.value.code or 0, out.getvalue(), err.getvalue())

    def __call__(self, *arguments):
        outcome = self.attempt(*arguments)
        assert outcome.status == 0, outcome.err
        return outcome

    def refusal(self, *arguments):
        """The message of a command that must exit with 1."""
        outcome = self.attempt(*arguments)
        assert outcome.status == 1, outcome
        return outcome.err

    def table(self, *arguments):
        text = self(*arguments, "--format", "csv").out
        return pd.read_csv(io.StringIO(text), dtype={"bond_id": str})
