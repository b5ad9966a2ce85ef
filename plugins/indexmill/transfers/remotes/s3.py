"""A prefix in an S3 bucket, or in a store that speaks S3."""

from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from fsspec.asyn import sync
from s3fs import S3FileSystem

from indexmill.core.errors import InvalidInput, Refused
from indexmill.transfers.credentials import Credentials
from indexmill.transfers.remotes.remote import Entry, Remote
from indexmill.transfers.settings import Place


class S3(Remote):
    shows_partial_files = False

    def __init__(self, place: Place, credentials: Credentials) -> None:
        # Given no keys, the client would sign with whatever identity the machine has.
        if not place.machine_credentials and not (credentials.login and credentials.password):
            raise InvalidInput("S3 needs an access key as the `login`, and its secret as the `password`.")
        parts, extra = urlsplit(place.url), credentials.extra
        self._bucket, self._prefix = parts.netloc, unquote(parts.path).strip("/")
        files = S3FileSystem(
            key=credentials.login,
            secret=credentials.password,
            token=extra.get("aws_session_token"),
            endpoint_url=place.endpoint_url or extra.get("endpoint_url"),
            client_kwargs={"region_name": place.region or extra.get("region_name")},
            config_kwargs={
                "connect_timeout": place.timeout_seconds,
                "read_timeout": place.timeout_seconds,
                "retries": {"total_max_attempts": 1},
            },
            skip_instance_cache=True,
            use_listings_cache=False,
        )
        # Its own retries and botocore's multiply. One passes over a hiccup, and the backoff does the rest.
        files.retries = 2
        super().__init__(files, f"{self._bucket}/{self._prefix}", credentials)

    def close(self) -> None:
        with suppress(Exception):
            sync(self._files.loop, self._files._s3creator.__aexit__, None, None, None, timeout=5)

    def _explain(self, error: Exception) -> str:
        if isinstance(error, PermissionError):
            cause = self._credentials.redacted(str(error)).rstrip(".")
            raise Refused(f"S3 refused the credentials, or they lack a right: {cause}.") from None
        return str(error)

    def _listing(self) -> list[dict[str, Any]]:
        try:
            return super()._listing()
        except FileNotFoundError:
            # s3fs says this both of an empty prefix and of a missing bucket. Only the second fails here.
            self._files.call_s3("list_objects_v2", Bucket=self._bucket, Prefix=f"{self._prefix}/", MaxKeys=1)
            return []

    def _open(self, path: str) -> Any:
        return self._files.open(path, "rb", cache_type="none")

    def _entry(self, name: str, info: dict[str, Any]) -> Entry:
        return Entry(name, info["size"], info["LastModified"].timestamp(), f"{info['size']} {info['ETag']}")

    def _put(self, local: Path, path: str) -> None:
        self._files.put_file(str(local), path)
