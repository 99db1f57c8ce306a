"""The whole compiler: text, to checked core, to IR, to Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from fuzzc.diagnostics import Diagnostic, Source, Span
from fuzzc.figures import json_bounds
from fuzzc.ir.procedure import Procedure
from fuzzc.layout import laid_out
from fuzzc.limits import with_deep_stack
from fuzzc.lowering.nesting import require_writable
from fuzzc.lowering.program import lower
from fuzzc.sql.translation import Translation
from fuzzc.typing.core.terms import Export
from fuzzc.typing.programs.program import Checked, check_program
from fuzzc.verify import Verified
from fuzzc.version import __version__


@dataclass(frozen=True)
class Compiled:
    """An accepted program. The code generator and the runtime load only when they are needed."""

    checked: Checked
    verified: tuple[Verified, ...]
    late_warnings: tuple[Diagnostic, ...]
    """What lowering and verifying found beside the checker's warnings, once for each place."""
    translation: Translation | None = None
    """If the program was made from SQL."""

    @property
    def procedures(self) -> tuple[Procedure, ...]:
        return tuple(each.procedure for each in self.verified)

    def to_json(self) -> dict[str, Any]:
        """The checker's report, with what the verifier says of each export."""
        report = self.checked.to_json()
        for each in self.verified:
            export = each.procedure.export
            entry = report["definitions"][export.name]
            entry["guarantee"] = {
                x.name: json_bounds(x.guarantee)
                for x in export.parameters
                if x.guarantee is not None
            }
            entry |= {"verified": not each.assumed, "units": dict(each.units)}
            entry |= {"tables": dict(self.translation.units)} if self.translation else {}
        return report

    def text(self) -> str:
        """The module, laid out to be read."""
        from fuzzc.codegen.module import module_text, same_program

        def checked() -> str:
            text = module_text(self.verified, f"fuzzc {__version__}")
            text += self.translation.ending if self.translation else ""
            return tidy if same_program(text, tidy := laid_out(text)) else text

        return with_deep_stack(checked)


def _not_verified(export: Export, assumed: Sequence[str]) -> Diagnostic:
    constructs = "; ".join(assumed)
    title = f"the guarantee of `{export.name}` is proved once, by the type checker, and not twice"
    return Diagnostic(
        "not-verified", title, export.span, f"the verifier does not cover {constructs}"
    )


def module_of(
    procedures: Sequence[Verified | Procedure], name: str, ending: str = ""
) -> ModuleType:
    """The module itself. Nobody reads its text, so that is not laid out."""
    from fuzzc.codegen.module import module_text
    from fuzzc_runtime.core.calls.modules import module_from_source

    return with_deep_stack(lambda: module_from_source(module_text(procedures) + ending, name))


def lowered(checked: Checked) -> Compiled:
    """The last step that may refuse a program. Whatever passes it can be written out and run."""

    def compiled() -> Compiled:
        made, found, unverified = [], dict[Span, Diagnostic](), []
        for export in checked.exports:
            verified, warnings = lower(export)
            require_writable(verified.procedure, export.span)
            made.append(verified)
            found |= {x.span: x for x in warnings}
            unverified += [_not_verified(export, verified.assumed)] if verified.assumed else []
        return Compiled(checked, tuple(made), (*found.values(), *unverified))

    return with_deep_stack(compiled)


def compile_source(
    source: Source, defines: Mapping[str, object], directory: Path | None
) -> Compiled:
    """Check and lower a program whose imports lie in `directory`, or raise `CompileError`."""
    return lowered(check_program(source, defines, directory))
