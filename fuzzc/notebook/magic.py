"""The `%%fuzz` cell."""

from __future__ import annotations

from typing import Any

from IPython.core.magic import no_var_expand
from IPython.display import display

from fuzzc.cli.programs import warn
from fuzzc.diagnostics import CompileError
from fuzzc.explain.formats import as_html, as_text
from fuzzc.explain.report import accepted
from fuzzc.explain.shown_nodes import Detail
from fuzzc.frontend.source_files import source_from_text
from fuzzc.limits import with_deep_stack
from fuzzc.notebook.flags import defines_in
from fuzzc.notebook.queries import release
from fuzzc.pipeline import compile_source, module_of


class FuzzError(CompileError):
    """It fails the cell, so that no later one goes on with the exports of an earlier text."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of a traceback."""
        return str(self).split("\n")


def register(shell: Any) -> None:
    def fuzz(line: str, cell: str) -> None:
        """Compile the cell as a Fuzz program, define its exports, and show what each spends.

        `%%fuzz -D eps=0.1` overrides a constant, as on the command line.
        """
        try:
            shell.push(_exports(cell, defines_in(line, shell.user_ns)))
        except CompileError as error:
            raise FuzzError(error.diagnostic) from None

    def fuzzsql(line: str, cell: str) -> Any:
        """Release a SQL query on the notebook's variables that are called as its tables are.

        `%%fuzzsql --epsilon 1 --delta 1e-6` gives the budget of a query that has no clause.
        """
        try:
            return release(line, source_from_text(f"\n{cell}", "<cell>"), shell.user_ns)
        except CompileError as error:
            raise FuzzError(error.diagnostic) from None

    shell.register_magic_function(no_var_expand(fuzz), "cell")
    shell.register_magic_function(fuzzsql, "cell")


def _exports(cell: str, defines: dict[str, object]) -> dict[str, object]:
    # The line of `%%fuzz` is counted, so that line numbers are those beside the cell.
    source = source_from_text(f"\n{cell}", "<cell>")
    program = compile_source(source, defines, None)
    warn((*program.checked.warnings, *program.late_warnings))
    module = module_of(program.verified, "cell")
    if exported := [each for each in program.checked.definitions if each.exported]:
        report = with_deep_stack(lambda: accepted(source, program.checked, exported, Detail(0, 0)))
        shown = {"text/plain": as_text.summary(report), "text/html": as_html.summary(report)}
        display(shown, raw=True)
    else:
        print(
            "The program is accepted, but it defines nothing here: write `export` before a `def`."
        )
    return {name: getattr(module, name) for name in module.__all__}
