"""The rules of the vector built-ins on a `discovered`.

At a finite distance the keys are equal, and the entries' distances add up, as in a `vec`.
"""

from fuzzc.typing.checking import vector_forms
from fuzzc.typing.checking.builtin_calls import Use
from fuzzc.typing.metrics import rules, types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import UNIT, Discovered, Record, Sum, Table, Type


def _number(use: Use, given: Derivation, found: Discovered) -> Type:
    if not types.is_number(found.item):
        hint = "use `map` to make a number of each entry"
        raise use.checker.mismatch(given, "a `discovered` of numbers", hint)
    return found.item


def chosen_key(use: Use, given: Derivation, found: Discovered) -> Type:
    """What a choice among these scores gives. There may be no key."""
    _number(use, given, found)
    return Sum(types.key_type(found.key), UNIT)


def best_key(use: Use, given: Derivation, found: Discovered) -> Derivation:
    key, name = chosen_key(use, given, found), f"{use.builtin.name}_found"
    return use.conclude(key, rules.unbounded(given.usage), [given], primitive=name)


def total(use: Use, given: Derivation, found: Discovered) -> Derivation:
    return use.conclude(_number(use, given, found), given.usage, [given], primitive="total_found")


def entries(use: Use, given: Derivation, found: Discovered) -> Derivation:
    value = vector_forms.plain_data(
        use.checker, found.item, "these entries", given.span, Discovered
    )
    rows = Table(Record({"key": types.key_type(found.key), "value": value}))
    return use.conclude(rows, rules.unbounded(given.usage), [given], primitive="entries_found")


def mapped(use: Use, given: Derivation, found: Discovered) -> Derivation:
    f, type_ = use.function(1, found.item, public=False)
    item = vector_forms.plain_data(use.checker, type_.result, "a key's entry", f.span)
    usage = rules.application(rules.unbounded(f.usage), type_.scale, given.usage)
    return use.conclude(Discovered(found.key, item), usage, [given, f], primitive="map_found")
