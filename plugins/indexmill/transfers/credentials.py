"""A party's secrets, from an Airflow connection or the environment. They are never written anywhere."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from indexmill.core.errors import IndexmillError, InvalidInput
from indexmill.transfers.settings import Party

# By each key of `env`, the extra in which Airflow's SSH and Amazon providers keep it.
_EXTRAS = {
    "private_key": "private_key",
    "key_file": "key_file",
    "passphrase": "private_key_passphrase",
    "session_token": "aws_session_token",
}
_SECRET_EXTRAS = ("private_key", "private_key_passphrase", "aws_session_token")


class Outage(IndexmillError):
    """A transfer failed in a way that may pass by itself."""


@dataclass(frozen=True, repr=False)
class Credentials:
    """The fields of an Airflow connection."""

    login: str | None = None
    password: str | None = None
    host: str | None = None
    port: int | None = None
    extra: dict[str, Any] = field(default_factory=dict)

    def redacted(self, text: str) -> str:
        secrets = [str(s) for s in (self.password, *map(self.extra.get, _SECRET_EXTRAS)) if s]
        for secret in sorted(secrets, key=len, reverse=True):
            for spelling in (secret, quote(secret, safe=""), repr(secret)[1:-1]):
                text = text.replace(spelling, "***")
        return text

    @contextmanager
    def reporting(self, action: str, explain: Callable[[Exception], str] = str) -> Iterator[None]:
        """Whatever a library or a server says of a failure becomes one line with no secret in it."""
        try:
            yield
        except IndexmillError:
            raise
        except Exception as error:
            cause = " ".join(self.redacted(explain(error) or type(error).__name__).split())
            raise Outage(f"Could not {action}: {cause[:500].rstrip('.')}.") from None


Connections = Callable[[str], Credentials]
"""Finds an Airflow connection by its id."""


def connection_in_environment(connection_id: str) -> Credentials:
    """Reads Airflow's own variable for a connection, as JSON or as a URI, without needing Airflow."""
    variable = f"AIRFLOW_CONN_{connection_id.upper()}"
    if not (text := os.environ.get(variable, "").strip()):
        raise InvalidInput(
            f"The connection {connection_id} is not in the environment. Set {variable}: only the DAGs can "
            "read the connections in Airflow's database."
        )
    try:
        fields = json.loads(text) if text.startswith("{") else _uri_fields(text)
        extra = fields.get("extra") or {}
        texts = {key: str(fields[key]) for key in ("login", "password", "host") if fields.get(key)}
        return Credentials(
            **texts,
            port=int(fields["port"]) if fields.get("port") else None,
            extra=dict(json.loads(extra) if isinstance(extra, str) else extra),
        )
    except (ValueError, TypeError):
        raise InvalidInput(f"{variable} is not a connection written as JSON or as a URI.") from None


def _uri_fields(uri: str) -> dict[str, Any]:
    parts = urlsplit(uri)
    if "://" not in uri:
        raise ValueError
    query = dict(parse_qsl(parts.query))
    texts = {"login": parts.username, "password": parts.password, "host": parts.hostname}
    fields = {key: unquote(value) for key, value in texts.items() if value}
    return fields | {"port": parts.port, "extra": query.get("__extra__", query)}


def credentials_of(party: Party, connections: Connections) -> Credentials:
    if party.connection:
        return connections(party.connection)
    values = {}
    for key, variable in (party.env.model_dump(exclude_none=True) if party.env else {}).items():
        if not os.environ.get(variable):
            raise InvalidInput(f"The environment variable {variable} is not set, and `env.{key}` names it.")
        values[key] = os.environ[variable]
    extra = {name: values[key] for key, name in _EXTRAS.items() if key in values}
    return Credentials(values.get("login"), values.get("password") or values.get("webhook"), extra=extra)
