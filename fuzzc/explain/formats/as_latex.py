"""The report as a LaTeX document, in ASCII, for pdflatex and its standard packages."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from fuzzc.explain import outline
from fuzzc.explain.outline import TableEntry
from fuzzc.explain.quoting import printable, shortened
from fuzzc.explain.report import Report
from fuzzc.explain.steps import Tree

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[a4paper,margin=2cm]{geometry}
\usepackage{array,booktabs,longtable,xcolor}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\LTpre}{2pt}
\setlength{\LTpost}{6pt}
\raggedright
\definecolor{quiet}{gray}{0.38}
\definecolor{alarm}{rgb}{0.7,0.1,0.1}
\newcolumntype{P}[1]{>{\raggedright\arraybackslash}p{#1\linewidth}}
\newcommand{\sym}[1]{{\normalfont\ttfamily\char#1}}
\newcommand{\uni}[1]{{\normalfont\ttfamily\scriptsize[U+#1]}\allowbreak}
\newcommand{\note}[1]{\textcolor{quiet}{#1}}
% A line of a derivation: its level, its place in the source, and its text.
\newcommand{\step}[3]{{\footnotesize\parskip=1pt\leftskip=\dimexpr5em+0.8em*#1\relax
  \noindent\hskip-2em\llap{\note{#2}\hskip\dimexpr1em+0.8em*#1\relax}#3\par}}
\begin{document}"""

_MATH_TABLE = r"""
    α\alpha β\beta γ\gamma δ\delta ε\varepsilon ζ\zeta η\eta θ\theta ι\iota κ\kappa λ\lambda μ\mu
    ν\nu ξ\xi π\pi ρ\rho σ\sigma τ\tau υ\upsilon φ\varphi χ\chi ψ\psi ω\omega Γ\Gamma Δ\Delta
    Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Φ\Phi Ψ\Psi Ω\Omega ⊢\vdash ⊗\otimes ←\leftarrow
    →\rightarrow ∞\infty ⌈\lceil ⌉\rceil ⟨\langle ⟩\rangle ×\times ≤\leq ≥\geq ≠\neq …\ldots
    ℝ\mathbf{R} ℕ\mathbf{N} ²{}^2 ⊸{-}\mkern-3mu{\circ}
"""
_MATH = {entry[0]: entry[1:] for entry in _MATH_TABLE.split()}
_LETTERS = {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O"}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0308\u030c\u0327", "`'^~=u\"vc", strict=True)
)
_TYPEWRITER_SLOTS = {"'": 13, "`": 18}
_SPENDING_COLUMNS = {"Line": 0.12, "Spends": 0.24, "On": 0.585}
_LONGEST_WORD = 24
_CODE_WIDTH, _TYPE_WIDTH = 48, 140


def render(report: Report) -> str:
    return "\n".join([_PREAMBLE, *_body(report), r"\end{document}", ""])


def _body(report: Report) -> Iterator[str]:
    yield rf"\note{{{_code(printable(report.source.name))}}}"
    for subject in report.subjects:
        yield rf"\section*{{{_prose(shortened(subject.title, 80))}}}"
        yield from (_prose(sentence) + r"\par" for sentence in subject.sentences)
        if subject.definition:
            yield _code(f"{subject.title} : {subject.type}") + r"\par"
        for table in subject.tables:
            yield rf"\subsection*{{What is spent of {_code(shortened(table.parameter, 80))}}}"
            entries = list(outline.spending_entries(table, report.source))
            yield from _table(entries, _SPENDING_COLUMNS)
        for accounting in subject.accounts:
            x = _code(accounting.variable)
            yield rf"\subsection*{{What {_code('account')} composed for {x}}}"
            entries = list(outline.account_entries(accounting, report.source))
            yield from _table(entries, _SPENDING_COLUMNS)
        for term in subject.cost_terms:
            yield rf"\subsection*{{What the verifier derived for {_code(term.name)}}}"
            yield _prose(term.verdict) + r"\par"
            if entries := list(outline.term_entries(term, report.source)):
                yield from _table(entries, _SPENDING_COLUMNS)
    for title, entries in outline.lists(report):
        yield rf"\section*{{{title}}}"
        yield from _table(entries, {"Line": 0.12, "Where": 0.85})
    yield rf"\section*{{Derivation}}{_prose(outline.LEGEND)}"
    yield _prose(outline.closing(report) or "") + r"\par"
    for tree in report.trees:
        yield rf"\subsection*{{{_code(shortened(tree.title, 80))}}}"
        yield from _tree(report, tree)


def _table(entries: Sequence[TableEntry], widths: dict[str, float]) -> Iterator[str]:
    columns = "".join(f"P{{{width}}}" for width in widths.values())
    yield rf"{{\small\begin{{longtable}}{{@{{}}{columns}@{{}}}}"
    yield rf"\toprule {' & '.join(widths)} \\ \midrule \endhead"
    ruled = False
    for entry in entries:
        if entry.is_total and not ruled:
            ruled = True
            yield r"\midrule"
        elif entry.level == 0 and entry is not entries[0] and not ruled:
            yield r"\addlinespace[4pt]"
        notes = [_prose(note) for note in entry.notes]
        texts = [_code(entry.code), *(rf"\note{{{x}}}" for x in notes)] if entry.code else notes
        cost = rf"\textbf{{{_prose(entry.cost)}}}" if entry.is_total else _prose(entry.cost)
        cells = [*[cost] * ("Spends" in widths), r"\newline ".join(texts)]
        inset = (rf"\leftskip={0.7 * entry.level:.1f}em\relax {cell}" for cell in cells)
        place = _prose(entry.place).replace(":", r":\allowbreak{}")
        yield rf"\note{{{place}}} & {' & '.join(inset)} \tabularnewline"
    yield r"\bottomrule\end{longtable}}"


def _tree(report: Report, tree: Tree) -> Iterator[str]:
    for level, _, step, notes in outline.lines(report, tree):
        code, type_ = shortened(step.quote.excerpt, _CODE_WIDTH), shortened(step.type, _TYPE_WIDTH)
        text = rf"\textbf{{{_prose(step.node.rule)}}}\quad {_code(step.usage)} $\vdash$ "
        text += f"{_code(code)} : {_code(type_)}" + r" \note{[+]}" * bool(step.folded)
        text += r" \textcolor{alarm}{$\leftarrow$ \textbf{culprit}}" * step.culprit
        yield rf"\step{{{level}}}{{{step.quote.line}}}{{{text}}}"
        yield from (rf"\step{{{level + 1}}}{{}}{{\note{{{_prose(note)}}}}}" for note in notes)


def _prose(text: str) -> str:
    pieces = re.split(r"`([^`]*)`", text)
    return "".join(
        _code(x) if i % 2 else _escaped(x, " ").replace(" = ", "~=~") for i, x in enumerate(pieces)
    )


def _code(text: str) -> str:
    return r"\texttt{" + _escaped(text, "\\ ") + "}"


def _escaped(text: str, space: str) -> str:
    """Only letters, digits and plain punctuation reach TeX as themselves."""
    written, run = [], 0
    for character in unicodedata.normalize("NFC", text):
        run = 0 if character == " " else run + 1
        written.append(space if character == " " else _character(character))
        if run and run % _LONGEST_WORD == 0:
            written.append(r"\allowbreak{}")
    return "".join(written)


def _character(c: str) -> str:
    if c.isascii() and (c.isalnum() or c in ".,:;()=+/"):
        return c
    if c in "-[]*!?":
        return f"{{{c}}}" + r"\kern0pt{}" * (c == "-")
    if c.isascii() and c.isprintable():
        return rf"\sym{{{_TYPEWRITER_SLOTS.get(c, ord(c))}}}"
    if c in _MATH:
        return f"${_MATH[c]}${{}}"
    if c in _LETTERS:
        return f"{{\\{_LETTERS[c]}}}"
    parts = unicodedata.normalize("NFD", c)
    letter, mark = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and mark in _ACCENTS:
        return f"{{\\{_ACCENTS[mark]}{{{letter}}}}}"
    return rf"\uni{{{ord(c):04X}}}"
