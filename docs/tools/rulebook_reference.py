"""The rulebook reference, from the settings' models and their docstrings."""

from collections.abc import Iterator
from typing import Any, get_args, get_origin

import yaml
from pydantic import TypeAdapter
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from docs.tools.markup import alternatives, as_text, table
from indexmill.rulebooks.model import BondRulebook, Rulebook
from indexmill.rulebooks.registry import family_type, own_family_names
from indexmill.rulebooks.settings import Settings

Row = tuple[str, str, str, str]

_INTRODUCTION = """# Rulebook reference

This page lists every key of a rulebook. It is generated from the code by `make references`.
[Rulebooks](../rulebooks.md) explains how to write one, and how `extends` starts it from another.

A dot stands for nesting, so `caps.issuer_percent` is written `caps: {issuer_percent: 5}`. `[]` stands
for each item of a list, and `*` for a name that you choose. The defaults are those of the code. A
shipped rulebook sets every required key and changes some defaults, and `indexmill new ID --from
RULEBOOK` writes out its values."""
_KINDS = {"integer": "whole number", "string": "text", "boolean": "`true` or `false`"}
_BOUNDS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}


def rulebook_reference() -> str:
    common, of_bonds = _rows(Rulebook), _rows(BondRulebook)
    parts = [_INTRODUCTION, *_section("Every family", common, [])]
    parts += _section("Every bond family", of_bonds, common)
    for name in own_family_names():
        model = family_type(name).rulebook_type
        inherited = of_bonds if issubclass(model, BondRulebook) else common
        parts += _section(f"The `{name}` family", _rows(model), inherited)
    return "\n\n".join(parts) + "\n"


def _section(heading: str, rows: list[Row], inherited: list[Row]) -> Iterator[str]:
    """Plain keys come first, and then a table for each top-level block."""
    blocks: dict[str, list[Row]] = {"": []}
    for row in rows:
        if row not in inherited:
            top, dot, _ = row[0].partition(".")
            blocks.setdefault(top.removesuffix("[]") if dot else "", []).append(row)
    yield f"## {heading}"
    for name, keys in blocks.items():
        if name:
            yield f"### `{name}`"
        if keys:
            yield table(("Key", "Value", "Default", "Meaning"), ((f"`{key}`", *rest) for key, *rest in keys))


def _rows(model: type[Settings]) -> list[Row]:
    return list(_keys(model, "", None, {}))


def _keys(model: type[Settings], prefix: str, preset: object, seen: dict[str, str]) -> Iterator[Row]:
    """`preset` is the block's own default. `seen` has the blocks already listed, so none is listed twice."""
    docstrings = model.docstrings()
    for name, field in model.model_fields.items():
        key, meaning = prefix + name, as_text(docstrings.get(name, ""))
        default = getattr(preset, name, field.get_default(call_default_factory=True))
        value = _kind(TypeAdapter(field.rebuild_annotation()).json_schema())
        inner: list[Row] = []
        if nested := _nested(field.annotation):
            block, step = nested
            signature = repr(
                (block.docstrings(), {k: each.default for k, each in block.model_fields.items()})
            )
            if (first := seen.setdefault(signature, key + step)) == key + step:
                inner = list(_keys(block, f"{key}{step}.", default if not step else None, seen))
            else:
                value += f" with the keys of `{first}`"
        if meaning or not inner:
            yield key, value, _default(field, default), meaning
        yield from inner


def _nested(annotation: Any) -> tuple[type[Settings], str] | None:
    """The block inside a setting's type, and the step from the setting to the block's keys."""
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return annotation, ""
    for argument in get_args(annotation):
        if found := _nested(argument):
            return found[0], {list: "[]", tuple: "[]", dict: ".*"}.get(get_origin(annotation), "") + found[1]
    return None


def _kind(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return "; or ".join(_kind(option) for option in schema["anyOf"] if option.get("type") != "null")
    if "$ref" in schema or "properties" in schema:
        return "block"
    if choices := schema.get("enum") or ([schema["const"]] if "const" in schema else None):
        return alternatives([f"`{choice}`" for choice in choices])
    if schema["type"] == "array":
        return f"list ({_kind(schema['items'])})"
    if schema["type"] == "object":
        values = next(iter(schema.get("patternProperties", {}).values()), schema.get("additionalProperties"))
        return f"mapping ({_kind(values)})" if isinstance(values, dict) else "block"
    bounds = " and ".join(f"{words} {schema[key]:,}" for key, words in _BOUNDS.items() if key in schema)
    if "minimum" in schema and "maximum" in schema:
        bounds = f"{schema['minimum']:,} to {schema['maximum']:,}"
    kind = schema.get("format") or _KINDS.get(schema["type"], schema["type"])
    return f"{kind}, {bounds}" if bounds else kind


def _default(field: FieldInfo, default: object) -> str:
    if field.is_required():
        return "required"
    if isinstance(default, Settings) or default in (None, "", (), [], {}):
        return ""
    listed = yaml.safe_dump([to_jsonable_python(default)], default_flow_style=True, width=1000)
    return f"`{listed.strip()[1:-1]}`"
