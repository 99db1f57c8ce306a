"""Adding a constant, an alias or a definition to its file's names."""

from __future__ import annotations

from collections.abc import Mapping

from fuzzc.diagnostics import refusal
from fuzzc.frontend import syntax
from fuzzc.typing.checking import definitions
from fuzzc.typing.checking.annotations import resolve
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.checking.scopes import Alias, StaticBinding, Template
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import Scalar
from fuzzc.typing.programs.defines import overridden


def declare(
    checker: Checker,
    item: syntax.Const | syntax.Alias | syntax.Definition,
    defines: Mapping[str, object],
) -> Derivation | None:
    """Returns the derivation of a definition that can be checked where it stands."""
    scope, name = checker.scope, item.name
    match item:
        case syntax.Const():
            value = checker.static(item.value)
            if name.text in defines:
                value = overridden(checker, item, value, defines[name.text])
            scope.define(name, StaticBinding(value))
        case syntax.Alias():
            type_ = resolve(checker, item.annotation)
            scope.define(name, Alias(type_))
            if not isinstance(type_, Scalar):
                checker.aliases.setdefault(id(type_), (name.text, type_))
        case syntax.Definition(statics=()):
            derivation = definitions.check_definition(checker, item)
            scope.define(name, definitions.meaning_of(name.text, derivation))
            return derivation
        case syntax.Definition(exported=True):
            title, hint = "an export cannot have [parameters]", "use a `const`, and set it with -D"
            raise refusal("export-type", title, item.statics[0].span, hint)
        case syntax.Definition():
            scope.define(name, Template(item, scope.frozen(), {}))
    return None
