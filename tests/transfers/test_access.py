"""Host keys, credentials, and where secrets must never turn up."""

import json
import logging
import socket
import subprocess
import zipfile
from urllib.parse import quote

import pytest

from indexmill.transfers.credentials import Credentials, Outage
from tests.transfers import servers
from tests.transfers.support import assert_nowhere, declare, inbox, records

SECRET = "s3cret/with:odd@signs"


def declare_source(mill, party, **settings):
    party.put("prices.csv", b"some")
    given = party.settings | {"files": "*.csv", "unchanged_seconds": 0} | settings
    declare(mill, sources={"vendor": {key: value for key, value in given.items() if value is not None}})


@pytest.mark.parametrize("kind", ["ed25519", "ecdsa", "rsa"])
def test_any_one_of_a_servers_host_keys_will_do(mill, sftp, kind):
    declare_source(mill, sftp, host_key=f"[127.0.0.1]:{sftp.port} {sftp.sshd.host_keys[kind]}")
    mill("collect")
    assert list(inbox(mill)) == ["prices.csv"]


def test_a_changed_host_key_is_refused_before_any_login(mill, sftp, tmp_path):
    old, new = servers.new_key(tmp_path / "old"), sftp.sshd.host_keys["ed25519"]
    declare_source(mill, sftp, host_key=old)
    logins = sftp.sshd.log.read_text().count("Accepted")
    shown = subprocess.run(["ssh-keygen", "-lf", "-"], input=new, capture_output=True, text=True, check=True)
    assert f"has changed: it offers ssh-ed25519 {shown.stdout.split()[1]}." in mill.refusal("collect")
    assert inbox(mill) == {} and sftp.sshd.log.read_text().count("Accepted") == logins

    declare_source(mill, sftp, host_key=[old, new])
    mill("collect")
    assert sftp.sshd.log.read_text().count("Accepted") == logins + 1


def test_wrong_credentials_are_reported_and_written_nowhere(published, server, monkeypatch, caplog, tmp_path):
    caplog.set_level(logging.INFO)
    monkeypatch.setenv("WRONG", SECRET)
    settings = server.settings | {"env": {"login": "S3_KEY"} if "region" in server.settings else {}}
    settings["env"] = settings["env"] | {"password": "WRONG"}
    declare(
        published,
        sources={"vendor": settings | {"files": "*"}},
        destinations={"acme": settings | {"indices": {"small": "levels"}}},
    )
    messages = [published.refusal(command) for command in ("collect", "deliver")]
    assert all("refused the" in message for message in messages), messages
    assert len(records(published, "transfer_failed")) == 2 and server.files() == {}
    published("audit", "export", "small", "--from", "2024-02-08", "--output", tmp_path / "pack.zip")
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        packed = [pack.read(name).decode("latin-1") for name in pack.namelist()]
    assert_nowhere(published, "s3cret", *messages, *packed, caplog.text)


def test_a_key_that_the_server_does_not_know_is_refused(mill, sftp, monkeypatch, tmp_path):
    servers.new_key(tmp_path / "unknown")
    monkeypatch.setenv("SFTP_KEY", str(tmp_path / "unknown"))
    declare_source(mill, sftp)
    assert "refused the password or key" in mill.refusal("collect")


def test_a_locked_key_in_an_airflow_connection(mill, sftp, monkeypatch, tmp_path):
    key = tmp_path / "locked"
    key.touch(0o600)
    key.write_bytes(sftp.sshd.key_file.read_bytes())
    subprocess.run(["ssh-keygen", "-q", "-p", "-a", "1", "-P", "", "-N", SECRET, "-f", key], check=True)
    declare_source(mill, sftp, env=None, connection="vendor_a")
    assert "Set AIRFLOW_CONN_VENDOR_A" in mill.refusal("collect")

    def connect_with(passphrase):
        extra = {"private_key": key.read_text(), "private_key_passphrase": passphrase}
        monkeypatch.setenv("AIRFLOW_CONN_VENDOR_A", json.dumps({"conn_type": "sftp", "extra": extra}))

    connect_with("another")
    assert "its passphrase is wrong" in mill.refusal("collect")
    connect_with(SECRET)
    assert mill("collect").out == "vendor: prices.csv\n"
    assert_nowhere(mill, key.read_text().splitlines()[2])


def test_an_airflow_connection_written_as_a_uri(mill, s3, monkeypatch):
    endpoint = quote(s3.settings["endpoint_url"], safe="")
    uri = f"aws://{s3.moto.key}:{quote(s3.moto.secret, safe='')}@/?endpoint_url={endpoint}"
    monkeypatch.setenv("AIRFLOW_CONN_BUCKET", uri)
    declare_source(mill, s3, env=None, endpoint_url=None, connection="bucket")
    assert_nowhere(mill, s3.moto.secret, mill("collect").err)
    assert list(inbox(mill)) == ["prices.csv"]


def test_the_machines_own_credentials_are_used_only_when_asked_for(mill, s3, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", s3.moto.key)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", s3.moto.secret)
    monkeypatch.setenv("AIRFLOW_CONN_EMPTY", "aws://")
    declare_source(mill, s3, env=None, connection="empty")
    assert "needs an access key" in mill.refusal("collect")
    declare_source(mill, s3, env=None, machine_credentials=True)
    assert mill("collect").out == "vendor: prices.csv\n"


def test_a_server_that_never_answers_is_given_up_on(mill, server):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        declare_source(mill, server, **server.through(silent.getsockname()[1]), timeout_seconds=1)
        assert "source vendor: Could not" in mill.refusal("collect")


def test_a_secret_that_a_server_echoes_is_struck_out():
    credentials = Credentials(password=SECRET)
    with pytest.raises(Outage) as raised, credentials.reporting("sign in"):
        raise OSError(f"bad {SECRET}\nor {quote(SECRET, safe='')}")
    assert str(raised.value) == "Could not sign in: bad *** or ***."
    assert raised.value.__suppress_context__ and "s3cret" not in repr(credentials)
