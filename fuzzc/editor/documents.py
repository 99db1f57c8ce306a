"""A program as it stands in an editor."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from fuzzc.diagnostics import Source
from fuzzc.frontend import syntax
from fuzzc.frontend.source_files import source_from_text
from fuzzc.typing.checking.checker import Checker, Language
from fuzzc.typing.checking.expected_types import Hint
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.programs.program import LANGUAGE


class Cancelled(BaseException):
    """Ends work on a text that has changed since. Nothing that recovers from errors catches it."""


class Document(NamedTuple):
    """`unsaved` has the text of every open file, by real path."""

    text: str
    path: Path
    unsaved: Mapping[str, str]
    is_stale: Callable[[], bool] = lambda: False

    def source(self) -> Source:
        return source_from_text(self.text, str(self.path))

    def check_cancelled(self) -> None:
        if self.is_stale():
            raise Cancelled

    def language(self) -> Language:
        """The usual rules, which stop at the next expression once the document is stale."""

        def infer(checker: Checker, expression: syntax.Expression, hint: Hint) -> Derivation:
            self.check_cancelled()
            return LANGUAGE.infer(checker, expression, hint)

        return LANGUAGE._replace(infer=infer)
