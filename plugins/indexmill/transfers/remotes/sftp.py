"""A folder on an SFTP server whose host key is known."""

import base64
import hashlib
import io
import logging
import posixpath
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import paramiko
from fsspec.implementations.sftp import SFTPFileSystem

from indexmill.core.errors import InvalidInput, Refused
from indexmill.core.files import PARTIAL_SUFFIX
from indexmill.transfers.credentials import Credentials
from indexmill.transfers.remotes.remote import Entry, Remote
from indexmill.transfers.settings import Place

_KEY_CLASSES = (paramiko.Ed25519Key, paramiko.ECDSAKey, paramiko.RSAKey)
_SIGNATURES = {"ssh-rsa": ("rsa-sha2-512", "rsa-sha2-256", "ssh-rsa")}
"""A key of any other type signs under its own name."""

# Paramiko logs a traceback for each failure that it also raises.
_LOG_CHANNEL = "paramiko.indexmill"
logging.getLogger(_LOG_CHANNEL).setLevel(logging.CRITICAL)


class _KnownKeysOnly(paramiko.MissingHostKeyPolicy):
    """Paramiko asks this of every server, since it is given no known hosts, and before it sends a secret."""

    def __init__(self, known: tuple[str, ...]) -> None:
        self._known = known

    def missing_host_key(self, client: Any, hostname: str, key: Any) -> None:
        if f"{key.get_name()} {key.get_base64()}" not in self._known:
            fingerprint = base64.b64encode(hashlib.sha256(key.asbytes()).digest()).decode().rstrip("=")
            raise Refused(
                f"The host key of {hostname} has changed: it offers {key.get_name()} SHA256:{fingerprint}. "
                "Nothing was sent. If its owner confirms that fingerprint, put the new key in `host_key`."
            )


class _Files(SFTPFileSystem):
    """fsspec's own connection trusts any host key, and waits for ever on a server that falls silent."""

    cachable = False

    def _connect(self) -> None:
        options = dict(self.ssh_kwargs)
        known, timeout = options.pop("known_keys"), options["timeout"]
        types = [line.split()[0] for line in known]

        def transport(*arguments: Any, **keywords: Any) -> Any:
            # A server has keys of several types, and must be asked for one that is known.
            made = paramiko.Transport(*arguments, **keywords)
            wanted = {name for kind in types for name in _SIGNATURES.get(kind, (kind,))}
            security = made.get_security_options()
            security.key_types = sorted(security.key_types, key=lambda name: name not in wanted)
            return made

        self.client = paramiko.SSHClient()
        self.client.set_log_channel(_LOG_CHANNEL)
        self.client.set_missing_host_key_policy(_KnownKeysOnly(known))
        try:
            self.client.connect(self.host, transport_factory=transport, **options)
            channel = self.client.get_transport().open_session(timeout=timeout)
            channel.settimeout(timeout)
            channel.invoke_subsystem("sftp")
            self.ftp = paramiko.SFTPClient(channel)
        except BaseException:
            self.client.close()
            raise


class Sftp(Remote):
    def __init__(self, place: Place, credentials: Credentials) -> None:
        parts, key = urlsplit(place.url), _private_key(credentials)
        self._user, self._timeout = unquote(parts.username or "") or credentials.login, place.timeout_seconds
        if not self._user or not (key or credentials.password):
            raise InvalidInput("SFTP needs a user, in `url` or as the `login`, and a password or a key.")
        with credentials.reporting(f"connect to {parts.hostname}", self._explain):
            try:
                files = _Files(
                    parts.hostname,
                    port=parts.port or credentials.port or 22,
                    username=self._user,
                    password=credentials.password,
                    pkey=key,
                    known_keys=place.host_key,
                    allow_agent=False,
                    look_for_keys=False,
                    **dict.fromkeys(("timeout", "banner_timeout", "auth_timeout"), self._timeout),
                )
            except paramiko.AuthenticationException as error:
                # It is also what Paramiko raises when the server falls silent or hangs up at that moment.
                if any(words in str(error) for words in ("timeout", "shut down")):
                    raise
                raise Refused(f"{parts.hostname} refused the password or key of {self._user}.") from None
        path = unquote(parts.path)
        in_home = not path or f"{path}/".startswith("/~/")
        super().__init__(files, f".{path[2:]}" if in_home else path, credentials)
        self._made: set[str] = set()

    def close(self) -> None:
        self._files.client.close()

    def _explain(self, error: Exception) -> str:
        if isinstance(error, TimeoutError):
            return f"the server was silent for {self._timeout} seconds"
        if isinstance(error, EOFError) or "dropped" in str(error) or "Socket is closed" in str(error):
            return "the connection was cut"
        if str(error) == "Failure" or "size mismatch" in str(error):
            # Version 3 of the protocol, which OpenSSH speaks, has no code for a full disk.
            return "the server reports a failure, most often a full disk or quota"
        return getattr(error, "strerror", None) or str(error)

    def _entry(self, name: str, info: dict[str, Any]) -> Entry:
        modified = info["mtime"].timestamp()
        return Entry(name, info["size"], modified, f"{info['size']} {modified}", info["type"] == "link")

    def _read(self, file: Any, offset: int, size: int) -> bytes:
        # Unlike `read`, it does not wait for each 32 KiB before it asks for the next.
        return next(file.readv([(offset, size)]))

    def _put(self, local: Path, path: str) -> None:
        folder, name = posixpath.split(path)
        sftp, aside = self._files.ftp, f"{folder}/.{name}{PARTIAL_SUFFIX}"
        self._make_folder(folder)
        try:
            # It compares the sizes afterwards, which is how a write that failed comes to light.
            sftp.put(str(local), aside)
        except OSError as error:
            if not isinstance(error, TimeoutError):
                with suppress(Exception):
                    sftp.remove(aside)
            raise
        try:
            sftp.posix_rename(aside, path)
        except TimeoutError:
            raise
        except OSError:
            # That is OpenSSH's extension. The protocol's own rename refuses to replace a file.
            with suppress(FileNotFoundError):
                sftp.remove(path)
            sftp.rename(aside, path)

    def _make_folder(self, folder: str) -> None:
        """Only below the destination's own, so that a mistyped one is noticed."""
        if folder.rstrip("/") == self._folder or folder in self._made:
            return
        self._make_folder(posixpath.dirname(folder))
        try:
            self._files.ftp.stat(folder)
        except FileNotFoundError:
            try:
                self._files.ftp.mkdir(folder)
            except FileNotFoundError:
                raise Refused(f"The server has no folder {self._folder}. Make it, or mend `url`.") from None
        self._made.add(folder)


def _private_key(credentials: Credentials) -> Any:
    extra = credentials.extra
    text, passphrase = extra.get("private_key"), extra.get("private_key_passphrase")
    if not text and extra.get("key_file"):
        try:
            text = Path(extra["key_file"]).expanduser().read_text(errors="replace")
        except OSError as error:
            # Without its name, which may be the key itself, given in the wrong place.
            raise InvalidInput(f"The `key_file` cannot be read: {error.strerror}.") from None
    if not text:
        return None
    for kind in _KEY_CLASSES:
        with suppress(Exception):
            return kind.from_private_key(io.StringIO(text.replace("\\n", "\n")), passphrase or None)
    raise InvalidInput("The private key is not an Ed25519, ECDSA or RSA key, or its passphrase is wrong.")
