"""Breaking a long line of Fuzz where a person would."""

from __future__ import annotations

import re

from fuzzc.sql.spelling import QUOTED

_WIDTH, _DEEPEST = 100, 60
_FUNCTION = re.compile(r"fun \w+ => ")
_STEP_END = re.compile(r"(?<= in) |(?<=;) ")
_BREAKS = [re.compile(f" (?={x} )") for x in (r"\|>", "else", "then", "or", "and", "[-+]")]
_HEAD = re.compile(r"(let \w+ =|bind \w+ <-) ")


def laid_out(code: str, indent: int) -> list[str]:
    pad, top = " " * indent, _outermost(code)
    if indent > _DEEPEST or (indent + len(code) <= _WIDTH and not _has_steps(code, top)):
        return [pad + code]
    if function := _FUNCTION.match(top):
        return [pad + function[0].rstrip(), *laid_out(code[function.end() :], indent + 2)]
    if len(steps := _split(code, top, _STEP_END)) > 1:
        return [line for step in steps for line in laid_out(step, indent)]
    for pattern in _BREAKS:
        if len(pieces := _split(code, top, pattern)) > 1:
            further = indent + 2 * bool(_HEAD.match(top))
            rest = [line for piece in pieces[1:] for line in laid_out(piece, further)]
            return laid_out(pieces[0], indent) + rest
    groups = list(re.finditer(r"[(\[{]\0+[)\]}]", top))
    if not groups:
        return [pad + code]
    start, end = max(groups, key=lambda x: x.end() - x.start()).span()
    head, inside, tail = code[: start + 1], code[start + 1 : end - 1], code[end - 1 :]
    entries = _split(inside, _outermost(inside), re.compile("(?<=,) "))
    if function := _FUNCTION.match(entries[-1]):
        first = pad + head + " ".join([*entries[:-1], function[0].rstrip()])
        if len(first) <= _WIDTH:
            *lines, last = laid_out(entries[-1][function.end() :], indent + 2)
            return [first, *lines, last + tail]
    if head.endswith("{"):
        entries[-1] += ","
        return [
            pad + head,
            *(x for each in entries for x in laid_out(each, indent + 2)),
            pad + tail,
        ]
    *lines, last = (x for each in _filled(entries, indent + 2) for x in laid_out(each, indent + 2))
    return [pad + head, *lines, last + tail]


def _has_steps(code: str, top: str) -> bool:
    return bool(_STEP_END.search(top)) or "bind " in QUOTED.sub("", code)[1:]


def _outermost(code: str) -> str:
    """With zeros for what is inside quotes or brackets."""
    plain, depth, shown = QUOTED.sub(lambda x: "\1" * len(x[0]), code), 0, []
    for letter in plain:
        depth -= letter in ")]}"
        shown.append("\0" if depth else letter)
        depth += letter in "([{"
    return "".join(shown)


def _split(code: str, top: str, space: re.Pattern[str]) -> list[str]:
    cuts = [-1, *(found.start() for found in space.finditer(top)), len(code)]
    return [code[start + 1 : end] for start, end in zip(cuts, cuts[1:], strict=False)]


def _filled(entries: list[str], indent: int) -> list[str]:
    """As many on each line as fit."""
    lines = entries[:1]
    for entry in entries[1:]:
        if indent + len(lines[-1]) + len(entry) < _WIDTH and "bind " not in entry:
            lines[-1] += f" {entry}"
        else:
            lines.append(entry)
    return lines
