"""Which nodes of a derivation to show. Each is shown once, however often it is used."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from fuzzc.diagnostics import Span
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import Distribution

_FEW_PREMISES = 80
_LIBRARY = "fuzzc/library/"


@dataclass(frozen=True)
class Detail:
    """All the steps within `depth` levels, and beyond those up to `most_steps` in all.

    A `brief` view leaves the library, and what is wholly public, folded.
    """

    depth: int = 0
    most_steps: int | None = None
    brief: bool = False


class DerivationGraph:
    """Everything that some roots rest on."""

    def __init__(self, roots: Sequence[Derivation]) -> None:
        self.roots = roots
        self._parents: dict[Derivation, Derivation | None] = dict.fromkeys(roots)
        self._premises: set[Derivation] = set()
        waiting = deque(roots)
        while waiting:
            node = waiting.popleft()
            self._premises.update(node.premises)
            for child in filter(None, (*node.premises, node.link)):
                if child not in self._parents:
                    self._parents[child] = node
                    waiting.append(child)
        self._private = self.above(filter(_concerns_privacy, self._parents))

    def definition(self, node: Derivation) -> Derivation | None:
        """What a name stands for, if that is a tree of its own and not a step of another."""
        return None if node.link in self._premises else node.link

    def at(self, spans: Iterable[Span]) -> set[Derivation]:
        """The innermost node for each of these spans that has one."""
        wanted = set(spans)
        return set({node.span: node for node in self._parents if node.span in wanted}.values())

    def above(self, nodes: Iterable[Derivation]) -> set[Derivation]:
        """These nodes, and a path to each from a root."""
        found: set[Derivation] = set()
        for start in nodes:
            node: Derivation | None = start
            while node is not None and node not in found:
                found.add(node)
                node = self._parents[node]
        return found

    def chosen(self, detail: Detail, needed: set[Derivation]) -> Mapping[Derivation, int]:
        """The nodes to show and their levels, from 1. What is `needed` is past any limit."""
        levels = dict.fromkeys(self.roots, 1)
        waiting = deque(levels)
        while waiting:
            node = waiting.popleft()
            children = [*node.premises, *filter(None, [self.definition(node)])]
            if levels[node] >= detail.depth:
                spare = self._affordable(node, children, detail, len(levels))
                children = [child for child in children if child in needed or child in spare]
            for child in children:
                if child not in levels:
                    levels[child] = levels[node] + 1
                    waiting.append(child)
        return levels

    def _affordable(
        self, node: Derivation, children: list[Derivation], detail: Detail, shown: int
    ) -> set[Derivation]:
        if detail.most_steps is None:
            return set(children)
        if shown >= detail.most_steps or (detail.brief and self._is_folded(node)):
            return set()
        return {*children[: max(_FEW_PREMISES, detail.most_steps // 10)], *children[-1:]}

    def _is_folded(self, node: Derivation) -> bool:
        if node.link:
            return node.link.span.source.name.startswith(_LIBRARY) or not node.link.premises
        return node not in self._private and node.rule != "Sub" and self._parents[node] is not None


def _concerns_privacy(node: Derivation) -> bool:
    return bool(node.usage or node.binds) or isinstance(node.type, Distribution)
