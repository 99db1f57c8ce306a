"""Lark's parse tree to syntax: one builder for each rule of the grammar."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from lark import Token, Tree

from fuzzc.diagnostics import Label, Source, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.frontend.literals import composed, number_value, string_value

_ASCII = {"⊸": "-o", "→": "->", "⊗": "*"}


class _Production(NamedTuple):
    """One use of a rule: its names and built children, and apart from them its other tokens."""

    span: Span
    parts: list[Any]
    symbols: list[str]


def build(root: Tree[Token], source: Source) -> tuple[syntax.Item, ...]:
    """Work from the leaves up without recursion, so that no nesting is too deep."""
    order = [root]
    for tree in order:
        order.extend(child for child in tree.children if isinstance(child, Tree))
    built: dict[int, tuple[Span, Any]] = {}
    for tree in reversed(order[1:]):
        found = _match(tree, built, source)
        built[id(tree)] = found.span, _BUILDERS[tree.data](found)
    return tuple(built[id(item)][1] for item in root.children)


def _match(tree: Tree[Token], built: dict[int, tuple[Span, Any]], source: Source) -> _Production:
    ends: list[int] = []
    parts: list[Any] = []
    symbols: list[str] = []
    for child in tree.children:
        if isinstance(child, Tree):
            span, part = built.pop(id(child))
            ends += span.start, span.end
            parts.append(part)
            continue
        ends += child.start_pos or 0, child.end_pos or 0
        if child.type in ("NAME", "QUOTED_NAME"):
            parts.append(syntax.Name(Span(source, ends[-2], ends[-1]), child.value.strip("`")))
        else:
            symbols.append(child.value)
    return _Production(Span(source, ends[0], ends[-1]), parts, symbols)


def _require_distinct(names: Iterable[syntax.Name], what: str) -> None:
    seen: dict[str, Span] = {}
    for name in names:
        if name.text in seen:
            title = f"there are two {what} called `{name.text}`"
            first = Label(seen[name.text], "the first")
            raise refusal("duplicate-name", title, name.span, "rename one of them", (first,))
        seen[name.text] = name.span


def _definition(found: _Production) -> syntax.Definition:
    name, *optional, body = found.parts
    given = dict(optional)
    return syntax.Definition(
        found.span,
        found.symbols[0] == "export",
        name,
        given.get("statics", ()),
        given.get("parameters", ()),
        given.get("signature"),
        body,
    )


def _statics(found: _Production) -> tuple[str, tuple[syntax.Name, ...]]:
    _require_distinct(found.parts, "parameters")
    return "statics", tuple(found.parts)


def _parameters(found: _Production) -> tuple[str, tuple[syntax.Parameter, ...]]:
    _require_distinct((p.name for p in found.parts if p.name.text != "_"), "parameters")
    return "parameters", tuple(found.parts)


def _parameter(found: _Production) -> syntax.Parameter:
    name, *signature = found.parts
    return syntax.Parameter(found.span, name, dict(signature).get("signature"))


def _function(found: _Production) -> syntax.Function:
    head, body = found.parts
    parameters = (head,) if isinstance(head, syntax.Parameter) else head[1]
    return syntax.Function(found.span, parameters, body)


def _step(found: _Production) -> syntax.Step:
    pattern, value = found.parts
    _require_distinct((name for name in pattern.parts if name.text != "_"), "variables")
    draws, unboxes = found.symbols[0] == "bind", pattern.symbols == ["!"]
    return syntax.Step(found.span, draws, tuple(pattern.parts), unboxes, value)


def _pipe(found: _Production) -> syntax.Call:
    value, target = found.parts
    if isinstance(target, syntax.Call):
        return syntax.Call(found.span, target.function, (value, *target.arguments))
    return syntax.Call(found.span, target, (value,))


def _fields(found: _Production) -> tuple[tuple[syntax.Name, Any], ...]:
    _require_distinct((label for label, _ in found.parts), "fields")
    return tuple(found.parts)


def _string(found: _Production) -> syntax.Constant:
    span = found.span
    return syntax.Constant(span, composed(string_value(found.symbols[0], span), span))


def _operation(found: _Production) -> syntax.Operation:
    return syntax.Operation(found.span, found.symbols[0], tuple(found.parts))


def _constructed(found: _Production) -> syntax.Constructed:
    symbol = found.symbols[0]
    return syntax.Constructed(found.span, _ASCII.get(symbol, symbol), (), tuple(found.parts))


def _applied_type(found: _Production) -> syntax.Constructed:
    head, *statics, part = found.parts
    return syntax.Constructed(found.span, head.text, tuple(statics), (part,))


def _discovered_type(found: _Production) -> syntax.Constructed:
    """A key's type may be named in quotes."""
    quoted = [string_value(text, found.span) for text in found.symbols if text.startswith('"')]
    parts = (*(syntax.Name(found.span, name) for name in quoted), *found.parts)
    return syntax.Constructed(found.span, "discovered", (), parts)


_BUILDERS: Mapping[str, Callable[[_Production], object]] = {
    "import_": lambda m: syntax.Import(m.span, string_value(m.symbols[1], m.span)),
    "const": lambda m: syntax.Const(m.span, *m.parts),
    "alias": lambda m: syntax.Alias(m.span, *m.parts),
    "definition": _definition,
    "statics": _statics,
    "parameters": _parameters,
    "parameter": _parameter,
    "signature": lambda m: ("signature", m.parts[0]),
    "block": lambda m: syntax.Do(m.span, tuple(m.parts[:-1]), m.parts[-1]),
    "step": _step,
    "pattern": lambda m: m,
    "function": _function,
    "return_": lambda m: syntax.Return(m.span, *m.parts),
    "if_": lambda m: syntax.If(m.span, *m.parts),
    "case": lambda m: syntax.Case(m.span, *m.parts),
    "for_": lambda m: syntax.Each(m.span, True, *m.parts),
    "comprehension": lambda m: syntax.Each(m.span, False, m.parts[1], m.parts[2], m.parts[0]),
    "pipe": _pipe,
    "operation": _operation,
    "fallback": lambda m: syntax.Fallback(m.span, *m.parts),
    "box": lambda m: syntax.Box(m.span, *m.parts),
    "call": lambda m: syntax.Call(m.span, m.parts[0], tuple(m.parts[1:])),
    "subscript": lambda m: syntax.Subscript(m.span, m.parts[0], tuple(m.parts[1:])),
    "field": lambda m: syntax.Field(m.span, *m.parts),
    "string": _string,
    "number": lambda m: syntax.Constant(m.span, number_value(m.symbols[0], m.span)),
    "infinity": lambda m: syntax.Constant(m.span, math.inf),
    "unit": lambda m: syntax.Constant(m.span, None),
    "name": lambda m: m.parts[0],
    "group": lambda m: m.parts[0],
    "ascription": lambda m: syntax.Ascription(m.span, *m.parts),
    "tensor": lambda m: syntax.Tuple(m.span, True, tuple(m.parts)),
    "with_pair": lambda m: syntax.Tuple(m.span, False, tuple(m.parts)),
    "record": lambda m: syntax.Record(m.span, _fields(m)),
    "extension": lambda m: syntax.Record(
        m.span, _fields(m._replace(parts=m.parts[1:])), m.parts[0]
    ),
    "entry": lambda m: tuple(m.parts),
    "vector": lambda m: syntax.Vector(m.span, tuple(m.parts)),
    "inject": lambda m: syntax.Inject(m.span, m.symbols[0] == "inl", *m.parts),
    "constructed": _constructed,
    "box_type": lambda m: syntax.Constructed(m.span, "!", (m.parts[0],), (m.parts[1],)),
    "applied_type": _applied_type,
    "discovered_type": _discovered_type,
    "record_type": lambda m: syntax.RecordType(m.span, _fields(m)),
}
