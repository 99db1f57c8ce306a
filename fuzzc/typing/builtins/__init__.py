"""The table of built-ins. Each is one record, beside its rule, in the module for its subject."""

from collections.abc import Mapping

from fuzzc.typing.builtins import (
    account,
    composition,
    groups,
    joins,
    key_counts,
    membership,
    noise,
    numbers,
    rows,
    scalars,
    tables,
    vectors,
)
from fuzzc.typing.checking import vector_forms
from fuzzc.typing.checking.builtin_calls import Builtin

BUILTINS: Mapping[str, Builtin] = {
    name: builtin
    for module in (
        numbers,
        scalars,
        membership,
        vectors,
        tables,
        rows,
        joins,
        groups,
        key_counts,
        noise,
        composition,
        account,
    )
    for builtin in module.BUILTINS
    for name in (builtin.name, *builtin.other_names)
}

OPERATORS: Mapping[tuple[str, int], Builtin] = {
    (builtin.name, len(builtin.parameters)): builtin for builtin in numbers.OPERATORS
}
"""By symbol and number of operands."""

PRIMITIVES: frozenset[str] = vector_forms.PRIMITIVES.union(
    *(builtin.primitives for builtin in (*BUILTINS.values(), *OPERATORS.values()))
)
"""The name of every `terms.Primitive` that the checker can make."""
