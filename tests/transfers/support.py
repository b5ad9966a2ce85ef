"""A party's folder on each kind of server, as the party itself sees it."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import yaml

from indexmill.store import ledger
from indexmill.store.workspace import Workspace


@dataclass
class OnDisk:
    folder: Path
    settings: dict
    sshd: object = None

    def put(self, name, content, age=60):
        (self.folder / name).write_bytes(content)
        os.utime(self.folder / name, (time.time() - age,) * 2)

    def files(self):
        paths = (path for path in self.folder.rglob("*") if path.is_file())
        return {path.relative_to(self.folder).as_posix(): path.read_bytes() for path in paths}

    def through(self, port):
        return self.settings | {"url": self.sshd.url(self.folder, port)}

    @property
    def port(self):
        return self.sshd.port


@dataclass
class InBucket:
    moto: object
    bucket: str
    settings: dict

    def put(self, name, content, age=None):
        self.moto.client.put_object(Bucket=self.bucket, Key=f"ours/{name}", Body=content)

    def files(self):
        client = self.moto.client
        keys = [each["Key"] for each in client.list_objects_v2(Bucket=self.bucket).get("Contents", [])]
        return {
            key.removeprefix("ours/"): client.get_object(Bucket=self.bucket, Key=key)["Body"].read()
            for key in keys
        }

    def through(self, port):
        return self.settings | {"endpoint_url": f"http://127.0.0.1:{port}"}

    @property
    def port(self):
        return self.moto.port


def on_sftp(sshd, folder):
    settings = {
        "url": sshd.url(folder),
        "host_key": sshd.host_keys["ed25519"],
        "env": {"key_file": "SFTP_KEY"},
    }
    return OnDisk(folder, settings, sshd)


def declare(mill, **groups):
    mill.home.mkdir(exist_ok=True)
    (mill.home / "transfers.yml").write_text(yaml.safe_dump(_unshared(groups), sort_keys=False))


def _unshared(node):
    """YAML would write a repeated list as an alias."""
    if isinstance(node, dict):
        return {key: _unshared(value) for key, value in node.items()}
    return list(node) if isinstance(node, list) else node


def records(mill, kind):
    with Workspace(mill.home).catalog.read() as connection:
        return ledger.records(connection, [kind])


def inbox(mill):
    return {path.name: path.read_bytes() for path in (mill.home / "inbox").glob("[!.]*") if path.is_file()}


def assert_nowhere(mill, secret, *texts):
    assert not any(secret in text for text in texts)
    holders = [p for p in mill.home.rglob("*") if p.is_file() and secret.encode() in p.read_bytes()]
    assert holders == []
