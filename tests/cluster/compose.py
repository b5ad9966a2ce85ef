"""Reading docker-compose.yml as Compose does."""

import re
import subprocess

import yaml

from tests.support import ROOT

COMPOSE_FILE = ROOT / "docker-compose.yml"
VARIABLE = re.compile(r"\$(?:\$|\{(?P<name>\w+):(?P<kind>[-?])(?P<text>(?:\$\{[^}]*\}|[^}])*)\})")


def make_env(folder, users="admin"):
    """Run `make .env` in a folder, as a user does, and give the file's variables."""
    command = ["make", "--silent", "--file", ROOT / "Makefile", ".env", f"USERS={users}"]
    subprocess.run(command, cwd=folder, check=True)
    pairs = (line.split("=", 1) for line in (folder / ".env").read_text().splitlines())
    return {name: value.strip("'") for name, value in pairs}


def written_services():
    return yaml.safe_load(COMPOSE_FILE.read_text())["services"]


def services(variables):
    """The services, with `${NAME:-default}`, `${NAME:?error}` and `$$` filled in. `variables` are .env's."""

    def value(match):
        if not match["name"]:
            return "$"
        if match["kind"] == "?":
            return variables[match["name"]]
        return variables.get(match["name"]) or VARIABLE.sub(value, match["text"])

    filled = with_texts(written_services(), lambda text: VARIABLE.sub(value, text))
    for service in filled.values():
        if service.get("env_file") == ".env":
            service["environment"] = variables | service["environment"]
    return filled


def with_texts(node, change):
    """A copy of a YAML tree with each text value changed."""
    if isinstance(node, dict):
        return {key: with_texts(value, change) for key, value in node.items()}
    if isinstance(node, list):
        return [with_texts(value, change) for value in node]
    return change(node) if isinstance(node, str) else node
