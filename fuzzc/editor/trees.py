"""Finding one's way in a syntax tree: what lies at an offset, and which names are seen there."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from fuzzc.frontend import syntax

Node = syntax.Item | syntax.Expression | syntax.Type | syntax.Parameter | syntax.Step


class BindingSite(NamedTuple):
    """A variable's name where it is introduced, and the node that introduces it."""

    name: syntax.Name
    owner: Node


def children(node: Node) -> Iterator[Node]:
    waiting: list[Any] = list(reversed(node[1:]))
    while waiting:
        part = waiting.pop()
        if type(part) is tuple:
            waiting += reversed(part)
        elif isinstance(part, Node):
            yield part


def descendants(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        yield (part := waiting.pop())
        waiting += children(part)


def path_to(items: Sequence[Node], offset: int) -> list[Node]:
    """From an item inward. A node's end counts as its own, unless other text starts there."""
    path: list[Node] = []
    while around := [x for x in items if x.span.start <= offset <= x.span.end]:
        path.append(max(around, key=lambda x: x.span.start if x.span.end > offset else -1))
        items = list(children(path[-1]))
    return path


def introduced(node: Node) -> Sequence[syntax.Name]:
    match node:
        case syntax.Parameter(name=name) | syntax.Each(name=name):
            return [name]
        case syntax.Step(names=names) | syntax.Definition(statics=names):
            return names
        case syntax.Case():
            return [node.left_name, node.right_name]
    return []


def variables(path: Sequence[Node], offset: int) -> dict[str, BindingSite]:
    """Those in scope at an offset, given the path to it."""
    return {x.name.text: x for node in path for x in _binders(node, offset) if x.name.text}


def _binders(node: Node, offset: int) -> Iterator[BindingSite]:
    owners: Sequence[Node] = ()
    match node:
        case syntax.Definition() | syntax.Function():
            owners = [node, *(x for x in node.parameters if x.span.end < offset)]
        case syntax.Do():
            owners = [x for x in node.steps if x.value.span.end < offset and x.span.end <= offset]
        case syntax.Each(body=body) if body.span.start <= offset <= body.span.end:
            owners = [node]
        case syntax.Case() if offset > node.right_name.span.end:
            yield BindingSite(node.right_name, node)
        case syntax.Case() if node.left_name.span.end < offset < node.right_name.span.start:
            yield BindingSite(node.left_name, node)
    yield from (BindingSite(name, owner) for owner in owners for name in introduced(owner))


def is_type(path: Sequence[Node]) -> bool:
    """Whether the path ends at a type."""
    if len(path) < 2:
        return False
    parent, node = path[-2:]
    match parent:
        case syntax.Constructed(parts=parts):
            return any(node is part for part in parts)
        case syntax.RecordType(fields=fields):
            return any(node is part for _, part in fields)
        case syntax.Definition(result=result):
            return node is result
    return node is getattr(parent, "annotation", None)


def is_label(path: Sequence[Node]) -> bool:
    """Whether the path ends at the name of a field."""
    match path:
        case [*_, syntax.Field(label=label), node]:
            return node is label
        case [*_, syntax.Record(fields=fields) | syntax.RecordType(fields=fields), node]:
            return any(node is label for label, _ in fields)
    return False
