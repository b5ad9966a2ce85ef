"""What other programs can rely on, read from whichever release is imported, by its public ways in alone."""

import inspect
import json

import typer

import indexmill
from indexmill.cli.main import build_app

DAY = ("--from", "2024-02-29", "--to", "2024-02-29")
PRINTING = [
    ("levels", "frozen_general", *DAY),
    ("members", "frozen_general"),
    ("lists", "frozen_covered", *DAY),
    ("price-checks", "frozen_general"),
    ("calendar", "frozen_covered", *DAY),
    ("holidays", "target", "--from", "2024-01-01", "--to", "2024-01-31"),
    ("analytics", "--settlement-days", "0", "--calendar", "target"),
    ("status",),
    ("proposals",),
    ("challenge", "list"),
    ("audit", "log"),
    ("check", "frozen_veqtor", "--to", "2024-03-01"),
    ("sql", "select * from levels limit 1"),
    ("sql", "select * from inputs.prices limit 1"),
    ("sql", "select * from inputs.bonds limit 1"),
]


def commands(command=None, path="indexmill"):
    """By command, whether each flag or argument is required. Arguments are named by their place."""
    command = command or typer.main.get_command(build_app())
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    own = {flag: each.required for each in options for flag in (*each.opts, *each.secondary_opts)}
    found = {path: own | {f"argument {place}": each.required for place, each in enumerate(arguments)}}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def rulebook_keys(mill):
    """By `family.block.key`, its choices and whether it is required."""
    schema, found = json.loads(mill("schema").out), {}

    def options(node):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        yield node
        inner = [*node.get("anyOf", []), *node.get("allOf", []), *node.get("patternProperties", {}).values()]
        for each in [*inner, node.get("items"), node.get("additionalProperties")]:
            if isinstance(each, dict) and ".partial" not in each.get("$ref", ""):
                yield from options(each)

    def walk(node, path):
        for block in options(node):
            for key, inner in block.get("properties", {}).items():
                choices = [choice for each in options(inner) for choice in each.get("enum", [])]
                required = key in block.get("required", [])
                found.setdefault(
                    f"{path}.{key}", {"required": required} | ({"choices": choices} if choices else {})
                )
                walk(inner, f"{path}.{key}")

    for case in schema["then"]["allOf"]:
        if "not" in case["if"]:
            walk(case["then"], case["if"]["properties"]["family"]["enum"][0])
    return found


def python_api():
    """By name, the parameters: each one's name, kind and default."""
    members = {name: member for name, member in vars(indexmill.Workspace).items() if not name.startswith("_")}
    members["__init__"] = indexmill.Workspace.__init__
    return {name: [] for name in indexmill.__all__} | {
        f"Workspace.{name}": [
            [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
            for p in (inspect.signature(member).parameters.values() if callable(member) else [])
        ]
        for name, member in members.items()
    }


def printed_columns(mill):
    """By command line, on the frozen workspace."""
    return {
        " ".join(arguments): mill.attempt(*arguments, "--format", "csv")
        .out.partition("\n")[0]
        .strip()
        .split(",")
        for arguments in PRINTING
    }
