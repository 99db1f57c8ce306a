"""Lowered exports as the text of a module."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from functools import cache
from importlib import resources

import jinja2

from fuzzc import __version__
from fuzzc.accounting.amounts import show
from fuzzc.codegen.functions import FunctionWriter
from fuzzc.codegen.literals import Literals
from fuzzc.codegen.names import identifier
from fuzzc.codegen.source import dict_of
from fuzzc.ir.procedure import Procedure, label
from fuzzc.ir.signature import Signature
from fuzzc.lowering.sizing import draw_width
from fuzzc.typing.exports.naming import python_name
from fuzzc_runtime import forks

RUNTIME_INTERFACE = 4
"""The version of `fuzzc_runtime.generated` that modules are written against."""

_BATCH_NOTE = (
    "The guarantee is for one entry of a batch: a private input that feeds m entries, through "
    "`size` or by broadcasting, is released m times. With a `seed` the output is not private."
)


def module_text(procedures: Sequence[Procedure]) -> str:
    """The module, correct but not yet laid out."""
    exports = [python_name(procedure.export.name) for procedure in procedures]
    inputs = [identifier(label(t.path)) for procedure in procedures for t in procedure.tables]
    inputs += [identifier(p.names[node]) for p in procedures for node in p.scalars]
    literals = Literals([*exports, *inputs])
    functions = [_function(procedure, literals) for procedure in procedures]
    return _template().render(
        version=__version__,
        interface=RUNTIME_INTERFACE,
        np=literals.np,
        rt=literals.rt,
        uses_numpy=any(f"{literals.np}." in str(text) for text in (functions, literals.constants)),
        exports=exports,
        constants=literals.constants,
        functions=functions,
    )


@cache
def _template() -> jinja2.Template:
    frame = resources.files(__package__).joinpath("module.py.jinja").read_text("utf-8")
    with forks.SETTINGS:  # jinja2 locks its caches
        template: jinja2.Template = jinja2.Template(
            frame, trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined
        )
    return template


def formatted(text: str) -> str:
    import black  # slow to import, and only a module that is written out needs it

    return black.format_str(text, mode=black.Mode())


def _function(procedure: Procedure, literals: Literals) -> dict[str, object]:
    export = procedure.export
    parameters = dict_of((p.name, literals.shape(p.shape)) for p in export.parameters)
    guarantee = dict_of(
        (p.name, dict_of((key, literals.exact(bound)) for key, bound in p.guarantee.items()))
        for p in export.parameters
        if p.guarantee is not None
    )
    writer = FunctionWriter(procedure, literals)
    return {
        "name": python_name(export.name),
        "parameters": parameters,
        "result": literals.shape(procedure.shape),
        "guarantee": guarantee,
        "checks": _checks(procedure, literals),
        "width": draw_width(procedure.release),
        "tables": list(writer.tables.values()),
        "docstring": list(map(_escaped, _docstring(export))),
        "body": writer.body(),
    }


def _checks(procedure: Procedure, literals: Literals) -> dict[str, object] | None:
    if not procedure.checks.steps:
        return None
    parameters, body = FunctionWriter(procedure, literals).checks()
    name = literals.names.fresh(f"check_{python_name(procedure.export.name)}")
    return {"name": name, "parameters": parameters, "body": body}


def _docstring(export: Signature) -> list[str]:
    lines = [f"{export.name} : {export.written}", ""]
    for parameter in export.parameters:
        bounds = (f"{key} = {show(bound)}" for key, bound in (parameter.guarantee or {}).items())
        lines.append(f"{parameter.name}: {', '.join(bounds) or 'public'}")
    return [*lines, "", *textwrap.wrap(_BATCH_NOTE, 80)]


def _escaped(line: str) -> str:
    """A line that may hold the author's text, made safe inside a docstring."""
    shown = (c if c.isprintable() and c != "\\" else repr(c)[1:-1] for c in line)
    return "".join(shown).replace('"', '\\"')
