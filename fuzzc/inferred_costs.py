"""A checker that gives what is inferred where a looser bound is declared, for `solve` to search by.

It still refuses what exceeds a declared bound. Nothing that it checks is lowered or run.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from fuzzc.diagnostics import Span
from fuzzc.frontend import syntax
from fuzzc.typing.checking.checker import Checker, Language
from fuzzc.typing.checking.expected_types import Hint
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import Distribution, Function, Type
from fuzzc.typing.programs.program import LANGUAGE


def inferring(within: Callable[[Span], bool]) -> Language:
    """The language, but for the sensitivities and grades that are declared in these places."""

    def infer(checker: Checker, expression: syntax.Expression, hint: Hint) -> Derivation:
        found = LANGUAGE.infer(checker, expression, hint)
        if not isinstance(expression, syntax.Function | syntax.Ascription):
            return found
        return replace(found, type=_inferred(found)) if within(expression.span) else found

    return LANGUAGE._replace(infer=infer)


def _inferred(found: Derivation) -> Type:
    if found.rule == "Fun" and isinstance(found.type, Function) and found.binds:
        return replace(found.type, scale=found.premises[0].usage[found.binds[0]])
    if found.rule == "Ascribe" and (widened := found.premises[0]).rule == "Sub":
        return _with_bounds(found.type, widened.premises[0].type)
    return found.type


def _with_bounds(declared: Type, subtype: Type) -> Type:
    match declared, subtype:
        case Function() as wide, Function() as narrow:
            scale = wide.scale if wide.public else narrow.scale
            return replace(wide, scale=scale, result=_with_bounds(wide.result, narrow.result))
        case Distribution() as loose, Distribution() as tight if loose.kind is tight.kind:
            return replace(loose, grade=tight.grade)
    return declared
