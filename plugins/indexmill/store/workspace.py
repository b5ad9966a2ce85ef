"""A workspace: one folder, one catalog, and the person or process at work in it."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import URL, select

from indexmill.core.errors import InvalidInput, Refused
from indexmill.store.catalog import Catalog
from indexmill.store.schema import loads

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
        named = Path(home or os.environ.get(HOME_VARIABLE) or DEFAULT_HOME)
        try:
            self.home = named.expanduser().resolve()
        except RuntimeError as error:
            raise InvalidInput(f"Cannot use {named} as a workspace. {error}") from None
        self.actor = actor or Actor.of_process()
        try:
            self.home.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InvalidInput(f"Cannot use {self.home} as a workspace: {error.strerror}.") from error
        if url := catalog_url or os.environ.get(CATALOG_VARIABLE):
            self.catalog = Catalog(url)
            self._require_own_catalog()
        else:
            path = self.home / "catalog.sqlite"
            if (self.home / "originals").exists() and not path.exists():
                raise Refused(
                    f"{self.home} has loaded files but no {path.name}. If its catalog is in PostgreSQL, "
                    f"set {CATALOG_VARIABLE}. Otherwise restore the catalog from a backup."
                )
            self.catalog = Catalog(URL.create("sqlite", database=str(path)))

    def _require_own_catalog(self) -> None:
        """With another folder, a catalog would gain loads and runs whose files are not with the rest."""
        has_results = (self.home / "results").exists()
        with self.catalog.read() as connection:
            ends = [
                connection.scalar(select(loads.c.sha256).order_by(order).limit(1))
                for order in (loads.c.id, loads.c.id.desc())
            ]
            url = connection.engine.url
        # Either will do, so that `audit verify` can still report one that is lost.
        if not any(self.original(sha256).exists() for sha256 in ends if sha256) and (ends[0] or has_results):
            fault = "its files are not there" if ends[0] else "it has none of that folder's runs"
            raise Refused(
                f"The catalog at {url} is not that of {self.home}: {fault}. "
                f"Set {HOME_VARIABLE} and {CATALOG_VARIABLE} to one workspace, or unset the second."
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
