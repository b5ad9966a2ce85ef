"""Loopback servers that take notices, and a workspace that is one file short of its next night."""

import email
import email.policy
import json
import os
import socketserver
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler

from tests.families.linkers import small_market

OPERATIONS = "operations:\n  wait_for: [prices_%Y%m%d.csv]\n  optional_files: [ratings_small*]\n"


def small_workspace(mill, folder, published_to):
    """The small linker market as `small`, with no price after the last published day."""
    prices = small_market.prices()
    rulebook = small_market.load(mill, folder, prices=prices[prices.date <= published_to])
    (mill.home / "rulebooks").mkdir()
    (mill.home / "inbox").mkdir()
    (mill.home / "rulebooks/small.yml").write_text(rulebook.read_text() + OPERATIONS)
    mill("backfill", "small", "--to", published_to)


def drop_prices(home, day, without=()):
    rows = small_market.prices().query("date == @day and bond_id not in @without")
    rows.to_csv(home / f"inbox/prices_{day.replace('-', '')}.csv", index=False)


def clean_environment():
    """Nothing of the developer's own Airflow, catalog or notices."""
    return {k: v for k, v in os.environ.items() if not k.startswith(("AIRFLOW", "INDEXMILL", "PYTHONPATH"))}


class _Mailbox(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 test\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.received.append(email.message_from_bytes(text, policy=email.policy.default))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


class _Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@dataclass
class Listeners:
    mails: list = field(default_factory=list)
    posts: list = field(default_factory=list)
    settings: dict = field(default_factory=dict)

    def alerts(self, name):
        return [post for post in self.posts if post["alert"] == name]


@contextmanager
def _serving(handler, received):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.received, server.daemon_threads = received, True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


@contextmanager
def listening():
    heard = Listeners()
    with _serving(_Mailbox, heard.mails) as smtp, _serving(_Webhook, heard.posts) as http:
        extra = {"from_email": "indexmillexample.org", "disable_ssl": True, "disable_tls": True}
        connection = {"conn_type": "smtp", "host": "127.0.0.1", "port": smtp, "extra": extra}
        heard.settings = {
            "AIRFLOW_CONN_SMTP_DEFAULT": json.dumps(connection),
            "INDEXMILL_NOTIFY_EMAIL": "desk@example.org, night@example.org",
            "INDEXMILL_NOTIFY_WEBHOOK": f"http://127.0.0.1:{http}/",
            "no_proxy": "127.0.0.1",
        }
        yield heard
