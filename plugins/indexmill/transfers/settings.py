"""transfers.yml: the sources, destinations and subscribers of a workspace. It holds no secret."""

import base64
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self
from urllib.parse import unquote, urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    field_validator,
    model_validator,
)

from indexmill.core.errors import InvalidInput
from indexmill.rulebooks.faults import describe
from indexmill.rulebooks.settings import Settings
from indexmill.rulebooks.yaml_file import line_of, read_yaml
from indexmill.store.workspace import Workspace

FILE_NAME = "transfers.yml"
FileKind = Literal[
    "levels",
    "analytics",
    "bonds",
    "disclosure",
    "preview",
    "proforma",
    "rebalance",
    "projection",
    "components",
]
WHOLE_INDEX_KINDS = ("bonds", "disclosure")
"""Files whose rows belong to no one sub-index."""
_OUR_FOLDERS = ("inbox", "inputs", "originals", "results", "publications", "proposals", "staging", "cache")


def _text_like(pattern: str, cause: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(cause)
        return text

    return AfterValidator(check)


def _host_key(line: str) -> str:
    """Its type and its text, without the host and the comment that OpenSSH's tools print around them."""
    found = re.search(r"(?:^|\s)(ssh-ed25519|ssh-rsa|ecdsa-sha2-nistp\d+)\s+(AAAA[A-Za-z0-9+/]+=*)", line)
    if not found or len(found[2]) % 4 or not base64.b64decode(found[2])[4:].startswith(found[1].encode()):
        raise ValueError("must be the server's public key, such as `ssh-ed25519 AAAA...`, not a fingerprint")
    return f"{found[1]} {found[2]}"


def _as_list(given: object) -> object:
    if given is None:
        raise ValueError("has no value")
    return [given] if isinstance(given, str) else given


_ONE_OR_MORE = BeforeValidator(_as_list)
Name = Annotated[str, _text_like(r"[A-Za-z][A-Za-z0-9_-]{0,79}", "must be letters, digits, _ and -")]
Variable = Annotated[
    str, _text_like(r"[A-Z_][A-Z0-9_]*", "must name an environment variable in capitals, not give its value")
]
ConnectionId = Annotated[str, _text_like(r"[\w.-]{1,200}", "must be the id of an Airflow connection")]
Address = Annotated[str, _text_like(r"(?a)[\w.+'=-]+@[\w.-]+", "must be one e-mail address")]
IndexId = Annotated[
    str, _text_like(r"[A-Za-z][\w-]*(\..+)?", "must be the id of a rulebook, or of one of its sub-indices")
]
HostKey = Annotated[str, AfterValidator(_host_key)]
NoticeName = Literal["published", "restated"]
Pattern = Annotated[str, _text_like(r"[^/\\]+", "must be a file's name with no folder: put that in `url`")]


class Variables(Settings):
    """The environment variables that hold a party's secrets."""

    login: Variable | None = None
    password: Variable | None = None
    private_key: Variable | None = None
    key_file: Variable | None = None
    passphrase: Variable | None = None
    session_token: Variable | None = None
    webhook: Variable | None = None


class Party(Settings):
    """Someone with whom the workspace exchanges files or notices."""

    role: ClassVar[str]
    connection: ConnectionId | None = None
    env: Variables | None = None
    timeout_seconds: Annotated[int, Field(ge=1, le=3600)] = 30
    _name: str = PrivateAttr("")

    @property
    def name(self) -> str:
        return self._name

    @property
    def subject(self) -> str:
        """Its name in the ledger."""
        return f"{self.role}:{self.name}"

    def __str__(self) -> str:
        return f"{self.role} {self.name}"

    @model_validator(mode="after")
    def _has_one_store_of_secrets(self) -> Self:
        if self.connection and self.env:
            raise ValueError("give `connection` or `env`, not both")
        return self

    def _refuse_unused(self, kind: str, keys: set[str], variables: set[str]) -> None:
        named = self.env.model_fields_set if self.env else set()
        if unused := sorted(keys & self.model_fields_set) + [
            f"env.{key}" for key in sorted(named - variables)
        ]:
            raise ValueError(f"`{unused[0]}` does not apply to {kind}")


class Place(Party):
    """A party with a folder: on an SFTP server, in an S3 bucket, or on this machine."""

    url: str
    host_key: Annotated[tuple[HostKey, ...], _ONE_OR_MORE] = ()
    endpoint_url: str | None = None
    region: str | None = None
    machine_credentials: bool = False
    since: date | None = None

    @property
    def scheme(self) -> str:
        return urlsplit(self.url).scheme if "://" in self.url else "file"

    def local_folder(self, home: Path) -> Path:
        named = unquote(urlsplit(self.url).path) if "://" in self.url else self.url
        return (home / Path(named).expanduser()).resolve()

    @field_validator("url", "endpoint_url")
    @classmethod
    def _is_no_secret(cls, url: str | None) -> str | None:
        if not url or "://" not in url:
            return url
        if re.match(r"[^/]*//[^@/]*:.*@", url) or "?" in url or "#" in url:
            raise ValueError("must hold no password, ? or #: name the secret under `connection` or `env`")
        try:
            _ = urlsplit(url).port
        except ValueError:
            raise ValueError("must have a plain host, and a number for its port") from None
        return url

    @model_validator(mode="after")
    def _suits_its_scheme(self) -> Self:
        has_secrets, s3_keys = self.connection or self.env, {"endpoint_url", "region", "machine_credentials"}
        host = urlsplit(self.url).hostname if "://" in self.url else None
        if self.scheme == "sftp" and host:
            self._refuse_unused(
                "SFTP", s3_keys, {"login", "password", "private_key", "key_file", "passphrase"}
            )
            if not self.host_key:
                raise ValueError("needs `host_key`: ask the server's owner for its public key")
            if not has_secrets:
                raise ValueError("needs `connection` or `env`, for its password or key")
        elif self.scheme == "s3" and host:
            self._refuse_unused("S3", {"host_key"}, {"login", "password", "session_token"})
            if bool(has_secrets) == self.machine_credentials:
                raise ValueError("needs one of `connection`, `env` and `machine_credentials: true`")
        elif (
            self.scheme == "file"
            and not host
            and self.url.strip()
            and not re.match(r"(?i)(sftp|s3|[^/]+@[^/]+):", self.url)
        ):
            self._refuse_unused("a folder", {*s3_keys, "host_key", "connection", "env"}, set())
        else:
            raise ValueError("`url` must be sftp://USER@HOST/FOLDER, s3://BUCKET/PREFIX, or a folder's path")
        return self


class Source(Place):
    """A vendor's folder, from which files are collected."""

    role = "source"
    files: Annotated[list[Pattern], Field(min_length=1), _ONE_OR_MORE]
    complete_when: Literal["checksum", "marker", "unchanged"] = "unchanged"
    companion: Pattern | None = None
    unchanged_seconds: Annotated[int, Field(ge=0, le=86_400)] = 30
    overdue_minutes: Annotated[int, Field(ge=0, le=10_080)] = 30
    max_megabytes: Annotated[float, Field(gt=0, le=16_384)] = 1024
    prefix: Annotated[str, _text_like(r"[A-Za-z0-9_-]{0,80}", "must be letters, digits, _ and -")] = ""
    poll_seconds: Annotated[int, Field(ge=1, le=86_400)] = 60

    def companion_of(self, name: str) -> str | None:
        """The name of the checksum or marker that says a file is complete."""
        if self.complete_when == "unchanged":
            return None
        template = self.companion or ("{name}.sha256" if self.complete_when == "checksum" else "{name}.done")
        return template.format(name=name, stem=name.rpartition(".")[0] or name)

    @model_validator(mode="after")
    def _has_a_fitting_companion(self) -> Self:
        unused = "companion" if self.complete_when == "unchanged" else "unchanged_seconds"
        if unused in self.model_fields_set:
            raise ValueError(f"`{unused}` does not apply to `complete_when: {self.complete_when}`")
        if self.companion:
            rest = re.sub(r"\{(name|stem)\}", "", self.companion)
            is_shared = rest == self.companion
            if not rest or "{" in rest or "}" in rest or (is_shared and self.complete_when == "checksum"):
                raise ValueError('`companion` must look like "{name}.md5" or "{stem}.ok", in quotes')
        return self


class Destination(Place):
    """A client's folder, with the kinds of file that the client may have of each index."""

    role = "destination"
    indices: Annotated[
        dict[IndexId, Annotated[list[FileKind], Field(min_length=1), _ONE_OR_MORE]], Field(min_length=1)
    ]
    sub_indices: bool = True

    @model_validator(mode="after")
    def _names_files_that_can_be_cut(self) -> Self:
        for index_id, kinds in self.indices.items():
            if "." in index_id and (whole := [kind for kind in kinds if kind in WHOLE_INDEX_KINDS]):
                raise ValueError(f"`{whole[0]}` covers a whole index, so it cannot be given for {index_id}")
        return self


class Subscriber(Party):
    """Someone who is told of each publication, by mail or by webhook."""

    role = "subscriber"
    indices: Annotated[list[IndexId], Field(min_length=1), _ONE_OR_MORE]
    notices: Annotated[tuple[NoticeName, ...], Field(min_length=1), _ONE_OR_MORE] = ("published", "restated")
    since: date
    email: Annotated[tuple[Address, ...], _ONE_OR_MORE] = ()

    @model_validator(mode="after")
    def _has_one_channel(self) -> Self:
        if self.email:
            self._refuse_unused("mail, whose server is a `connection`", {"env"}, set())
        elif self.connection or (self.env and self.env.webhook):
            self._refuse_unused("a webhook", set(), {"webhook"})
        else:
            raise ValueError("needs `email`, or a webhook's URL through `connection` or `env.webhook`")
        return self


class Transfers(Settings):
    sources: dict[Name, Source] = Field(default_factory=dict)
    destinations: dict[Name, Destination] = Field(default_factory=dict)
    subscribers: dict[Name, Subscriber] = Field(default_factory=dict)

    @field_validator("*", mode="before")
    @classmethod
    def _may_be_left_empty(cls, given: object) -> object:
        return {} if given is None else given

    def model_post_init(self, context: Any) -> None:
        for group in (self.sources, self.destinations, self.subscribers):
            for name, party in group.items():
                party._name = name

    @property
    def parties(self) -> list[Party]:
        return [*self.sources.values(), *self.destinations.values(), *self.subscribers.values()]

    def party(self, subject: str) -> Party | None:
        return next((party for party in self.parties if party.subject == subject), None)


_MODELS: dict[str | int, type[Party]] = {
    "sources": Source,
    "destinations": Destination,
    "subscribers": Subscriber,
}
Keys = tuple[str | int, ...]


def settings_file(workspace: Workspace) -> Path:
    return workspace.home / FILE_NAME


def read_transfers(workspace: Workspace) -> Transfers:
    """With no transfers.yml there are no parties."""
    path = settings_file(workspace)
    if not path.exists():
        return Transfers()
    try:
        transfers = Transfers.model_validate(read_yaml(path))
        faults = list(_clashes(transfers, workspace.home))
    except ValidationError as error:
        faults = [(fault["loc"], _described(fault)) for fault in error.errors()]
    if faults:
        raise InvalidInput("\n".join(f"{_place(path, keys)}: {cause}." for keys, cause in faults))
    return transfers


def _described(fault: Any) -> str:
    """Without the value that was found, which may be a secret that someone has pasted."""
    keys = tuple(key for key in fault["loc"] if key != "[key]")
    if len(keys) > 2 and keys[0] in _MODELS:
        return f"{keys[0]}.{keys[1]}." + describe(fault | {"input": {}, "loc": keys[2:]}, _MODELS[keys[0]])
    return describe(fault | {"input": {}, "loc": keys}, Transfers)


def _place(path: Path, keys: Keys) -> str:
    line = next(filter(None, (line_of(path, keys[:length]) for length in range(len(keys), 0, -1))), None)
    return f"{path}, line {line}" if line else str(path)


def _clashes(transfers: Transfers, home: Path) -> Iterator[tuple[Keys, str]]:
    taken: dict[str, Place] = {}
    for place in (*transfers.sources.values(), *transfers.destinations.values()):
        keys, where = (f"{place.role}s", place.name, "url"), place.url.rstrip("/")
        if place.scheme == "file":
            folder = place.local_folder(home)
            where = str(folder)
            if folder == home or any(folder.is_relative_to(home / name) for name in _OUR_FOLDERS):
                yield keys, f"{place} cannot use {folder}, which is the workspace's own"
        if isinstance(place, Destination):
            # Two logins to one SFTP server may each have a folder of that name.
            login = (place.connection, place.env) if place.scheme == "sftp" and "@" not in place.url else None
            where = f"{login} {place.endpoint_url} {where}/"
            for theirs, other in taken.items():
                if where.startswith(theirs) or theirs.startswith(where):
                    yield keys, f"{place} shares a folder with {other}, so one could read the other's files"
            taken[where] = place
