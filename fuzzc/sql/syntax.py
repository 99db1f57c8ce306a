"""SQL text to sqlglot's trees, with the privacy clause, and a place for every node."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NoReturn

from sqlglot import exp
from sqlglot.dialects.dialect import Dialect
from sqlglot.errors import ParseError, TokenError
from sqlglot.parser import IsPredicatePrecedence, Parser
from sqlglot.tokenizer_core import Token, TokenType
from sqlglot.tokens import Tokenizer

from fuzzc.diagnostics import CompileError, Source, Span, refusal
from fuzzc.limits import MAX_SQL_NESTING, MAX_SQL_TOKENS

Node = Any
"""A node of sqlglot's, whose parts have no static types."""

_OPENING = {TokenType.L_PAREN, TokenType.L_BRACKET, TokenType.L_BRACE, TokenType.CASE}
_CLOSING = {TokenType.R_PAREN, TokenType.R_BRACKET, TokenType.R_BRACE, TokenType.END}
_OWN_SYNTAX = ("CAST", "TRY_CAST", "SAFE_CAST", "EXTRACT", "SUBSTRING", "TRIM", "POSITION")
_PLACED = (
    *("statement", "select", "table", "join", "unary", "column", "function", "type", "types"),
    *("disjunction", "range", "bitwise", "field_def", "constraint", "column_constraint"),
    *("property", "group", "order", "limit", "offset", "qualify", "with", "hint", "id_var"),
    *("cube_or_rollup", "grouping_sets", "table_sample", "lambda"),
)
_PART_NAMES = {
    "db": "a schema's name",
    "catalog": "a catalog's name",
    "windows": "WINDOW",
    "laterals": "LATERAL",
    "pivots": "PIVOT",
    "sample": "TABLESAMPLE",
    "locks": "FOR UPDATE",
    "expression": "a query inside CREATE TABLE, or with no `;` before it,",
    "hint": "the privacy clause here",
    "except_": "`* EXCEPT` or `* EXCLUDE`",
}
_KIND_NAMES = {
    exp.StrPosition: "the function POSITION",
    exp.BitwiseXor: "the operator `^`",
    exp.Tuple: "a row of values in brackets",
    exp.Concat: "text beside text, with no `||` between,",
    exp.Column: "`TABLE.*` here",
}


class _Sql(Dialect):
    """Standard SQL, with BigQuery's backticks and names of types."""

    NULL_ORDERING = "nulls_are_last"


class _Tokenizer(Tokenizer):
    IDENTIFIERS = ['"', "`"]
    COMMENTS = ["--", "#", ("/*", "*/")]
    RAW_STRINGS = [("r'", "'"), ("R'", "'")]
    KEYWORDS = {
        **{word: kind for word, kind in Tokenizer.KEYWORDS.items() if kind != TokenType.HINT},
        "//": TokenType.DIV,
        "FLOAT64": TokenType.DOUBLE,
    }
    COMMANDS = set[TokenType]()


class _Parser(Parser):
    """Every call keeps its name and all its arguments: sqlglot's own builders may drop some."""

    IS_PREDICATE_PRECEDENCE = IsPredicatePrecedence.LOW  # `a = b IS NULL` tests `a = b`
    FUNCTIONS = {}
    FUNCTION_PARSERS = {name: Parser.FUNCTION_PARSERS[name] for name in _OWN_SYNTAX}
    NO_PAREN_FUNCTION_PARSERS = {n: Parser.NO_PAREN_FUNCTION_PARSERS[n] for n in ("CASE", "ANY")}
    PROPERTY_PARSERS = {"OPTIONS": lambda self: exp.Property(this="OPTIONS", value=self.options())}

    source: Source

    def options(self) -> Node:
        """`(name = value, ...)`, as a tuple of equations."""

        def option() -> Node:
            name = self._parse_id_var()
            if name is None or not self._match(TokenType.EQ):
                self.raise_error("Expected an option, as in name = value")
            value = self._parse_disjunction()
            if value is None:
                self.raise_error("Expected the option's value")
            return exp.EQ(this=name, expression=value)

        return exp.Tuple(expressions=self._parse_wrapped_csv(option))

    def _parse_hint(self) -> Node:
        """The privacy clause stands where other dialects have hints."""
        if not self._match(TokenType.WITH):
            return None
        if not self._match_text_seq("DIFFERENTIAL_PRIVACY"):
            self.raise_error("Expected DIFFERENTIAL_PRIVACY")
        options = self.options().expressions if self._match_text_seq("OPTIONS") else []
        return exp.Hint(expressions=options)

    def _parse_csv(self, parse_method: Any, sep: TokenType = TokenType.COMMA) -> Any:
        """sqlglot passes over an empty entry, as in `a,, b`."""

        def entry() -> Node:
            if self._curr and self._curr.token_type == sep:
                self.raise_error("Expected something before this")
            return parse_method()

        return super()._parse_csv(entry, sep)

    def _parse_lambda(self, alias: bool = False) -> Node:
        """DISTINCT takes one argument, so that bounds may follow it."""
        if self._match(TokenType.DISTINCT):
            return self.expression(exp.Distinct(expressions=[self._parse_disjunction()]))
        return super()._parse_lambda(alias)

    def _warn_unsupported(self) -> None:
        """What sqlglot cannot read becomes a `Command`, which is refused later."""

    def raise_error(self, message: str, token: Any = None) -> None:
        at = token or self._curr or self._prev
        error = ParseError(message)
        error.args = (message, Span(self.source, at.start, at.end + 1))
        raise error


def _placing(method: Callable[..., Node]) -> Callable[..., Node]:
    def placed(self: _Parser, *arguments: Any, **named: Any) -> Node:
        first = self._curr
        node = method(self, *arguments, **named)
        if isinstance(node, exp.Expr) and first and first.start <= self._prev.end:
            node.meta.setdefault("span", Span(self.source, first.start, self._prev.end + 1))
        return node

    return placed


for _rule in _PLACED:
    setattr(_Parser, f"_parse_{_rule}", _placing(getattr(_Parser, f"_parse_{_rule}")))


def statements(source: Source) -> list[Node]:
    parser = _Parser(dialect=_Sql())
    parser.source = source
    tokens = _tokens(source)
    try:
        found: list[Node] = parser.parse(tokens, source.text)
    except ParseError as error:
        span = error.args[1] if error.args[1:] else Span(source, 0, 1)
        reason = re.sub(r"^Required keyword.*| but got <Token.*", "", error.args[0], flags=re.S)
        reason = "" if reason.startswith("Invalid expression") else reason
        title = f"the SQL cannot be read at `{span.text}`"
        raise refusal("sql-syntax", title, span, reason[:1].lower() + reason[1:]) from None
    return [each for each in found if each is not None and not isinstance(each, exp.Semicolon)]


def _tokens(source: Source) -> list[Token]:
    tokenizer = _Tokenizer(dialect=_Sql())
    try:
        tokens = tokenizer.tokenize(source.text)
    except TokenError:
        after = tokenizer.tokens[-1].end + 1 if tokenizer.tokens else 0
        start = len(source.text) - len(source.text[after:].lstrip())
        title = "a string, a quoted name or a comment that starts here has no end"
        raise refusal("sql-syntax", title, Span(source, start, start + 1)) from None
    depth = 0
    for count, token in enumerate(tokens, 1):
        depth += (token.token_type in _OPENING) - (token.token_type in _CLOSING)
        span = Span(source, token.start, token.end + 1)
        if depth > MAX_SQL_NESTING:
            raise too_large(f"brackets and CASE are nested more than {MAX_SQL_NESTING} deep", span)
        if count > MAX_SQL_TOKENS:
            raise too_large(f"the SQL has more than {MAX_SQL_TOKENS:,} words and signs", span)
        if token.token_type == TokenType.ELSE and tokens[count - 2].text == ";":
            raise refusal("sql-syntax", "a statement cannot start with ELSE", span)
    return tokens


def too_large(title: str, span: Span) -> CompileError:
    return refusal("too-large", title, span, "simplify the query, or put long lists in a table")


def span_of(node: Node) -> Span:
    """Its own place, or else that of its parts, or else that of what it is a part of."""
    if "span" in node.meta:
        own: Span = node.meta["span"]
        return own
    if isinstance(node.parent, exp.ColumnConstraint):
        return span_of(node.parent)
    spans = [x.meta["span"] for x in node.walk() if "span" in x.meta]
    if not spans:
        return span_of(node.parent)
    return Span(spans[0].source, min(x.start for x in spans), max(x.end for x in spans))


def refuse(code: str, title: str, node: Node, hint: str = "") -> NoReturn:
    raise refusal(code, title, span_of(node), hint)


def unsupported(what: str, node: Node, hint: str = "") -> NoReturn:
    refuse("sql-unsupported", f"{what} is not supported", node, hint)


def keyword_of(node: Node) -> str:
    """What SQL calls a kind of node, such as `CURRENT DATE`."""
    if type(node) in _KIND_NAMES:
        return _KIND_NAMES[type(node)]
    kind = re.sub(r"(Column)?Constraint$|Property$", "", type(node).__name__) or "Property"
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", kind).upper()


def only(node: Node, *parts: str) -> None:
    """Refuse a node that has any other part. Whatever reads a node calls this, so none is lost."""
    for name, value in node.args.items():
        if name not in parts and value is not None and value is not False and value != []:
            first = value[0] if isinstance(value, list) else value
            what = _PART_NAMES.get(name, name.strip("_").replace("_", " ").upper())
            unsupported(what, first if isinstance(first, exp.Expr) else node)


def unwrapped(node: Node) -> Node:
    while isinstance(node, exp.Paren):
        node = node.this
    return node


def options_in(equations: list[Node]) -> dict[str, Node]:
    found: dict[str, Node] = {}
    for equation in equations:
        name = equation.this.name.lower()
        if name in found:
            refuse("sql-option", f"the option `{name}` is given twice", equation.this)
        found[name] = equation.expression
    return found
