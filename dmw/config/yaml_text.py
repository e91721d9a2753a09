"""YAML as configs need it: 915e6 is a number, a repeated key is an error, and size has limits."""

import re
from typing import Any

import yaml

from dmw.errors import InputError

MAX_DEPTH = 20
MAX_NODES = 200_000  # with aliases expanded

_FLOAT = re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$")


class _Loader(yaml.SafeLoader):
    pass


_Loader.add_implicit_resolver("tag:yaml.org,2002:float", _FLOAT, list("-+.0123456789"))


def parse(text: str, source: str) -> tuple[Any, dict[str, int]]:
    """The document, and the line of each dotted key."""
    lines: dict[str, int] = {}
    try:
        _check_size(text, source)
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None, lines
        _index(root, "", lines, source)
        return loader.construct_document(root), lines
    except yaml.MarkedYAMLError as error:
        where = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source}{where}: not valid YAML: {error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def _check_size(text: str, source: str) -> None:
    """Counts from the event stream, before an alias or a nesting can cost memory or stack."""
    nodes, sizes = 0, {}
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise InputError(f"{source}: the alias *{event.anchor} contains itself")
            nodes += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, nodes))
            nodes += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = nodes - before
        else:
            nodes += 1
        if len(opened) > MAX_DEPTH:
            raise InputError(f"{source}: nested deeper than the limit of {MAX_DEPTH} levels")
        if nodes > MAX_NODES:
            raise InputError(f"{source}: over the limit of {MAX_NODES:,} values, counting aliases")


def _index(node: yaml.Node, prefix: str, lines: dict[str, int], source: str) -> None:
    if not isinstance(node, yaml.MappingNode) or prefix.count(".") > MAX_DEPTH:
        return
    for key_node, value_node in node.value:
        key, line = f"{prefix}{key_node.value}", key_node.start_mark.line + 1
        if key in lines:
            raise InputError(
                f"{source}, line {line}: {key}: repeats line {lines[key]}; keep one of them"
            )
        lines[key] = line
        _index(value_node, key + ".", lines, source)
