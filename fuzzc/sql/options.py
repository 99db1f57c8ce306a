"""The privacy clause, and the budget that is given without one."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from sqlglot import exp

from fuzzc.limits import MAX_REPEATS
from fuzzc.sql.expressions import constant, nearest
from fuzzc.sql.plan import Privacy
from fuzzc.sql.scalars import NUMBERS
from fuzzc.sql.syntax import Node, options_in, refuse, unsupported

_LIMITS = ("max_groups_contributed", "kappa", "max_rows_contributed")
_KNOWN = ("epsilon", "delta", *_LIMITS, "privacy_unit_column", "group_selection_strategy")
_STRATEGIES = ("LAPLACE_THRESHOLD", "PUBLIC_GROUPS")
_LEAST_EPSILON, _MOST_EPSILON = Fraction(1, 10**30), 10**30


Budget = dict[str, Fraction]


def budget_in(values: Mapping[str, object], query: Node) -> Budget:
    """A float counts as its shortest decimal, so 0.1 is one tenth."""
    found = {}
    for name, value in values.items():
        if name not in ("epsilon", "delta"):
            refuse(
                "bad-define", f"a query has no constant `{name}`", query, "it has epsilon and delta"
            )
        try:
            if value is not None:
                found[name] = Fraction(
                    value if isinstance(value, Fraction) else repr(float(str(value)))
                )
        except ValueError:
            refuse("sql-option", f"{name} must be a number, and not {value!r}", query)
    return found


def clause_of(query: Node) -> Node | None:
    clauses = list(query.find_all(exp.Hint))
    if clauses[1:]:
        unsupported("a second privacy clause", clauses[1], "make each release in its own query")
    return clauses[0] if clauses else None


def unit_option(clause: Node | None) -> Node | None:
    return options_in(clause.expressions).get("privacy_unit_column") if clause else None


def privacy_of(select: Node, clause: Node | None, given: Budget, overrides: Budget) -> Privacy:
    options = options_in(clause.expressions) if clause else {}
    for name, node in options.items():
        if name not in _KNOWN:
            hint = nearest(name, _KNOWN) or f"the options are {', '.join(_KNOWN)}"
            unsupported(f"the option `{name}`", node.parent, hint)
    epsilon, delta = (
        overrides.get(name, _budget(options, name, given.get(name)))
        for name in ("epsilon", "delta")
    )
    if epsilon is None:
        hint = "give --epsilon, or write SELECT WITH DIFFERENTIAL_PRIVACY OPTIONS(epsilon = 1)"
        refuse("sql-option", "this query has no budget", clause or select, hint)
    if not _LEAST_EPSILON <= epsilon <= _MOST_EPSILON:
        title = "epsilon must be above 0, from 1e-30 to 1e30"
        refuse("sql-option", title, options.get("epsilon", select))
    if not 0 <= (delta or 0) < 1:
        refuse("sql-option", "delta must be from 0 up to below 1", options.get("delta", select))
    limits = {name: _limit(name, options[name]) for name in _LIMITS if name in options}
    if len(limits) > 1:
        title = f"{' and '.join(limits)} cannot be given together"
        refuse("sql-option", title, options[list(limits)[1]].parent, "keep one of them")
    strategy = options.get("group_selection_strategy")
    if strategy is not None and strategy.name.upper() not in _STRATEGIES:
        refuse("sql-option", f"the strategy must be {' or '.join(_STRATEGIES)}", strategy)
    return Privacy(
        epsilon,
        delta or Fraction(0),
        limits.get("max_groups_contributed", limits.get("kappa")),
        limits.get("max_rows_contributed"),
        strategy and strategy.name.upper(),
        clause is not None,
    )


def _budget(options: dict[str, Node], name: str, given: Fraction | None) -> Fraction | None:
    if name not in options:
        return given
    written = constant(options[name])
    if written.sort not in NUMBERS or written.value is None:
        refuse("sql-option", f"{name} must be a number", options[name])
    if given is not None and given != written.value:
        title = f"the query has its own {name}, and is given {float(given):g} besides"
        refuse("sql-option", title, options[name], "leave out one of the two")
    return Fraction(written.value)


def _limit(name: str, node: Node) -> int:
    limit = constant(node)
    if limit.value is None:
        title = f"with no limit in {name}, one person could change every group"
        refuse("sql-privacy", title, node, f"give a number, as in {name} = 3")
    if limit.sort != "int" or not 1 <= limit.value <= MAX_REPEATS:
        refuse("sql-option", f"{name} must be a whole number from 1 to {MAX_REPEATS:,}", node)
    return int(limit.value)
