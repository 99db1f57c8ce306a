"""Functions of dates and text. Each is one call of the runtime, on each entry."""

from fuzzc.ir.nodes import Node
from fuzzc.ir.shapes import Sort, SumShape
from fuzzc.lowering import scalars
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.values import UNIT, Choice, Value, expect

_WORKS_IN: dict[str, Sort | None] = {
    **dict.fromkeys(("year", "quarter", "month", "day", "weekday", "iso_week"), Sort.DATE),
    **dict.fromkeys(("to_date", "days_between"), Sort.DATE),
    **dict.fromkeys(("hour", "minute", "second", "seconds_between"), Sort.DATETIME),
    **dict.fromkeys(("add_days", "to_str", "parse_int", "parse_real", "parse_datetime")),
    **dict.fromkeys(("lower", "upper", "trim", "length", "slice", "replace", "concat")),
    **dict.fromkeys(("contains", "starts_with", "ends_with", "matches")),
}
"""Each function, with the sort that its arguments are first converted to, if any."""

_RUNTIME_NAMES: dict[tuple[str, Sort], str | None] = {
    ("add_days", Sort.DATETIME): "add_days_to_datetime",
    ("slice", Sort.STR): "slice_text",
    ("to_date", Sort.DATE): None,
    ("to_str", Sort.STR): None,
    ("to_str", Sort.DATE): "date_to_str",
    ("to_str", Sort.DATETIME): "datetime_to_str",
}
"""Where it differs, by the sort of the first argument. None leaves that argument as it is."""


def _function(call: Call) -> Value:
    graph, works_in = call.graph, _WORKS_IN[call.name]
    nodes = [scalars.to_machine(graph, expect(Node, x), works_in) for x in call.arguments]
    if works_in is None and Sort.DATETIME in call.statics:
        nodes[0] = scalars.to_machine(graph, nodes[0], Sort.DATETIME)
    name = _RUNTIME_NAMES.get((call.name, nodes[0].sort), call.name)
    if name is None:
        return nodes[0]
    if not isinstance(call.shape, SumShape):
        return scalars.apply(graph, name, nodes, call.sort)
    value = scalars.apply(graph, name, nodes, expect(Sort, call.shape.left))
    return Choice(scalars.apply(graph, f"can_{name}", nodes, Sort.BOOL), value, UNIT)


LOWERINGS: dict[str, Lowering] = dict.fromkeys(_WORKS_IN, _function)
