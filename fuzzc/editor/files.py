"""A document and the files that it imports, each read as far as it can be."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from fuzzc.diagnostics import CompileError, Source
from fuzzc.editor.documents import Document
from fuzzc.frontend import syntax
from fuzzc.frontend.recovery import recover
from fuzzc.limits import MAX_IMPORT_DEPTH
from fuzzc.typing.programs.program import read_import

Declaration = syntax.Const | syntax.Alias | syntax.Definition
Names = dict[tuple[bool, str], Declaration]
"""By whether it is a type, and its name."""


@dataclass(eq=False)
class File:
    """`imports` leaves out those that cannot be read, and those that would close a ring."""

    source: Source
    items: tuple[syntax.Item, ...]
    syntax_errors: tuple[int, ...]
    imports: dict[syntax.Import, File] = field(default_factory=dict)

    def reached(self) -> list[File]:
        """This file, and then all that it imports, however indirectly."""
        found = [self]
        for file in found:
            found += [x for x in dict.fromkeys(file.imports.values()) if x not in found]
        return found

    def names_before(self, stop: syntax.Item | None) -> Names:
        names: Names = {}
        for item in self.items:
            if item is stop:
                break
            if not isinstance(item, syntax.Import):
                names[isinstance(item, syntax.Alias), item.name.text] = item
            elif item in self.imports:
                names |= self.imports[item].names
        return names

    @cached_property
    def names(self) -> Names:
        return self.names_before(None)


class Files:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._read: dict[str, File] = {}
        self._open: list[str] = []
        try:
            source = document.source()
        except CompileError:
            source = Source(str(document.path), "")
        self.main = self._file(source, document.path)

    def _file(self, source: Source, path: Path) -> File:
        self._document.check_cancelled()
        file = File(source, *recover(source))
        self._open.append(os.path.realpath(path))
        for item in file.items:
            if isinstance(item, syntax.Import) and len(self._open) <= MAX_IMPORT_DEPTH:
                with suppress(CompileError):
                    self._import(file, item, path.parent / item.path)
        self._read[self._open.pop()] = file
        return file

    def _import(self, file: File, item: syntax.Import, path: Path) -> None:
        identity = os.path.realpath(path)
        if identity in self._read:
            file.imports[item] = self._read[identity]
        elif identity not in self._open:
            file.imports[item] = self._file(read_import(item, path, self._document.unsaved), path)
