"""Gives Airflow's FAB auth manager the cluster's roles, and the accounts that .env lists.

The `migrate` service runs it at each start. Accounts that were made in Airflow's own pages are left alone.
"""

import json
import os
import sys
from typing import Any

from airflow.configuration import conf
from airflow.providers.fab.auth_manager.cli_commands.utils import get_application_builder
from airflow.providers.fab.www.security import permissions as fab
from werkzeug.security import check_password_hash

_CREATE, _EDIT = fab.ACTION_CAN_CREATE, fab.ACTION_CAN_EDIT
# What each adds to Viewer. Airflow allows no change to a run, an answer included, without editing its DAG.
_OUR_ROLES = {
    "Operator": [
        (_EDIT, fab.RESOURCE_DAG),
        (_CREATE, fab.RESOURCE_DAG_RUN),
        (_EDIT, fab.RESOURCE_DAG_RUN),
        (_EDIT, fab.RESOURCE_TASK_INSTANCE),
    ],
    "Approver": [
        (_EDIT, fab.RESOURCE_DAG),
        (_EDIT, fab.RESOURCE_HITL_DETAIL),
        (fab.ACTION_CAN_ACCESS_MENU, fab.RESOURCE_HITL_DETAIL),
    ],
}
_ROLES = {role.lower(): role for role in ("Viewer", *_OUR_ROLES, "Admin", "Op", "User")}
_OUR_DOMAIN = "@indexmill.invalid"
"""Each account needs an address. This one marks those that .env governs."""


def listed_accounts() -> dict[str, tuple[list[str], str]]:
    """By each login, its roles and its password."""
    try:
        passwords = dict(json.loads(os.environ["INDEXMILL_PASSWORDS"]))
    except (ValueError, TypeError):
        sys.exit("INDEXMILL_PASSWORDS in .env must be a JSON object of passwords, in single quotes.")
    accounts = {}
    for entry in filter(str.strip, os.environ["INDEXMILL_USERS"].split(",")):
        login, _, named = (part.strip() for part in entry.partition(":"))
        roles = named.lower().split("+")
        if not login or not set(roles) <= _ROLES.keys():
            sys.exit(
                f"INDEXMILL_USERS in .env has {entry!r}. Write name:role, with one of {', '.join(_ROLES)}."
            )
        if passwords.get(login):
            accounts[login] = ([_ROLES[role] for role in roles], str(passwords[login]))
        else:
            print(f"{login} has no password in INDEXMILL_PASSWORDS, and cannot sign in.", file=sys.stderr)
    return accounts


def apply(security: Any, accounts: dict[str, tuple[list[str], str]]) -> None:
    security.bulk_sync_roles(
        [{"role": role, "perms": security.VIEWER_PERMISSIONS + more} for role, more in _OUR_ROLES.items()]
    )
    for login, (names, password) in accounts.items():
        roles = [security.find_role(name) for name in names]
        user = security.find_user(login) or security.add_user(
            login, login, "-", login + _OUR_DOMAIN, roles, password
        )
        user.roles, user.active = roles, True
        security.update_user(user)
        if not check_password_hash(user.password, password):
            security.reset_password(user.id, password)
    listed = {login.lower() for login in accounts}
    for user in security.get_all_users():
        if user.email.endswith(_OUR_DOMAIN) and user.username.lower() not in listed:
            # Kept, since Airflow's records name it. With no role, a token that it still has is of no use.
            user.roles, user.active = [], False
            security.update_user(user)


if __name__ == "__main__" and conf.get("core", "auth_manager").endswith(".FabAuthManager"):
    wanted = listed_accounts()
    with get_application_builder() as builder:
        apply(builder.sm, wanted)
