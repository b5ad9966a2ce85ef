"""Real servers on loopback: OpenSSH's sshd, moto's S3, and a relay that can cut a connection."""

import getpass
import os
import socket
import socketserver
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from tests.postgresql import free_ports
from tests.support import give_up

SSHD = Path("/usr/sbin/sshd")
PATIENCE_SECONDS = 300
# Whatever a test gets wrong, no S3 client may look for credentials, or a bucket, beyond this machine.
ISOLATED_AWS = {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_ENDPOINT_URL": "http://127.0.0.1:1",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "no_proxy": "127.0.0.1",
}


def new_key(path, kind="ed25519", passphrase=""):
    """Gives its public half."""
    subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", passphrase, "-f", path], check=True)
    return Path(f"{path}.pub").read_text().strip()


@contextmanager
def _serving(command, port, log, **options):
    with log.open("w") as output:
        server = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, **options)
    try:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
                break
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)
        yield
    finally:
        server.kill()
        server.wait()


@dataclass
class Sshd:
    port: int
    host_keys: dict
    key_file: Path
    log: Path

    def url(self, folder, port=None):
        return f"sftp://{getpass.getuser()}@127.0.0.1:{port or self.port}{folder}"


@contextmanager
def sshd(folder, sftp_options=""):
    """It admits this user alone, by a new key, to SFTP alone."""
    if not SSHD.exists():
        give_up("OpenSSH's server is not installed")
    if os.geteuid() == 0:
        # Its service would make this at boot.
        Path("/run/sshd").mkdir(exist_ok=True)
    (port,) = free_ports(1)
    host_keys = {kind: new_key(folder / f"host_{kind}", kind) for kind in ("ed25519", "ecdsa", "rsa")}
    new_key(folder / "key")
    settings = [
        f"ListenAddress 127.0.0.1:{port}",
        *(f"HostKey {folder}/host_{kind}" for kind in host_keys),
        f"AuthorizedKeysFile {folder}/key.pub",
        *("PidFile none", "StrictModes no", "UsePAM no", "DisableForwarding yes"),
        *("PasswordAuthentication no", "KbdInteractiveAuthentication no"),
        "Subsystem sftp internal-sftp",
        f"ForceCommand internal-sftp {sftp_options}",
    ]
    (folder / "sshd_config").write_text("\n".join(settings) + "\n")
    with _serving([SSHD, "-D", "-e", "-f", folder / "sshd_config"], port, folder / "sshd.log"):
        yield Sshd(port, host_keys, folder / "key", folder / "sshd.log")


@dataclass
class Moto:
    port: int
    key: str
    secret: str
    client: object


@contextmanager
def moto(folder):
    """It checks each signature, from the moment that its one user has a key."""
    import boto3

    (port,) = free_ports(1)
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    environment = (
        os.environ | ISOLATED_AWS | {"INITIAL_NO_AUTH_ACTION_COUNT": "3", "MOTO_S3_DEFAULT_MAX_KEYS": "40"}
    )

    def client(service, key="dummy", secret="dummy"):
        where = {"endpoint_url": f"http://127.0.0.1:{port}", "region_name": "us-east-1"}
        return boto3.client(service, aws_access_key_id=key, aws_secret_access_key=secret, **where)

    with _serving(command, port, folder / "moto.log", env=environment):
        iam = client("iam")
        iam.create_user(UserName="mill")
        policy = (
            '{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "s3:*", "Resource": "*"}]}'
        )
        iam.put_user_policy(UserName="mill", PolicyName="s3", PolicyDocument=policy)
        made = iam.create_access_key(UserName="mill")["AccessKey"]
        key, secret = made["AccessKeyId"], made["SecretAccessKey"]
        yield Moto(port, key, secret, client("s3", key, secret))


class _Relayed(socketserver.BaseRequestHandler):
    def handle(self):
        with socket.create_connection(("127.0.0.1", self.server.target)) as far:
            back = threading.Thread(target=self._pump, args=(far, self.request), daemon=True)
            back.start()
            self._pump(self.request, far)
            back.join()

    def _pump(self, source, target):
        passed = 0
        with suppress(OSError):
            while data := source.recv(8192):
                passed += len(data)
                if self.server.cut_after is not None and passed > self.server.cut_after:
                    self.server.cuts += 1
                    break
                target.sendall(data)
        for end in (source, target):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


@contextmanager
def relay(target, cut_after):
    """Cuts each connection once so many bytes have gone one way. Set `cut_after` to None to mend it."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Relayed) as server:
        server.target, server.cut_after, server.cuts, server.daemon_threads = target, cut_after, 0, True
        server.port = server.server_address[1]
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
