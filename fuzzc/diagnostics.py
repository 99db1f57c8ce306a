"""Places in a program's text, and the errors and warnings that point at them."""

import unicodedata
from dataclasses import dataclass

_EXCERPT_WIDTH = 110
_TEXT_WIDTH = 600

WHAT_TO_REPORT = (
    "please report it, with the program, the command and `fuzzc --version`, but no data"
)
OUR_FAULT = f"this is a fault in fuzzc and not in your program: {WHAT_TO_REPORT}"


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

    @property
    def line(self) -> int:
        """The line of the first character, from 1."""
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        """The column of the first character, from 1."""
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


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

    def render(self, severity: str = "error") -> str:
        """The message as a terminal shows it: place and title, underlined source, then the hint."""
        lines = [f"{self.span}: {severity}: {_shortened(self.title)}"]
        lines += _excerpts(self.span, self.labels)
        if self.hint:
            lines.append(f"  hint: {_shortened(self.hint)}")
        lines.append(f"  code: {self.code}")
        return "\n".join(map(_printable, lines))


class CompileError(Exception):
    """A program was refused.

    Its text is the message that `fuzzc check` prints: the place, the cause, often a hint, and a
    code to look up in the manual's error index.
    """

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic

    def __str__(self) -> str:
        return self.diagnostic.render()


def refusal(
    code: str, title: str, span: Span, hint: str = "", labels: tuple[Label, ...] = ()
) -> CompileError:
    """The error to raise for one diagnostic."""
    return CompileError(Diagnostic(code, title, span, hint, labels))


def _excerpts(main: Span, labels: tuple[Label, ...]) -> list[str]:
    """Each marked line once, in source order, with its underlines; `^` marks the main span."""
    if all(label.span != main for label in labels):
        labels = (Label(main, ""), *labels)
    ordered = sorted(
        labels, key=lambda x: (x.span.source is not main.source, x.span.source.name, x.span.start)
    )
    gutter = max(len(str(label.span.line)) for label in ordered) + 2
    lines: list[str] = []
    source, shown = main.source, ""
    for label in ordered:
        span = label.span
        if span.source is not source:
            source, shown = span.source, ""
            lines.append(f"  in {source.name}:")
        before, marked, after = _window(span)
        excerpt = f"{span.line:>{gutter}} | {before}{marked}{after}".rstrip()
        if excerpt != shown:
            lines.append(shown := excerpt)
        underline = ("^" if span == main else "-") * max(display_width(marked), 1)
        note = f"{' ' * display_width(before)}{underline} {_shortened(label.text)}"
        lines.append(f"{'':>{gutter}} | {note}".rstrip())
    return lines


def _window(span: Span) -> tuple[str, str, str]:
    """The span's first line as text before, in and after it, cut to fit a terminal."""
    text = span.source.text
    first = span.start - span.column + 1
    last = text.find("\n", span.start)
    last = len(text) if last < 0 else last
    left = first if span.start - first < _EXCERPT_WIDTH - 10 else span.start - _EXCERPT_WIDTH // 2
    right = min(last, left + _EXCERPT_WIDTH)
    end = min(span.end, right)
    before = ("..." if left > first else "") + text[left : span.start]
    return before, text[span.start : end], text[end:right] + ("..." if right < last else "")


def display_width(text: str) -> int:
    """The columns that the text takes in a terminal."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(unicodedata.combining(character) > 0 for character in text)


def _shortened(text: str) -> str:
    half = _TEXT_WIDTH // 2
    return text if len(text) <= _TEXT_WIDTH else f"{text[:half]} ... {text[-half:]}"


def _printable(line: str) -> str:
    """Keep a program's control characters away from the terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in line)
