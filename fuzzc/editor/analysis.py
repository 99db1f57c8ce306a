"""Semantic analysis: all that can be learned of a document, whatever is wrong with it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from fuzzc.diagnostics import CompileError
from fuzzc.editor.documents import Document
from fuzzc.editor.files import Declaration, File, Files
from fuzzc.editor.tolerant_checker import TolerantChecker, TypeTable
from fuzzc.frontend import syntax
from fuzzc.typing.checking.checker import Progress
from fuzzc.typing.checking.definitions import check_definition
from fuzzc.typing.checking.scopes import Scope, StaticBinding, ValueBinding
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.programs.declarations import declare
from fuzzc.typing.wording.printing import show_type


class CheckedDefinition(NamedTuple):
    """A plain definition. From the offset `first_error` on, it rests on an error."""

    item: syntax.Definition
    derivation: Derivation | None
    first_error: int | None


class SemanticAnalysis:
    """Make it, and ask of it, within `with_deep_stack`."""

    def __init__(self, document: Document) -> None:
        self.file = Files(document).main
        self.table = TypeTable()
        self.outcomes: list[CheckedDefinition] = []
        self._progress = Progress(document.language())
        self._scopes: dict[File, Scope] = {}
        self._check(self.file)

    @property
    def aliases(self) -> types.Aliases:
        return self._progress.aliases

    def show(self, type_: types.Type) -> str:
        return show_type(type_, self.aliases)

    def types_of(self, node: object) -> Iterator[types.Type]:
        """The types that an expression was found to have, out of any box."""
        for occurrence in self.table.of(node):
            if isinstance(occurrence.found, Derivation):
                yield types.opened(occurrence.found.type)[1]

    def fields_of(self, subject: syntax.Expression) -> dict[str, types.Type]:
        """What may follow the expression and a dot: a record's fields, or a `people`'s tables."""
        fields: dict[str, types.Type] = {}
        for type_ in self.types_of(subject):
            if isinstance(type_, types.Record):
                fields |= type_.fields
            elif isinstance(type_, types.Table) and isinstance(type_.row, types.Record):
                for x in type_.members:
                    (row,) = types.parts_of(type_.row.fields[x.name])
                    fields[x.name] = types.Table(row, x.column)
        return fields

    def _check(self, file: File) -> Scope:
        if file not in self._scopes:
            scope = self._scopes[file] = Scope()
            for item in file.items:
                if not isinstance(item, syntax.Import):
                    self._declare(file, scope, item)
                elif item in file.imports:
                    scope.include(self._check(file.imports[item]))
        return self._scopes[file]

    def _declare(self, file: File, scope: Scope, item: Declaration) -> None:
        checker, derivation = self._checker(scope), None
        syntax_error = min(
            (x for x in file.syntax_errors if item.span.start < x <= item.span.end), default=None
        )
        checker.first_error = syntax_error
        if isinstance(item, syntax.Definition) and item.statics and file is self.file:
            self._probe(scope, item)
        try:
            derivation = declare(checker, item, {})
        except Exception as error:
            if not checker.expects(error):
                raise
            checker.note_error(item.span.end)
            if not isinstance(item, syntax.Alias):
                with suppress(CompileError):  # or the name might mean a built-in from here on
                    scope.define(item.name, ValueBinding("Def", types.NEVER, terms.Literal(None)))
        with suppress(CompileError):
            if meaning := scope.find(item.name, is_type=isinstance(item, syntax.Alias)):
                self.table.add(item.name, meaning, checker.first_error is None)
                if checker.first_error is not None:
                    self.table.erroneous.add(id(meaning))
        if isinstance(item, syntax.Definition) and not item.statics and file is self.file:
            self.outcomes.append(CheckedDefinition(item, derivation, checker.first_error))

    def _probe(self, scope: Scope, item: syntax.Definition) -> None:
        """A definition that is not used yet still has columns: try it with 1 for each static."""
        checker = self._checker(scope)
        checker.first_error = 0
        checker.locals.update((name.text, StaticBinding(1)) for name in item.statics)
        with suppress(CompileError):
            check_definition(checker, item)

    def _checker(self, scope: Scope) -> TolerantChecker:
        self._progress.depth = 0
        return TolerantChecker(self._progress, scope, self.table)
