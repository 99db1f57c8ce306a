"""What to show for the text under the cursor."""

import re
from collections.abc import Sequence

from fuzzc import reference
from fuzzc.diagnostics import Span
from fuzzc.editor import descriptions, trees
from fuzzc.editor.analysis import SemanticAnalysis
from fuzzc.editor.bind_costs import bind_costs
from fuzzc.editor.descriptions import Description
from fuzzc.editor.lookup import referent
from fuzzc.editor.trees import Node
from fuzzc.explain import sentences
from fuzzc.explain.quoting import excerpt
from fuzzc.frontend import syntax
from fuzzc.typing.metrics.derivation import Derivation


def hover(analysis: SemanticAnalysis, offset: int) -> tuple[Span, Description] | None:
    path = trees.path_to(analysis.file.items, offset)
    if not path:
        return None
    node = path[-1]
    if isinstance(node, syntax.Name):
        found = _name(analysis, path, node) if node.text else None
        return (node.span, found) if found else None
    word = re.compile(r"\w*").match(node.span.source.text, node.span.start)
    if not word or offset >= word.end():
        return None
    span = Span(node.span.source, *word.span())
    if isinstance(node, syntax.Constructed) and word[0] == node.head in reference.types():
        return span, descriptions.of_entry(reference.types()[node.head])
    if isinstance(node, syntax.Step) and node.draws:
        for cost in bind_costs(analysis):
            if cost.step is node:
                return span, Description(excerpt(node.span), cost.text)
    return None


def _name(
    analysis: SemanticAnalysis, path: Sequence[Node], name: syntax.Name
) -> Description | None:
    if trees.is_label(path):
        return _label(analysis, path[-2], name)
    if found := referent(analysis, path):
        return descriptions.of_name(analysis, found)
    entry = (reference.types() if trees.is_type(path) else reference.functions()).get(name.text)
    if entry is None:
        return None
    return Description(entry.spelling, f"{entry.text}\n\n{_this_use(analysis, path)}")


def _label(analysis: SemanticAnalysis, owner: Node, label: syntax.Name) -> Description | None:
    shown: list[str] = []
    if isinstance(owner, syntax.Field):
        shown = descriptions.shown_types(analysis, owner)
    elif isinstance(owner, syntax.Record | syntax.RecordType):
        part = next(part for name, part in owner.fields if name is label)
        written = isinstance(owner, syntax.RecordType)
        shown = [excerpt(part.span)] if written else descriptions.shown_types(analysis, part)
    return Description("\n".join(f"{label.span.text} : {x}" for x in shown)) if shown else None


def _this_use(analysis: SemanticAnalysis, path: Sequence[Node]) -> str:
    """The type of the call that the name starts, and the noise that it draws."""
    *above, call = path
    for node in reversed(above):
        if not isinstance(node, syntax.Call | syntax.Subscript) or node[1] is not call:
            break
        call = node
    shown = [f"`` {each} ``" for each in descriptions.shown_types(analysis, call)]
    found = (each.found for each in analysis.table.of(call) if each.sure)
    noise = {sentences.noise(x.noise): None for x in found if isinstance(x, Derivation) and x.noise}
    return "; ".join([f"Here it gives {' or '.join(shown)}", *noise]) + "." if shown else ""
