"""The exports as the back end takes them, under names that Python can tell apart."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from fuzzc.diagnostics import Label, Span, refusal
from fuzzc.ir.signature import Metric, Parameter, python_name
from fuzzc.typing.core import terms
from fuzzc.typing.exports.summary import Definition
from fuzzc.typing.metrics import types

_RESERVED = ("size", "seed", "budget")


def exported(definitions: Sequence[Definition]) -> tuple[terms.Export, ...]:
    chosen = [definition for definition in definitions if definition.exported]
    _require_python_names(((each.name, each.span) for each in chosen), ())
    return tuple(map(_export, chosen))


def _export(definition: Definition) -> terms.Export:
    _require_python_names(((x.name, x.span) for x in definition.parameters), _RESERVED)
    return terms.Export(
        definition.name,
        tuple(
            Parameter(x.name, x.type.shape, x.guarantee, _metric(x.type))
            for x in definition.parameters
        ),
        definition.result.shape,
        _metric(definition.result),
        definition.signature,
        definition.span,
        definition.derivation.term,
    )


def _metric(type_: types.Type) -> Metric:
    match type_:
        case types.Ceil(inner):
            return replace(_metric(inner), rounded=True)
        case types.Sum(left, right):
            return Metric(None, dict(enumerate([Metric(), _metric(left), _metric(right)])))
        case types.Product(tensor, parts):
            return Metric(1 if tensor else None, dict(enumerate(map(_metric, parts))))
        case types.Record(fields):
            return Metric(None, {name: _metric(part) for name, part in fields.items()})
        case types.Vector(norm, _, item):
            power = {types.Norm.L1: 1, types.Norm.L2: 2}.get(norm)
            return Metric(power, {None: _metric(item)})
        case types.Table(step=rows):
            return Metric(rows=rows)
    return Metric()


def _require_python_names(names: Iterable[tuple[str, Span]], reserved: Sequence[str]) -> None:
    taken: dict[str, Span] = {}
    for name, span in names:
        python, labels = python_name(name), []
        if python in reserved:
            title = f"every export takes `{python}=` already, so no parameter can have that name"
        elif not name.isidentifier() or (python.startswith("__") and python.endswith("__")):
            title = f"`{name}` cannot be a name in a Python module"
        elif python in taken:
            title = f"two names here would both be `{python}` in Python"
            labels.append(Label(taken[python], "the other"))
        else:
            taken[python] = span
            continue
        raise refusal(
            "export-name", title, span, f"rename it, to `my_{python.strip('_')}` say", tuple(labels)
        )
