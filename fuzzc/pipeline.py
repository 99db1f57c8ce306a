"""The whole compiler: text, to checked core, to IR, to Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from fuzzc.diagnostics import Diagnostic, Source
from fuzzc.ir.procedure import Procedure
from fuzzc.layout import laid_out
from fuzzc.limits import with_deep_stack
from fuzzc.lowering.nesting import require_writable
from fuzzc.lowering.program import lower
from fuzzc.typing.programs.program import Checked, check_program


@dataclass(frozen=True)
class Compiled:
    """An accepted program. The code generator and the runtime load only when they are needed."""

    checked: Checked
    procedures: tuple[Procedure, ...]

    @property
    def late_warnings(self) -> tuple[Diagnostic, ...]:
        """What lowering found beside the checker's warnings, once for each place."""
        return tuple({x.span: x for each in self.procedures for x in each.warnings}.values())

    def text(self) -> str:
        """The module, laid out to be read."""
        from fuzzc import __version__
        from fuzzc.codegen.module import module_text, same_program

        def checked() -> str:
            text = module_text(self.procedures, f"fuzzc {__version__}")
            return tidy if same_program(text, tidy := laid_out(text)) else text

        return with_deep_stack(checked)


def module_of(procedures: Sequence[Procedure], name: str) -> ModuleType:
    """The module itself. Nobody reads its text, so that is not laid out."""
    from fuzzc.codegen.module import module_text
    from fuzzc_runtime.core.calls.modules import module_from_source

    return with_deep_stack(lambda: module_from_source(module_text(procedures), name))


def lowered(checked: Checked) -> Compiled:
    """The last step that may refuse a program. Whatever passes it can be written out and run."""

    def procedures() -> tuple[Procedure, ...]:
        made = tuple(map(lower, checked.exports))
        for procedure in made:
            require_writable(procedure)
        return made

    return Compiled(checked, with_deep_stack(procedures))


def compile_source(
    source: Source, defines: Mapping[str, object], directory: Path | None
) -> Compiled:
    """Check and lower a program whose imports lie in `directory`, or raise `CompileError`."""
    return lowered(check_program(source, defines, directory))
