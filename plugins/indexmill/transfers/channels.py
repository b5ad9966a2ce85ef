"""The two ways in which a notice reaches a subscriber."""

import json
import logging
import smtplib
import ssl
import urllib.error
import urllib.request
from email.message import EmailMessage
from email.utils import formatdate
from typing import Any

from indexmill.core.errors import InvalidInput, Refused
from indexmill.transfers.credentials import Connections, Credentials, credentials_of
from indexmill.transfers.settings import Subscriber

log = logging.getLogger(__name__)

MAIL_CONNECTION = "smtp_default"


def send(subscriber: Subscriber, notice: dict[str, Any], connections: Connections) -> dict[str, Any]:
    """Gives what the ledger should say of where it went."""
    if subscriber.email:
        return _mail(subscriber, notice, connections(subscriber.connection or MAIL_CONNECTION))
    _post(subscriber, notice, credentials_of(subscriber, connections))
    return {"channel": "webhook"}


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow one with a GET and no body, and report success."""

    def redirect_request(self, *arguments: Any) -> None:
        return None


def _post(subscriber: Subscriber, notice: dict[str, Any], credentials: Credentials) -> None:
    url = (credentials.password or "").strip()
    if not url.startswith(("https://", "http://")):
        raise InvalidInput("A webhook's URL must be in `env.webhook`, or be its connection's password.")
    headers = {"Content-Type": "application/json"}
    with credentials.reporting("post to the webhook", _without_the_url):
        request = urllib.request.Request(url, json.dumps(notice).encode(), headers)
        urllib.request.build_opener(_NoRedirects).open(request, timeout=subscriber.timeout_seconds).close()


def _without_the_url(error: Exception) -> str:
    """Any part of a webhook's URL may be its secret, and other errors quote parts."""
    if isinstance(error, urllib.error.HTTPError):
        return f"it answered {error.code}"
    cause = getattr(error, "reason", error)
    return getattr(cause, "strerror", None) or type(cause).__name__


def _mail(subscriber: Subscriber, notice: dict[str, Any], server: Credentials) -> dict[str, Any]:
    """The connection's extras mean what they do to Airflow's SMTP provider."""
    if not server.host or not server.extra.get("from_email"):
        raise InvalidInput("The mail server's connection needs a host, and `from_email` in its extra.")
    has_ssl, has_starttls = (
        str(server.extra.get(key)).lower() != "true" for key in ("disable_ssl", "disable_tls")
    )
    with server.reporting(f"send mail through {server.host}"):
        message = EmailMessage()
        message["Subject"], _, body = notice["text"].partition("\n\n")
        message["From"], message["To"] = server.extra["from_email"], ", ".join(subscriber.email)
        message["Date"] = formatdate(usegmt=True)
        message["Message-ID"] = f"<{notice['id']}.{subscriber.name}@indexmill.invalid>"
        message.set_content(body)
        context = None if server.extra.get("ssl_context") == "none" else ssl.create_default_context()
        where: dict[str, Any] = {
            "host": server.host,
            "port": server.port or 0,
            "timeout": subscriber.timeout_seconds,
        }
        with smtplib.SMTP_SSL(**where, context=context) if has_ssl else smtplib.SMTP(**where) as client:
            if has_starttls and not has_ssl:
                client.starttls(context=context)
            if server.login and server.password:
                try:
                    client.login(server.login, server.password)
                except smtplib.SMTPAuthenticationError:
                    raise Refused(f"{server.host} refused the password of {server.login}.") from None
            refused = sorted(client.send_message(message))
    if refused:
        # Sending it again would repeat it to all the others.
        log.warning("The mail server refused %s, of %s.", ", ".join(refused), subscriber)
    return {
        "channel": "mail",
        "to": [each for each in subscriber.email if each not in refused],
        "refused": refused,
    }
