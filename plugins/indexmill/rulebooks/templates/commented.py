"""A rulebook as YAML, with every setting written out under its docstring."""

import re
import textwrap
from collections.abc import Iterator
from typing import Any

import yaml
from pydantic import TypeAdapter

from indexmill.rulebooks.model import Rulebook
from indexmill.rulebooks.settings import Settings

_WIDTH = 100


def commented_yaml(rulebook: Rulebook, schema_file: str) -> str:
    head = [
        f"# yaml-language-server: $schema={schema_file}",
        "# A key that is commented out is optional, and not set.",
    ]
    return "\n".join([*head, *_block(rulebook, "", set())]) + "\n"


def _block(settings: Settings, indent: str, explained: set[str]) -> Iterator[str]:
    """`explained` has the notes on nested keys that are already in the file, so that none is repeated."""
    fields, docstrings = type(settings).model_fields, settings.docstrings()
    dumped = settings.model_dump(mode="json")
    # The records in a list are kept short.
    values = dumped | settings.model_dump(mode="json", exclude_defaults=True)
    for key in sorted(fields, key=_comes_late):
        words = docstrings.get(key, "")
        if not indent:
            yield ""
        if isinstance(inner := getattr(settings, key), Settings):
            yield from _comment(words, indent)
            is_empty = all(value is None for value in dumped[key].values())
            yield f"{indent}{'# ' * is_empty}{key}:"
            yield from _block(inner, indent + "  ", explained)
        else:
            schema = TypeAdapter(fields[key].rebuild_annotation()).json_schema() | {"description": words}
            explained.add(words)
            yield from _single(key, values[key], schema, indent, explained)
    for key in settings.model_extra or ():
        yield from (indent + line for line in _entry(key, values[key]))


def _comes_late(name: str) -> bool:
    """The methodology comes before the blocks that most users leave alone."""
    return name in ("verification", "controls", "operations", "changes")


def _single(
    key: str, value: object, schema: dict[str, Any], indent: str, explained: set[str]
) -> Iterator[str]:
    """A setting that is no block, under its docstring, its choices and the keys of any records in it."""
    records, words = schema.pop("$defs", {}), schema["description"]
    yield from _comment(f"{words} {_choices(schema, words)}", indent)
    listed = ""
    for name, inner in (pair for record in records.values() for pair in record.get("properties", {}).items()):
        words = inner.get("description", "")
        choices = _choices(inner, words)
        note = f"- {name}: {words} {choices * (choices != listed)}"
        listed = choices
        if words and not {note, words} & explained:
            explained.add(note)
            yield from _comment(note, indent)
    if value is None:
        yield f"{indent}# {key}: {_inline(_defaults(schema, records))}"
    else:
        yield from (indent + line for line in _entry(key, value))


def _defaults(optional: dict[str, Any], records: dict[str, Any]) -> dict[str, object] | None:
    """The keys of a block that is not set, to fill in. None for any other setting."""
    name = optional.get("anyOf", [{}])[0].get("$ref", "").rpartition("/")[2]
    keys = records.get(name, {}).get("properties", {})
    return {key: inner.get("default") for key, inner in keys.items()} or None


def _choices(schema: object, description: str) -> str:
    choices = list(dict.fromkeys(map(str, _enumerated(schema))))
    return (
        "" if all(f"`{choice}`" in description for choice in choices) else f"Choices: {', '.join(choices)}."
    )


def _enumerated(node: object) -> Iterator[object]:
    if isinstance(node, dict):
        yield from node.get("enum", ())
    for inner in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _enumerated(inner)


def _comment(text: str, indent: str) -> list[str]:
    start, hanging = f"{indent}# ", "  " * text.startswith("- ")
    words = " ".join(text.split())
    return textwrap.wrap(words, _WIDTH, initial_indent=start, subsequent_indent=start + hanging)


def _entry(key: str, value: object) -> list[str]:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if any(isinstance(item, dict) for item in items) or len(_inline(value)) > _WIDTH - len(key):
        if isinstance(value, list):
            return [f"{key}:", *(f"  - {_inline(item)}" for item in value)]
        if isinstance(value, dict):
            return [f"{key}:", *(f"  {_inline(name)}: {_inline(item)}" for name, item in value.items())]
    return [f"{key}: {_inline(value)}"]


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(key)}: {_inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return f"{int(value):_}" if value >= 100_000 else str(int(value))
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return value
    # Text such as the CUSIP 912828E23 would be read back as a number.
    style = '"' if isinstance(value, str) and re.match(r"[-\d]|.*\n", value) else None
    text = yaml.safe_dump(
        [value], default_flow_style=True, default_style=style, allow_unicode=True, width=2**30
    )
    return text.strip()[1:-1]
