"""A checked definition as a reader sees it: parameters, result, and for an export its promise."""

from dataclasses import dataclass, replace
from typing import Any

from fuzzc.accounting.amounts import Amount
from fuzzc.diagnostics import Span
from fuzzc.figures import json_amount, json_bounds
from fuzzc.frontend import syntax
from fuzzc.typing.exports.guarantees import guarantee
from fuzzc.typing.exports.signatures import Parameter, require_exportable, split_signature
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import Aliases, Distribution, Type
from fuzzc.typing.wording.printing import show_type


@dataclass(frozen=True, eq=False, repr=False)
class Definition:
    """`span` is that of its name, and `result` is what is left after every parameter."""

    name: str
    span: Span
    exported: bool
    signature: str
    parameters: tuple[Parameter, ...]
    result: Type
    derivation: Derivation

    @property
    def type(self) -> Type:
        return self.derivation.type

    def to_json(self) -> dict[str, Any]:
        drawn = self.result if isinstance(self.result, Distribution) else None
        entry: dict[str, Any] = {
            "type": self.signature,
            "exported": self.exported,
            "sensitivity": {x.name: _sensitivity(x.sensitivity) for x in self.parameters},
            "monad": drawn and drawn.kind.name,
            "grade": list(map(json_amount, drawn.kind.written(drawn.grade))) if drawn else [],
        }
        if self.exported:
            promised = {x.name: x.guarantee for x in self.parameters if x.guarantee is not None}
            entry["guarantee"] = {name: json_bounds(bounds) for name, bounds in promised.items()}
        return entry


def summarize(written: syntax.Definition, derivation: Derivation, aliases: Aliases) -> Definition:
    """An export is refused here if Python could not call it, or if it would promise nothing."""
    name, span = written.name.text, written.name.span
    parameters, result = split_signature(derivation.type, span)
    if written.exported:
        require_exportable(parameters, result, span, aliases)
        parameters = [
            x if x.public else replace(x, guarantee=guarantee(name, x, result, derivation))
            for x in parameters
        ]
    signature = show_type(derivation.type, aliases)
    return Definition(
        name, span, written.exported, signature, tuple(parameters), result, derivation
    )


def _sensitivity(amount: Amount) -> int | float | str:
    return int(amount) if amount < 2**53 and amount % 1 == 0 else json_amount(amount)
