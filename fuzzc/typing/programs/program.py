"""Checking a whole program: its file, what that imports, and the constants given from outside."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fuzzc.diagnostics import CompileError, Diagnostic, Source, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.frontend.parsing import parse_program
from fuzzc.frontend.source_files import read_source, source_from_text
from fuzzc.limits import MAX_IMPORT_DEPTH, with_deep_stack
from fuzzc.typing.builtins import BUILTINS, OPERATORS
from fuzzc.typing.checking import expressions
from fuzzc.typing.checking.checker import Checker, Language, Progress
from fuzzc.typing.checking.scopes import Scope, StaticBinding
from fuzzc.typing.core import terms
from fuzzc.typing.exports import naming
from fuzzc.typing.exports.summary import Definition, summarize
from fuzzc.typing.metrics.derivation import PrivacyError
from fuzzc.typing.metrics.statics import Value
from fuzzc.typing.metrics.types import Aliases, Type
from fuzzc.typing.programs import declarations, library
from fuzzc.typing.wording.accounts import offer_for_export, unaccounted_samples
from fuzzc.typing.wording.printing import show_type
from fuzzc.typing.wording.spelling import nearest

LANGUAGE = Language(expressions.infer, BUILTINS, OPERATORS, library.SLOTS, library.find)


@dataclass(frozen=True, eq=False, repr=False)
class Checked:
    """An accepted program. Its definitions are the main file's that have no `[parameters]`."""

    exports: tuple[terms.Export, ...]
    definitions: tuple[Definition, ...]
    warnings: tuple[Diagnostic, ...]
    constants: Mapping[str, Value]
    _aliases: Aliases

    def show_type(self, type_: Type) -> str:
        """A type from one of this program's derivations, under the program's own aliases."""
        return show_type(type_, self._aliases)

    def to_json(self) -> dict[str, Any]:
        return {"definitions": {each.name: each.to_json() for each in self.definitions}}


def check_program(
    source: Source,
    defines: Mapping[str, object],
    directory: Path | None,
    unsaved: Mapping[str, str] | None = None,
    language: Language = LANGUAGE,
) -> Checked:
    """Accept a program, or raise `CompileError`. Imports are relative to `directory`.

    The texts in `unsaved`, by real path, stand in for those files.
    """
    program = _Program(defines, unsaved or {}, language)
    try:
        return with_deep_stack(lambda: program.check(source, directory or Path()))
    except CompileError as error:  # the checker's own frames, maybe thousands, help no one
        raise error.with_traceback(None) from None


class _Program:
    def __init__(
        self, defines: Mapping[str, object], unsaved: Mapping[str, str], language: Language
    ) -> None:
        self._defines, self._unsaved = defines, unsaved
        self._progress = Progress(language)
        self._consts: dict[str, Value] = {}
        self._files: dict[str, Scope] = {}
        self._open: list[str] = []

    def check(self, source: Source, directory: Path) -> Checked:
        try:
            _, found = self._file(source, directory)
        except PrivacyError as error:
            error.aliases = self._progress.aliases
            if error.diagnostic.code == "no-guarantee":
                offer_for_export(error, error.derivation)
            raise
        for name in self._defines:
            if name not in self._consts:
                listed = ", ".join(sorted(self._consts)) or "none"
                hint = nearest(str(name), self._consts) or f"name one of its constants: {listed}"
                title = f"a value is given for `{name}`, but the program has no such `const`"
                raise refusal("bad-define", title, Span(source, 0, 0), hint)
        for warning in unaccounted_samples(each.derivation for each in found if each.exported):
            self._progress.warnings[warning.span] = warning
        return Checked(
            naming.exported(found),
            tuple(found),
            tuple(self._progress.warnings.values()),
            self._consts,
            self._progress.aliases,
        )

    def _file(self, source: Source, directory: Path) -> tuple[Scope, list[Definition]]:
        scope, found = Scope(), []
        for item in parse_program(source):
            if isinstance(item, syntax.Import):
                scope.include(self._imported(item, directory))
                continue
            derivation = declarations.declare(Checker(self._progress, scope), item, self._defines)
            if isinstance(item, syntax.Const):
                meaning = scope.find(item.name)
                assert isinstance(meaning, StaticBinding)
                self._consts[item.name.text] = meaning.value
            elif isinstance(item, syntax.Definition) and derivation and not self._open:
                found.append(summarize(item, derivation, self._progress.aliases))
        return scope, found

    def _imported(self, item: syntax.Import, directory: Path) -> Scope:
        path = directory / item.path
        identity = os.path.realpath(path)
        if identity in self._open:
            hint = "move what the files share into one that imports neither"
            raise refusal("bad-import", f"{item.path} ends up importing itself", item.span, hint)
        if len(self._open) >= MAX_IMPORT_DEPTH:
            title = f"imports are nested more than {MAX_IMPORT_DEPTH} deep"
            raise refusal("too-large", title, item.span, "import the files side by side")
        if identity not in self._files:
            source = read_import(item, path, self._unsaved)
            self._open.append(identity)
            self._files[identity], _ = self._file(source, path.parent)
            self._open.pop()
        return self._files[identity]


def read_import(item: syntax.Import, path: Path, unsaved: Mapping[str, str]) -> Source:
    """Only a regular file is opened, since reading a pipe could wait for ever."""
    hint = "check the path, which starts from the folder of the importing file"
    text = unsaved.get(os.path.realpath(path))
    if text is None and not os.path.isfile(path):
        raise refusal("bad-import", f"there is no file {path}", item.span, hint)
    try:
        return read_source(path) if text is None else source_from_text(text, str(path))
    except CompileError as error:
        if error.diagnostic.span.source.text:
            raise
        raise refusal("bad-import", error.diagnostic.title, item.span, hint) from None
