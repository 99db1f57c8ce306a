"""Places in a program's text, and the errors and warnings that point at them."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Source:
    """A program's text, with line ends normalized, and the name that messages call it by."""

    name: str
    text: str


@dataclass(frozen=True)
class Span:
    """The characters `source.text[start:end]`."""

    source: Source
    start: int
    end: int


@dataclass(frozen=True)
class Label:
    """A further place that a diagnostic underlines."""

    span: Span
    text: str


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning. `code` names its entry in the error index."""

    code: str
    title: str
    span: Span
    hint: str = ""
    labels: tuple[Label, ...] = ()


class CompileError(Exception):
    """A refused program. Its text is the located message that the command line prints."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic
