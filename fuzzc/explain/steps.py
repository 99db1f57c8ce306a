"""The chosen nodes of a derivation, numbered and put into words."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from fuzzc.accounting.amounts import show
from fuzzc.explain import sentences
from fuzzc.explain.quoting import Quote, Quoter, counted, excerpt, printable, shortened
from fuzzc.explain.shown_nodes import DerivationGraph
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import Type
from fuzzc.typing.wording.printing import show_static

_TYPE_WIDTH = 400
_LARGEST_TYPE = 2_000
_MOST_VARIABLES = 8


@dataclass(frozen=True, eq=False)
class ProofStep:
    """One judgment. Steps refer to one another by position in the report."""

    node: Derivation
    quote: Quote
    type: str
    premises: tuple[int, ...]
    link: int | None
    """What a name stands for, if that is shown."""
    folded: int
    """How many premises, or definitions, are not shown."""
    culprit: bool

    @property
    def usage(self) -> str:
        used = islice(self.node.usage.items(), _MOST_VARIABLES)
        shown = [f"{shortened(x.name, 40)}: {show(r)}" for x, r in used]
        return printable(", ".join(shown + ["…"] * (len(self.node.usage) > len(shown))))

    @property
    def notes(self) -> list[str]:
        node, notes = self.node, list(self.node.notes)
        if node.noise:
            notes.append(sentences.noise(node.noise))
        if node.repeats > 1 and node.rule != "advanced":
            notes.append(f"the last premise counts {counted(node.repeats, 'time')}")
        if node.static is not None and not self.quote.excerpt.lstrip("-")[:1].isdigit():
            value = shortened(printable(show_static(node.static)), 60)
            notes += [f"its value is {value}"] * (value != self.quote.excerpt)
        return notes


@dataclass(frozen=True)
class Tree:
    """The derivation of one definition, under the name by which it is first met."""

    title: str
    root: int


def numbered(
    graph: DerivationGraph,
    chosen: Collection[Derivation],
    titles: Sequence[str],
    culprits: Collection[Derivation],
    quote: Quoter,
    show_type: Callable[[Type], str],
) -> tuple[list[ProofStep], list[Tree]]:
    """The steps in reading order: the roots' trees, then those of the definitions they use."""
    named = dict(zip(graph.roots, titles, strict=True))
    numbers: dict[Derivation, int] = {}
    roots = list(named)
    for root in roots:
        for node in _in_order(root, chosen):
            numbers.setdefault(node, len(numbers))
            used = graph.definition(node)
            if used is not None and used in chosen and used not in named:
                named[used] = excerpt(node.span)
                roots.append(used)
    types = {id(node.type): node.type for node in numbers}
    shown = {key: type_text(type_, show_type) for key, type_ in types.items()}
    steps = [
        _step(node, graph, numbers, quote(node.span), shown[id(node.type)], node in culprits)
        for node in numbers
    ]
    return steps, [Tree(title, numbers[root]) for root, title in named.items()]


def type_text(type_: Type, show_type: Callable[[Type], str]) -> str:
    if type_.extent.size > _LARGEST_TYPE:
        return f"(a type of {counted(type_.extent.size, 'part')})"
    return printable(shortened(show_type(type_), _TYPE_WIDTH))


def _in_order(root: Derivation, chosen: Collection[Derivation]) -> Iterator[Derivation]:
    waiting = [root]
    while waiting:
        yield (node := waiting.pop())
        waiting += [premise for premise in reversed(node.premises) if premise in chosen]


def _step(
    node: Derivation,
    graph: DerivationGraph,
    numbers: Mapping[Derivation, int],
    quote: Quote,
    type_: str,
    culprit: bool,
) -> ProofStep:
    premises = tuple(numbers[premise] for premise in node.premises if premise in numbers)
    link = numbers.get(node.link) if node.link else None
    folded = len(node.premises) - len(premises) + bool(graph.definition(node) and link is None)
    return ProofStep(node, quote, type_, premises, link, folded, culprit)
