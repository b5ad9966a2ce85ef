"""The catalog's connection: SQLite by default, PostgreSQL by URL."""

import hashlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, inspect, make_url, text
from sqlalchemy.exc import ArgumentError, DatabaseError

from indexmill.core.errors import IndexmillError, InvalidInput, Refused
from indexmill.store.schema import REVISION

T = TypeVar("T")

_WRITER_LOCK = 0x1DE3111
_LOCK_WAIT_SECONDS = 600
# A lock's session idles for as long as its run takes, and must end within a minute of its machine's loss.
_LOCK_SESSION = """
    SELECT set_config(name, wanted, false) FROM pg_settings JOIN (VALUES
        ('statement_timeout', '0'), ('lock_timeout', '0'), ('idle_session_timeout', '0'),
        ('transaction_timeout', '0'),
        ('tcp_keepalives_idle', '30'), ('tcp_keepalives_interval', '10'), ('tcp_keepalives_count', '3')
    ) AS ours (name, wanted) USING (name)
"""
_URL_FORM = "The catalog URL must look like postgresql://USER@HOST/DATABASE."


class CatalogError(IndexmillError):
    """The catalog's database could not be reached, read or written."""


class Catalog:
    def __init__(self, url: str | URL) -> None:
        try:
            url = make_url(url)
        except (ArgumentError, ValueError):
            raise InvalidInput(_URL_FORM) from None
        if url.get_backend_name() not in ("sqlite", "postgresql"):
            raise InvalidInput(_URL_FORM)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        if self.is_sqlite and url.database and not Path(url.database).exists():
            # SQLite would ignore the umask, and so shut out the second person that an approval needs.
            with suppress(OSError):
                Path(url.database).touch()
        if url.drivername == "postgresql":
            url = url.set(drivername="postgresql+psycopg")
        try:
            self._engine = _engine_of(url)
        except ModuleNotFoundError:
            raise CatalogError("A PostgreSQL catalog needs the `postgres` extra installed.") from None
        self._migrate()

    def __reduce__(self) -> tuple[type, tuple[URL]]:
        """Another process opens its own connection."""
        return Catalog, (self._engine.url,)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except DatabaseError as error:
            raise CatalogError(f"The catalog at {self._engine.url} failed: {error.orig}") from error

    def recall(self, name: Hashable, look_up: Callable[[], T]) -> T:
        """Afresh each time. A catalog that is opened for one report keeps the first answer."""
        return look_up()

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Reads that all see one moment. It needs no right to write."""
        with self.read() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction. Writers take turns, so ids and the ledger's chain follow the order of commits."""
        with self.read() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("PRAGMA foreign_keys = ON")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _WRITER_LOCK})
            yield connection
            connection.commit()

    @contextmanager
    def advisory_lock(self, name: str, *, shared: bool, wait: bool) -> Iterator[None]:
        """A lock that PostgreSQL keeps, and frees when its holder's connection ends."""
        key, mode = {"key": lock_key(name)}, "_shared" if shared else ""
        with self.read() as connection:
            connection.execution_options(isolation_level="AUTOCOMMIT")
            connection.execute(text(_LOCK_SESSION))
            if wait:
                connection.execute(text(f"SELECT pg_advisory_lock{mode}(:key)"), key)
            elif not connection.scalar(text(f"SELECT pg_try_advisory_lock{mode}(:key)"), key):
                raise BlockingIOError(f"Another process holds {name}.")
            try:
                yield
            finally:
                # Closing frees it too, but a moment later, and not while a forked child has the socket.
                with suppress(DatabaseError):
                    connection.execute(text("SELECT pg_advisory_unlock_all()"))

    def _migrate(self) -> None:
        with self.read() as connection:
            found = _revision(connection)
            if found == REVISION:
                return
            # The first migration makes all its tables in one transaction, so ours is empty or has a ledger.
            tables = inspect(connection).get_table_names()
        if "ledger" not in tables and (found or (tables and self.is_sqlite)):
            raise Refused(f"The database at {self._engine.url} is another program's. Use another.")
        if found is not None and found > REVISION:
            raise Refused(
                f"This workspace has format {found}, and this indexmill reads up to {REVISION}. Upgrade it."
            )
        from alembic import command
        from alembic.config import Config

        config = Config()
        config.set_main_option(
            "script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%")
        )
        with self.write() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


@lru_cache(maxsize=32)
def _engine_of(url: URL) -> Engine:
    """Kept for its compiled statements. It has no pool: Airflow forks, and would share a connection."""
    if url.get_backend_name() == "sqlite":
        # SQLite's driver would open transactions late; `write` opens its own, with the lock.
        options = {"timeout": _LOCK_WAIT_SECONDS, "isolation_level": None}
        return create_engine(url, connect_args=options, poolclass=NullPool)
    # A writer must see what was committed while it waited its turn, whatever the server's default is.
    return create_engine(url, isolation_level="READ COMMITTED", poolclass=NullPool)


def lock_key(name: str) -> int:
    """The number by which PostgreSQL knows an advisory lock."""
    return int.from_bytes(hashlib.sha256(name.encode(errors="surrogateescape")).digest()[:8], signed=True)


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(text("SELECT version_num FROM alembic_version"))
