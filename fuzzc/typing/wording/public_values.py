"""Why `auto` finds nothing to measure. A public variable may still hold what is private."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from fuzzc.accounting.amounts import INFINITY
from fuzzc.diagnostics import CompileError
from fuzzc.typing.core import terms
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.wording import blame

_OTHERWISE = "write a number in place of `auto`"


class Origin(NamedTuple):
    """What made a variable public: a rule or a built-in, and the value that it took, if known."""

    rule: str
    value: Derivation | None = None


def no_auto(argument: Derivation, origins: Mapping[terms.Binder, Origin]) -> CompileError:
    title = "`auto` finds no finite sensitivity above 0 in this argument"
    found = list(_origins(argument, origins))
    hint = f"it depends on nothing private; {_OTHERWISE}"
    for name, origin in (("", Origin("", argument)), *found):
        usage = origin.value.usage.items() if origin.value else ()
        if origin.value and (x := next((x for x, r in usage if r == INFINITY), None)):
            if name:
                by = "`return`" if blame.is_returned(origin.value, x) else "what it is made from"
                title = f"`auto` cannot measure `{name}`: {by} reveals `{x.name}`"
            return blame.too_sensitive("no-auto", title, argument.span, hint, origin.value, x)
    if argument.usage:
        hint = f"it never moves, as when a factor or both bounds are 0; {_OTHERWISE}"
    elif reasons := [reason for each in found if (reason := _reason(*each))]:
        hint = reasons[0]
    return blame.too_sensitive("no-auto", title, argument.span, hint, argument, None)


def _origins(
    argument: Derivation, origins: Mapping[terms.Binder, Origin]
) -> Iterator[tuple[str, Origin]]:
    """The public variables that are free in the argument, and those that they are made from."""
    seen, waiting = set[terms.Binder](), [argument]
    while waiting:
        for node in waiting.pop().walk():
            if isinstance(node.term, terms.Lambda):
                seen.add(node.term.parameter)
            x = node.term.binder if isinstance(node.term, terms.Variable) else None
            if x is not None and x in origins and x not in seen:
                seen.add(x)
                yield x.name, origins[x]
                waiting += filter(None, [origins[x].value])


def _reason(name: str, origin: Origin) -> str | None:
    if origin.rule == "Fun":
        return f"`{name}` is declared public: drop `public` if it is a secret, or {_OTHERWISE}"
    if origin.value is None:
        return (
            f"`{name}` is public inside the function given to `{origin.rule}`: move the mechanism"
            " out, onto a `count` or a `sum` of the whole table"
        )
    if origin.rule == "loop" and origin.value.usage:
        return (
            f"`{name}` is a loop's state, which is public, so it reveals what it starts from:"
            " start from a constant, and use the private value inside the step"
        )
    if origin.rule == "Bind" and origin.value.usage:
        return f"`{name}` is already released: drop this mechanism, or {_OTHERWISE}"
    return None
