"""The JSON Schema of a rulebook file, for editors. Rules that compare settings are left to the models."""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from indexmill.rulebooks.loading import SHIPPED_FOLDER, rulebook_files
from indexmill.rulebooks.registry import family_names, family_type
from indexmill.rulebooks.yaml_file import read_yaml

SCHEMA_FILE = "rulebook.schema.json"

Schema = dict[str, Any]

_DEFINITIONS, _PARTIAL = "#/$defs/", ".partial"
# Editors follow YAML 1.2, where 1_000_000 is text.
_GROUPED_DIGITS = r"^-?[1-9][0-9]*(_[0-9]+)+$"
_CLOCK_TIME = r"^[0-2][0-9]:[0-5][0-9](:00)?$"


def schema_text() -> str:
    return json.dumps(rulebook_schema(), indent=1) + "\n"


def rulebook_schema() -> Schema:
    """A file without `extends` is a whole rulebook of its family. One with it may leave out any setting."""
    models = {family: family_type(family).rulebook_type for family in family_names()}
    _, generated = models_json_schema([(model, "validation") for model in models.values()])
    whole = {name: _for_yaml(block) for name, block in generated["$defs"].items()}
    shipped = {path.stem: read_yaml(path).get("family") for path in rulebook_files(SHIPPED_FOLDER)}
    extends = {
        "type": "string",
        "description": "The rulebook to start from: an id, or a path from this file.",
        "examples": list(shipped),
    }
    cases = []
    for family, model in models.items():
        settings = whole[model.__name__]["properties"]
        settings["family"]["const"] = family
        dated = {"properties": {"settings": _reference(model.__name__ + _PARTIAL)}}
        settings["changes"]["items"] = {"allOf": [settings["changes"]["items"], dated]}
        is_family = _has(family=[family])
        inherits = _has(extends=[name for name, of in shipped.items() if of == family] or [None])
        cases += [
            {"if": is_family | {"not": {"required": ["extends"]}}, "then": _reference(model.__name__)},
            {"if": {"anyOf": [is_family, inherits]}, "then": _reference(model.__name__ + _PARTIAL)},
        ]
    partial = {name + _PARTIAL: _as_changes(block) for name, block in whole.items()}
    for model in models.values():
        partial[model.__name__ + _PARTIAL]["properties"]["extends"] = extends
    of_any_family = {"anyOf": [_reference(model.__name__ + _PARTIAL) for model in models.values()]}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "indexmill rulebook",
        "type": "object",
        "properties": {"family": {"enum": list(models)}, "extends": extends},
        "required": ["id"],
        "anyOf": [{"required": ["family"]}, {"required": ["extends"]}],
        # The family of a user's own parent cannot be seen from here, so the file has to fit one of them.
        "if": {"anyOf": [{"required": ["family"]}, _has(extends=list(shipped))]},
        "then": {"allOf": cases},
        "else": of_any_family,
        "$defs": whole | partial,
    }


def _has(**choices: list[Any]) -> Schema:
    return {"required": list(choices), "properties": {key: {"enum": of} for key, of in choices.items()}}


def _reference(name: str) -> Schema:
    return {"$ref": _DEFINITIONS + name}


def _for_yaml(node: Any) -> Any:
    if isinstance(node, list):
        return [_for_yaml(inner) for inner in node]
    if not isinstance(node, dict):
        return node
    node = {key: _for_yaml(inner) for key, inner in node.items()}
    if node.get("type") in ("number", "integer") and "enum" not in node:
        node |= {"type": [node["type"], "string"], "pattern": _GROUPED_DIGITS}
    if node.get("format") == "time":
        # JSON Schema's own format needs seconds and a time zone.
        node = {key: inner for key, inner in node.items() if key != "format"} | {"pattern": _CLOCK_TIME}
    if "patternProperties" in node:
        node["additionalProperties"] = False
    return node


def _as_changes(node: Schema) -> Schema:
    """What may be merged into this: a block's keys can be left out, or removed by null. Lists stay whole."""
    node = {key: inner for key, inner in node.items() if key not in ("required", "minProperties", "default")}
    if "$ref" in node:
        node["$ref"] += _PARTIAL
    if "anyOf" in node:
        node["anyOf"] = [_as_changes(option) for option in node["anyOf"]]
    for keyword in ("properties", "patternProperties"):
        if keyword in node:
            node[keyword] = {key: _removable(inner) for key, inner in node[keyword].items()}
    if isinstance(node.get("additionalProperties"), dict):
        node["additionalProperties"] = _removable(node["additionalProperties"])
    return node


def _removable(node: Schema) -> Schema:
    # Under `anyOf`, a fault deep in a block would be reported against the whole block.
    described = {key: node[key] for key in ("description",) if key in node}
    return described | {"if": {"type": "null"}, "else": _as_changes(node)}
