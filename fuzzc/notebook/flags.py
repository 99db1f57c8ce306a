"""The line of `%%fuzz`: words as a shell splits them, with Python's values in them.

IPython would paste a value's text into the line, where its quotes, spaces and `#` would be read
as the line's own. Here a placeholder stands for each value until the words are split.
"""

from __future__ import annotations

import json
import re
import shlex
from argparse import ArgumentParser
from collections.abc import Mapping
from datetime import date
from numbers import Number
from typing import Any, NoReturn

from IPython.core.error import UsageError

from fuzzc.cli.options import add_defines
from fuzzc.cli.programs import define_of
from fuzzc.cli.standard_streams import tell
from fuzzc.typing.programs.defines import DefineEither, DefineText

_PLACEHOLDER = re.compile("\0([0-9]+)\0")
_PIECE = re.compile(r"\{\{|\}\}|\$\$[\w.]+|\$[^\W\d][\w.]*|.", re.S)
_CONVERSION = re.compile(r"(.*)!([rsa])", re.S)
_QUOTES_ITSELF = re.compile(r"\s*(\w+\.)*(ascii|dumps|quote|repr)\(")


class _Flags(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = _PLACEHOLDER.sub("...", message.replace(r"\x00", "\0"))
        raise UsageError(f"{message}; write %%fuzz [-D NAME=VALUE]..., with the program below it")


def defines_in(line: str, names: Mapping[str, Any]) -> dict[str, object]:
    parser, interpolated = _Flags(add_help=False), _InterpolatedLine(line, names)
    add_defines(parser)
    try:
        words = shlex.split(interpolated.text)
    except ValueError as error:
        parser.error(str(error).lower())
    return {name: interpolated.define(text) for name, text in parser.parse_args(words).defines}


class _InterpolatedLine:
    """The line without its comment, and with a placeholder for each `$name` and `{expression}`.

    Only a constant's value gets one. Before its `=`, a variable gives flags or parts of them.
    """

    def __init__(self, line: str, names: Mapping[str, Any]) -> None:
        self.text, self._names, self._values = "", names, list[object]()
        self._quote, self._word, self._escaped = "", "", False
        at = 0
        while match := _PIECE.match(line, at):
            piece, at = match[0], match.end()
            if piece == "#" and not self._word:
                break
            if piece == "{":
                at = self._expression(line, at)
            elif piece[0] == "$" and piece[1:] and not (self._quote == "'" or self._escaped):
                self._variable(piece[1:])
            else:
                self._add(piece[0] if piece in ("{{", "}}") else piece)

    def _add(self, text: str) -> None:
        """Follow the quotes and the words as `shlex` will."""
        self.text += text
        for character in text:
            self._word += character
            if self._escaped or (character == "\\" and self._quote != "'"):
                self._escaped = not self._escaped
            elif character in "'\"" and self._quote in ("", character):
                self._quote = "" if self._quote else character
            elif character in " \t\r\n" and not self._quote:
                self._word = ""

    def _variable(self, name: str) -> None:
        if name.startswith("$"):
            self._add(name)
        else:
            self._evaluate(name, f"${name}")

    def _expression(self, line: str, start: int) -> int:
        """Where it ends. Braces around what is not Python, such as a record, stay as they are."""
        end = _closing(line, start)
        converted = _CONVERSION.fullmatch(source := line[start:end])
        source, conversion = converted.groups() if converted else (source, "")
        try:
            compile(source.strip(), "<line>", "eval")
        except (SyntaxError, ValueError):
            self._add(line[start - 1 : end + 1])
        else:
            self._evaluate(source, line[start - 1 : end + 1], conversion)
        return end + 1

    def _evaluate(self, source: str, typed: str, conversion: str = "") -> None:
        try:
            value = eval(source, dict(self._names))
        except Exception as error:
            tell(f"warning: {typed} is left as text: {error}")
            self._add(typed)
            return
        is_value = "=" in self._word
        if conversion and (self._quote or not is_value or conversion == "s"):
            value = f"{{!{conversion}}}".format(value)
        if is_value and (self._quote or not _QUOTES_ITSELF.match(source)):
            self._values.append(value)
            self._add(f"\0{len(self._values) - 1}\0")
        elif self._quote:
            self._add(f"{self._quote}{shlex.quote(str(value))}{self._quote}")
        else:
            self._add(str(value))

    def define(self, text: str) -> object:
        """A value stays itself for a string constant, and inside a string that is typed."""
        typed, places = (pieces := _PLACEHOLDER.split(text))[::2], pieces[1::2]
        if not places:
            return define_of(text)
        values = [self._values[int(place)] for place in places]
        plain = source = typed[0]
        inside = False
        for before, value, after in zip(typed, values, typed[1:], strict=False):
            inside ^= re.sub(r"\\.", "", before).count('"') % 2 == 1
            plain += f"{value}{after}"
            source += (
                json.dumps(str(value), ensure_ascii=False)[1:-1] if inside else str(value)
            ) + after
        if text.startswith("@"):
            return define_of(plain)
        if text[0] == text[-1] == '"':
            return DefineText(source)
        if typed == ["", ""] and _is_data(values[0]):
            return DefineEither(plain, lambda: values[0])
        return DefineEither(plain, lambda: define_of(source))


def _closing(line: str, start: int) -> int:
    """The place of the brace that closes the one before `start`, or else of that one itself."""
    depth = 1
    for at in range(start, len(line)):
        depth += (line[at] == "{") - (line[at] == "}")
        if not depth:
            return at
    return start - 1


def _is_data(value: object) -> bool:
    """Whether a constant takes it as `defines` would. The rest are read as they print."""
    if isinstance(value, str | Number):
        return isinstance(value, bool)
    return isinstance(value, date | list | tuple | range | Mapping) or hasattr(value, "tolist")
