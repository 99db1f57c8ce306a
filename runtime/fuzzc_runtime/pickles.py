"""A pickle names the module of each class, so those of earlier releases must still be found."""

from __future__ import annotations

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "calls": "core.calls",
    "calls.modules": "core.calls.modules",
    "privacy": "core",
    "privacy.budget": "core.budget",
    "privacy.budget.statement": "core.budget.statement",
    "sources": "readers",
    "sources.csv": "readers.csv",
    "sources.csv.options": "readers.csv.options",
    "sources.csv_file": "readers.csv.options",
}


class _MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == __package__ and old in _MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        new = _MOVED[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = importlib.import_module(f"{__package__}.{new}")


sys.meta_path.insert(0, _MovedModules())
