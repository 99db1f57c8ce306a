"""The verifier: an export's guarantee, derived again from its final IR and held against the claim.

It believes nothing that the type checker or the lowering says. In the order to read them:
`structure`, `interface` and `schedule` show that the steps compute the graph; `secrecy` and
`isolation` that private data reaches only the draws, person by person; `sensitivity` how far each
draw's argument moves; `certificate` and `samples` that the cost term describes the graph; and
`measures` and `composition` what that term costs.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from fuzzc.accounting.amounts import Amount, show
from fuzzc.ir.certificate import Claim, subterms
from fuzzc.ir.procedure import Procedure, returned
from fuzzc.ir.shapes import DistShape
from fuzzc.ir.signature import Parameter
from fuzzc.verify import plain_results, structure
from fuzzc.verify.certificate import Certificate
from fuzzc.verify.composition import Composition
from fuzzc.verify.interface import unit_of, verify_interface
from fuzzc.verify.isolation import verify_isolation
from fuzzc.verify.measures import MEASURES
from fuzzc.verify.schedule import verify_schedule
from fuzzc.verify.secrecy import LeakError, Secrets
from fuzzc.verify.sensitivity import Analysis, Step
from fuzzc.verify.structure import MalformedError


@dataclass(frozen=True, eq=False)
class Verified:
    """A procedure whose signature's guarantees hold. Only `verify` makes one."""

    procedure: Procedure
    units: Mapping[str, str]
    """The privacy unit of each parameter."""
    compositions: Mapping[str, Composition]
    """What derived the cost of each private one."""
    assumed: tuple[str, ...]
    """Constructs that are not covered yet, for which the type checker's word was taken."""


def verify(procedure: Procedure) -> Verified:
    """Raise `LeakError` or `MalformedError`, unless each guarantee follows from the IR."""
    try:
        return _verified(procedure, 500)
    except MalformedError:  # The short search for worst cases is nearly always enough.
        return _verified(procedure, 20_000)


def _verified(procedure: Procedure, most_cases: int) -> Verified:
    export, noisy = procedure.export, isinstance(procedure.export.result, DistShape)
    draws = verify_schedule(procedure)
    every = list(dict.fromkeys([*procedure.checks.nodes(), *procedure.nodes()]))
    roots = [leaf.node for leaf in returned(procedure.result)]
    structure.verify_nodes(every)
    structure.verify_results(returned(procedure.result))
    verify_interface(procedure, every)
    secrets = Secrets(every, () if noisy else roots)
    if not secrets.nodes.isdisjoint([*procedure.checks.nodes(), *(roots if noisy else ())]):
        raise LeakError
    coins = verify_isolation(every, secrets)
    analysis = Analysis(every, secrets, most_cases)
    certificate = Certificate(procedure, draws, analysis)
    if not coins <= certificate.tosses:
        raise MalformedError("it tosses coins for no sample in the certificate")

    compositions = {}
    for parameter in export.parameters:
        if parameter.guarantee is None:
            continue
        step = Step(analysis, parameter)
        compositions[parameter.name] = composition = Composition(certificate, step)
        if not noisy and not draws and {*parameter.guarantee} <= {"sensitivity"}:
            derived = {
                "sensitivity": plain_results.sensitivity(step, procedure.result, export.metric)
            }
            _require_within(parameter, derived)
        elif noisy and (measure := MEASURES.get(frozenset(parameter.guarantee))):
            _require_within(parameter, measure.promise(composition.cost(certificate.term, measure)))
        else:
            raise MalformedError(f"`{parameter.name}` has a guarantee of the wrong kind")
    claims = (x for x in subterms(certificate.term) if isinstance(x, Claim))
    assumed = [claim.assumed for claim in claims if claim.assumed is not None]
    if compositions and not noisy and plain_results.rounds_a_part(export.metric):
        assumed.append("a `ceil` inside a result that has no noise")
    units = {parameter.name: unit_of(parameter) for parameter in export.parameters}
    return Verified(procedure, units, compositions, tuple(dict.fromkeys(assumed)))


def _require_within(parameter: Parameter, derived: Mapping[str, Amount]) -> None:
    for name, found in derived.items():
        stated = (parameter.guarantee or {}).get(name, 0)
        if not found <= stated:
            figures = f"{name} = {show(found)}, where {show(stated)} is stated"
            raise MalformedError(f"for `{parameter.name}` it gives {figures}")
