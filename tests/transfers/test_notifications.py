import json
import threading
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.orchestration.support import listening
from tests.transfers.support import assert_nowhere, declare, records

SINCE = date(2024, 2, 8)
HOOKED = {"indices": "small", "since": SINCE, "env": {"webhook": "HOOK"}}


@pytest.fixture
def heard(monkeypatch):
    with listening() as heard:
        monkeypatch.setenv("AIRFLOW_CONN_SMTP_DEFAULT", heard.settings["AIRFLOW_CONN_SMTP_DEFAULT"])
        monkeypatch.setenv("HOOK", heard.settings["INDEXMILL_NOTIFY_WEBHOOK"] + "t0ken")
        yield heard


def test_a_webhook_gets_each_level_and_its_move_once(restated, heard):
    """A, the only bond since B matured, is priced at 100 on each day, and at 100.25 once restated."""
    declare(restated, subscribers={"desk": HOOKED | {"indices": "small.maturity_5_7"}})
    restated("deliver")
    restated("deliver")
    first, second = heard.posts
    assert [(post["notice"], post["version"], post["last_day"]) for post in heard.posts] == [
        ("published", 1, "2024-02-08"),
        ("restated", 2, "2024-02-08"),
    ]
    (was,), (now,) = ([row for row in p["levels"] if row["return_type"] == "price"] for p in (first, second))
    series = {"index_id": "small.maturity_5_7", "return_type": "price", "previous_level": 100}
    assert was == pytest.approx(series | {"level": 100, "move": 0, "move_percent": 0})
    changes = {"replaced_level": 100, "days_changed": 1}
    assert now == pytest.approx(series | changes | {"level": 100.25, "move": 0.25, "move_percent": 0.25})
    assert {row["index_id"] for row in second["levels"]} == {"small.maturity_5_7"}
    assert list(restated.table("deliveries", "--date", "2024-02-07")["item"]) == ["restated, by webhook"]
    assert_nowhere(restated, "t0ken")


def test_mail_of_restatements_alone(restated, heard):
    desk = {
        "indices": "small",
        "since": SINCE,
        "notices": "restated",
        "email": ["a@example.org", "b@example.org"],
    }
    declare(restated, subscribers={"desk": desk})
    restated("deliver")
    (mail,) = heard.mails
    assert mail["Subject"] == "small restated from 2024-02-07 to 2024-02-08"
    assert mail["To"] == "a@example.org, b@example.org"
    line = "small price: 110.275000 (+0.275000, +0.2500% on the day), in place of 110.000000; days changed: 1"
    assert line in mail.get_content()


def test_mail_is_not_sent_in_the_clear_unless_the_connection_says_so(published, heard, monkeypatch):
    connection = json.loads(heard.settings["AIRFLOW_CONN_SMTP_DEFAULT"])
    del connection["extra"]["disable_tls"]
    monkeypatch.setenv("AIRFLOW_CONN_SMTP_DEFAULT", json.dumps(connection))
    declare(published, subscribers={"desk": {"indices": "small", "since": SINCE, "email": "a@example.org"}})
    assert "STARTTLS" in published.refusal("deliver") and heard.mails == []


@pytest.mark.parametrize("status", [302, 500])
def test_a_notice_that_a_webhook_does_not_take_is_sent_later(published, heard, monkeypatch, status):
    class Refusing(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def do_GET(self):
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    declare(published, subscribers={"desk": HOOKED})
    with HTTPServer(("127.0.0.1", 0), Refusing) as server, monkeypatch.context() as patch:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        patch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}/t0ken")
        outcome = published.attempt("deliver")
        server.shutdown()
    assert f"it answered {status}" in outcome.err and records(published, "notification") == []
    published("deliver")
    assert len(heard.posts) == 1
    assert_nowhere(published, "t0ken", outcome.err)
