"""A vendor and a client on SFTP, a client whose share is not mounted, and a subscriber."""

import json
from datetime import date

import yaml

from tests.cluster.deliveries import MONTH_END

SERVED = "demo_floaters"
"""The index whose daily files come from the vendor's server, and go to the clients."""


def private_key(sshd):
    return {"private_key": sshd.key_file.read_text()}


def variables(sshd, heard):
    """What a user would add to .env. The vendor's connection is left to Airflow's database."""
    hook = heard.settings["INDEXMILL_NOTIFY_WEBHOOK"]
    connection = json.dumps({"conn_type": "sftp", "extra": private_key(sshd)})
    return {"AIRFLOW_CONN_ACME": connection, "INDEXMILL_NOTIFY_WEBHOOK": hook, "SALES_HOOK": hook}


def declare(workspace, sshd, folder):
    def on_sftp(name):
        (folder / name).mkdir()
        return {"url": sshd.url(folder / name), "host_key": sshd.host_keys["ed25519"], "connection": name}

    def since():
        return {"since": date.fromisoformat(MONTH_END)}

    settings = {
        "sources": {
            "vendor": on_sftp("vendor") | {"files": "*.csv", "unchanged_seconds": 1, "poll_seconds": 10}
        },
        "destinations": {
            "acme": on_sftp("acme") | {"indices": {SERVED: "levels"}} | since(),
            "dead": {"url": "unmounted", "indices": {SERVED: "levels"}},
        },
        "subscribers": {"sales": {"indices": SERVED, "env": {"webhook": "SALES_HOOK"}} | since()},
    }
    (workspace / "transfers.yml").write_text(yaml.safe_dump(settings))
