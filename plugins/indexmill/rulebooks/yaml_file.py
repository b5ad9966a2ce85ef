"""Reading a user's YAML strictly: no repeated keys, no aliases, bounded size and depth."""

import re
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from indexmill.core.errors import InvalidInput

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
_AS_TEXT = ("bool", "int", "float", "timestamp")
_PLAIN_CAUSES = {
    "character '\\t'": "use spaces, not tabs",
    "character '`'": "remove the ``` that was copied with the text",
    "expected <block end>": "the indentation does not match the lines above",
    "mapping values are not allowed": "check the indentation, and put text that has a colon in quotes",
    "could not find expected ':'": "expected `key: value`, with a space after the colon",
    "unexpected end of stream": "a quote is not closed",
    "expected ',' or ']'": "a [ is not closed",
    "expected ',' or '}'": "a { is not closed",
    "another document": "a file holds one document, so remove the ---",
}


class _StrictLoader(yaml.SafeLoader):
    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event: Any = self.peek_event()
        if self.check_event(yaml.AliasEvent):
            raise yaml.MarkedYAMLError(problem="aliases (*name) are not read", problem_mark=event.start_mark)
        if event.tag:
            raise yaml.MarkedYAMLError(problem="tags (!name) are not read", problem_mark=event.start_mark)
        if self.depth > MAX_DEPTH:
            problem = f"nested more than {MAX_DEPTH} levels deep"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(problem=f"{key.value} is set twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


# YAML 1.1 reads Norway's NO as false, 17:15 as 1035 and 010 as 8. Only plain numbers and true/false keep
# their types; dates stay text, for the settings to judge.
_StrictLoader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if not tag.endswith(_AS_TEXT)]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _tag, _pattern, _firsts in (
    ("bool", r"(true|false|True|False)$", "tfTF"),
    ("int", r"-?(0|[1-9][0-9_]{0,30})$", "-0123456789"),
    ("float", r"-?[0-9]+(\.[0-9]+|(\.[0-9]+)?[eE][-+]?[0-9]+)$", "-0123456789"),
):
    _StrictLoader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(_pattern), list(_firsts))


class _TextLoader(_StrictLoader):
    """Every value stays as it is written, so that 912828E23 is not a number."""


_TextLoader.yaml_implicit_resolvers = {}


def read_yaml(path: Path, *, as_text: bool = False) -> dict[str, Any]:
    """The file's keys and values. UTF-8 and UTF-16 with a mark are read."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InvalidInput(f"{path}: {error.strerror}.") from None
    return parse_yaml(content, path, as_text=as_text)


def parse_yaml(content: bytes, path: Path | str, *, as_text: bool = False) -> dict[str, Any]:
    """`path` names it in messages."""
    if len(content) > MAX_BYTES:
        raise InvalidInput(f"{path}: larger than the limit of {MAX_BYTES:,} bytes for a YAML file.")
    try:
        document = deepcopy(_parsed(content, as_text))
    except yaml.MarkedYAMLError as error:
        pasted = re.search(rb"^[\w -]*:?\xc2\xa0", content, re.MULTILINE)
        fault = (
            f"{_line_at(content, pasted.end())}: replace the no-break space with a plain one"
            if pasted
            else ""
        )
        raise InvalidInput(f"{path}{fault or _line_and_cause(error)}.") from None
    except (yaml.YAMLError, ValueError) as error:
        is_undecodable = isinstance(error, yaml.reader.ReaderError) and error.encoding == "utf-8"
        line = _line_at(content, vars(error)["position"]) if is_undecodable else ""
        raise InvalidInput(f"{path}{line}: not YAML text in UTF-8. Save it with that encoding.") from None
    if document is not None and not isinstance(document, dict):
        raise InvalidInput(f"{path}: expected lines of the form `key: value`.")
    return document or {}


def _line_at(content: bytes, position: int) -> str:
    return f", line {len(content[: position + 1].splitlines())}"


def _line_and_cause(error: yaml.MarkedYAMLError) -> str:
    problem = error.problem or ""
    cause = next((plain for words, plain in _PLAIN_CAUSES.items() if words in problem), problem)
    # The parser notices that something was left open only on a later line.
    is_left_open = (error.context or "").endswith(
        ("simple key", "quoted scalar", "flow sequence", "flow mapping")
    )
    mark = error.context_mark if is_left_open else error.problem_mark
    return f", line {mark.line + 1}: {cause}" if mark else f": {cause}"


@lru_cache(maxsize=1024)
def _parsed(content: bytes, as_text: bool) -> object:
    """Finding a rulebook by its id reads every file, and `status` and Airflow look for them all."""
    return yaml.load(content, _TextLoader if as_text else _StrictLoader)


def line_of(path: Path, keys: tuple[str | int, ...]) -> int | None:
    """The line on which a nested key is set, if this file sets it."""
    node, line = yaml.compose(path.read_bytes(), _StrictLoader), None
    for key in keys:
        if isinstance(node, yaml.SequenceNode) and isinstance(key, int) and key < len(node.value):
            found = [(node.value[key], node.value[key])]
        elif isinstance(node, yaml.MappingNode):
            found = [pair for pair in node.value if pair[0].value == str(key)]
        else:
            found = []
        if not found:
            return None
        line, node = found[0][0].start_mark.line + 1, found[0][1]
    return line
