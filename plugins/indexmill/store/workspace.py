"""A workspace: one folder, one catalog, and the person or process at work in it."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import URL

from indexmill.errors import InvalidInput
from indexmill.store.catalog import Catalog

HOME_VARIABLE = "INDEXMILL_HOME"
CATALOG_VARIABLE = "INDEXMILL_CATALOG_URL"
DEFAULT_HOME = "indexmill-home"


@dataclass(frozen=True)
class Actor:
    """Who is acting. The ledger records it with everything that they do."""

    name: str
    context: dict[str, str] = field(default_factory=dict)
    """Where they act from, such as an Airflow run and its log."""

    @classmethod
    def of_process(cls) -> "Actor":
        # The user database, not $USER, which anyone can set.
        import pwd

        try:
            return cls(pwd.getpwuid(os.getuid()).pw_name)
        except KeyError:
            return cls(f"uid {os.getuid()}")


class Workspace:
    def __init__(
        self, home: str | Path | None = None, *, catalog_url: str | None = None, actor: Actor | None = None
    ) -> None:
        """Open the workspace at `home`, making it on first use."""
        self.home = Path(home or os.environ.get(HOME_VARIABLE) or DEFAULT_HOME).expanduser().resolve()
        self.actor = actor or Actor.of_process()
        try:
            self.home.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InvalidInput(f"Cannot use {self.home} as a workspace: {error.strerror}.") from error
        self.catalog = Catalog(
            catalog_url
            or os.environ.get(CATALOG_VARIABLE)
            or URL.create("sqlite", database=str(self.home / "catalog.sqlite"))
        )

    @property
    def rulebooks_folder(self) -> Path:
        return self.home / "rulebooks"

    @property
    def calendar_edits_file(self) -> Path:
        return self.home / "calendars.yml"

    def original(self, sha256: str) -> Path:
        """Where a loaded file is kept as it came."""
        return self.home / "originals" / sha256[:2] / sha256
