"""The command reference, from the commands' own help."""

import inspect
from collections.abc import Iterator
from enum import Enum
from itertools import groupby
from typing import Any

import typer

from docs.tools.markup import alternatives, as_text, table
from indexmill.cli.main import build_app

_INTRODUCTION = """# Command reference

This page lists every command with its arguments and options, as `indexmill COMMAND --help` does. It
is generated from the code by `make references`. [Using the command line](../commands.md) explains
what the commands have in common.

Every command that uses a workspace also takes `--home DIR`, which names it. The default is
`INDEXMILL_HOME`, or else `./indexmill-home`. `indexmill --version` prints the version."""


def command_reference() -> str:
    root: Any = typer.main.get_command(build_app())
    parts = [_INTRODUCTION]
    for heading, commands in groupby(root.commands.values(), lambda command: command.rich_help_panel):
        parts.append(f"## {heading}")
        for command in commands:
            parts += _described(command, command.name, "###")
    return "\n\n".join(parts) + "\n"


def _described(command: Any, name: str, level: str) -> Iterator[str]:
    description, _, example = inspect.cleandoc(command.help).partition("Example:")
    yield f"{level} `indexmill {name}`"
    yield from map(as_text, description.strip().split("\n\n"))
    if inner := getattr(command, "commands", None):
        for subcommand in inner.values():
            yield from _described(subcommand, f"{name} {subcommand.name}", level + "#")
        return
    parameters = [each for each in command.params if each.opts != ["--home"] and not each.hidden]
    parameters.sort(key=lambda each: each.param_type_name != "argument")
    if parameters:
        yield table(
            ("Argument or option", "Meaning"), ((_usage(each), _meaning(each)) for each in parameters)
        )
    if example:
        yield f"```bash\n{example.strip()}\n```"


def _choices(parameter: Any) -> list[str]:
    kind = parameter.type_descriptor.annotation
    if isinstance(kind, type) and issubclass(kind, Enum):
        return [member.value for member in kind]
    return parameter.metavar.split("|") if "|" in (parameter.metavar or "") else []


def _usage(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return f"`{parameter.metavar or parameter.name.upper()}`"
    value = "" if parameter.is_flag else "CHOICE" if _choices(parameter) else parameter.metavar or "VALUE"
    return "`" + f"{' / '.join([*parameter.opts, *parameter.secondary_opts])} {value}".strip() + "`"


def _meaning(parameter: Any) -> str:
    sentences = [as_text(parameter.help or "")]
    if choices := _choices(parameter):
        sentences.append(f"One of {alternatives([f'`{choice}`' for choice in choices])}.")
    if parameter.required:
        sentences.append("Required.")
    elif (
        parameter.default is not None and not isinstance(parameter.default, bool) and parameter.default != ""
    ):
        sentences.append(f"Default: `{parameter.default}`.")
    if parameter.multiple and "repeat" not in sentences[0].lower():
        sentences.append("Repeatable.")
    return " ".join(sentences).strip()
