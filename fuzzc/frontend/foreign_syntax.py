"""The repair for a syntax error that comes of writing Python, SQL or R.

Each idiom is known by the text before the place where parsing stopped, and the text from there on.
The first that fits is taken.
"""

import re
from typing import NamedTuple

_REACH = 300
_BLANKED = re.compile(r'"(?:[^"\\\n]|\\.)*"|`[^`\n]+`|#[^\n]*')
_ITEM = re.compile(r"^[ \t]*(?:export|def|const|type|import)\b", re.MULTILINE)


class _Idiom(NamedTuple):
    """`before` must end, and `after` start, where parsing stopped. Strings are left empty."""

    before: str
    after: str
    hint: str


_FUNCTION = "write a function as `fun r => r.age`, or `fun (a, b) => a + b`"
_IS_IN = 'write `is_in(x, ["a", "b"])`'
_IF = "write `if c then a else b`, and go on with `else if`"
_CAST = "convert with `to_str(x)`, `parse_int(s)`, `parse_real(s)`, `floor(x)` or `to_date(t)`"
_COMMENT = "start a comment with #"
_QUERY = (
    "write a query as `export def f(db: bag {age: int}) = laplace[1](count(filter(db, fun r =>"
    " r.age > 30)))`; the manual's page on SQL has more"
)
_TYPE = "write a type as `bag Row`, `vec[3] real`, `int?` or `{age: int}`"
_LET = "write `let x = ... in` to name a value, or `bind x <- ...;` to draw one"
_NAME = r"[^\W\d]\w*"
_RESULT_TYPE = r"(real|int|bool|str|date|datetime|bag|users|vec|vec2|vecmax|discovered)\b"
_TYPE_SO_FAR = rf"(:|\btype {_NAME} =)\s*(!\S+ |public |bag )*{_NAME}"

_IDIOMS = (
    _Idiom("", "['‘’]", 'write a string in double quotes, "like this"'),
    _Idiom('""', '""', "write a string in one pair of double quotes, and start a comment with #"),
    _Idiom("", "[“”]", 'write a string in straight quotes, "like this"'),
    _Idiom("", '"(?!")', "close the string on the line where it starts"),
    _Idiom(r"\b[fr]", '""', 'write a plain string; join parts with `concat("a", to_str(x))`'),
    _Idiom(r"\A\s*|\n", r"from \S+ import\b", 'drop it: built-ins need no `import "file.fz"`'),
    _Idiom(r"\bimport", _NAME, 'drop it, or name a Fuzz file in quotes: `import "shared.fz"`'),
    _Idiom(r"\A\s*|\n", r"(?i:select|with|create)\s", _QUERY),
    _Idiom(r"(=|\()\s*(?i:select)", r"[\w*]", _QUERY),
    _Idiom(r"(=|\()\s*(?i:select)\s*\*\s*(?i:from)", r"\w", _QUERY),
    _Idiom(r"\A\s*|\n", rf"{_NAME}\s*=(?![=>])", "write `const eps = 1`, or `def` for any other"),
    _Idiom(r"\bexport", rf"(?!def\b){_NAME}", "write `export def f(db: bag Row) = ...`"),
    _Idiom(r"\A\s*|\n", r"class\b", "write `type Row = {age: int, site: str}`"),
    _Idiom(r"\A\s*|\n", r"let\b", "write `const eps = 1`; `let` belongs inside a definition"),
    _Idiom(
        rf"\bdef [^=]*\)\s*:[ \t]*(\n\s*(?!{_RESULT_TYPE})[a-z][\s\S]*|return\b.*)",
        "",
        "write `=` before a definition's body, as in `def f(db: bag Row) = count(db)`",
    ),
    _Idiom(
        r"\bdef [^=]*\)", "->", "write the result's type after a colon: `def f(x: T) : U = ...`"
    ),
    _Idiom(r"\bdef [^=]*\([^=)]*", "=", "drop the default, and write `const eps = 1` above"),
    _Idiom(r"\b(lambda|fn|function)(\s*\([\w, ]*\))?", r"[\w:{]", _FUNCTION),
    _Idiom(r"\bfun\s*(\w+|\([^()]*\))", r"->|[-:,.→]|=(?!>)|\w", _FUNCTION),
    _Idiom(r"[(,]\s*(\w+|\([\w, ]*\))\s*[-=]?", "=>|->|>", _FUNCTION),
    _Idiom("", r"(?i:not\s+in)\b", 'write `not is_in(x, ["a", "b"])`'),
    _Idiom("", r"(?i:is\s+not\s+(null|none|nan?|missing))\b", "write `not is_missing(x)`"),
    _Idiom("", r"(?i:is\s+(null|none|nan?|missing))\b", "write `is_missing(x)`"),
    _Idiom("", r"(?i:is)\b", "compare with `==` or `!=`"),
    _Idiom(r"(=>|\bif|\band|\bor|\bnot)\s*[\w.`]+", r"(?i:in)\b", _IS_IN),
    _Idiom(r"\bbind\b[^;]*", r"in\s+(?![\[(])", "end a `bind` with `;`"),
    _Idiom(r"\bfor\s+\w+", ",", "name one key, as in `for k in K do ...`, and read `fst(k)`"),
    _Idiom("", r"(?i:in)\s*[\[({]", _IS_IN),
    _Idiom(r"\blet\b[^=]*=[^=;]*\sin\s*(\[[^\]]*\]|\([^)]*\))", r"in\b|;", _IS_IN),
    _Idiom('""', r"(?i:in)\b", 'write `contains(s, "part")`, or `is_in(x, ["a", "b"])`'),
    _Idiom(
        "",
        r"(?i:(not\s+)?[ir]?like)\b",
        'write `contains(s, "a")`, `starts_with(s, "a")`, `ends_with(s, "a")` or'
        ' `matches["^a.*z$"](s)`',
    ),
    _Idiom("", r"(?i:(not\s+)?between)\b", "write `lo <= x and x <= hi`"),
    _Idiom(r"[<>]=?[^<>=]+", "[<>]", "write two comparisons: `lo <= x and x <= hi`"),
    _Idiom("", r"&|AND\b", "write `and` between two conditions"),
    _Idiom("", r'\|\|\s*""', "join strings with `concat(a, b)`"),
    _Idiom(r"(?<!\|)", r"\|(?![>)]|\s*(inr|None)\b)|OR\b", "write `or` between two conditions"),
    _Idiom("", "~", "write `not` before a condition"),
    _Idiom(r"\bNOT", r"\w", "write `not` before a condition"),
    _Idiom("<", ">", "write `!=`"),
    _Idiom("[=!]=", "=", "compare with `==` or `!=`"),
    _Idiom("", "[≤≥≠]", "write `<=`, `>=` or `!=`"),
    _Idiom(r"[-+*/]", "=", "give the result a new name: `let next = x + 1 in`"),
    _Idiom("", r"\^", "write a power as `a ** b`"),
    _Idiom("%", ">%", "write a pipe as `db |> filter(fun r => r.age > 30)`"),
    _Idiom(r"\(", r"\*\s*\)", "name the table: `count(db)`"),
    _Idiom(r"\(\s*(?i:distinct)", r"\w", "write `count(distinct(map(db, fun r => r.site)))`"),
    _Idiom(r"(?i:\bcast)\s*\([^()]*", r"(?i:as)\b", _CAST),
    _Idiom("", r"::|(?<=:):", _CAST),
    _Idiom("", r"(?i:as)\b", "name a value with `let n = ... in`, or in a record: `{n = ...}`"),
    _Idiom(r"\b(?i:case)(\s+(?i:when))?", r"(?i:when)\b|(?<=when )|(?<=WHEN )", _IF),
    _Idiom(r"\bif\b(?![\s\S]*\bthen\b)[\s\S]*", r":|\{", _IF),
    _Idiom(r"\bthen\b(?![\s\S]*\belse\b)[^(\[{]*", r"[)\]},]|\Z", "add `else`: " + _IF),
    _Idiom(r"\[[^\[\]]*\bfor\b[^\[\]]*", r"if\b", "keep rows with `filter(db, fun r => ...)`"),
    _Idiom(r"[^\s=,(|>+*/<-][ \t]*", r"if\b(?![\s\S]{0,120}\bthen\b)|els?if\b|\?(?!\?)", _IF),
    _Idiom(
        r"([-+*/<]|[^=|]>|[=!<>]=|\?\?|\band|\bor|\bnot)\s*(if|let|fun|bind|return|for|case)",
        r"\w",
        "put this in parentheses, as in `1 + (if c then a else b)`",
    ),
    _Idiom(r"\bfor\b[^:\n]*", ":", "write `for k in K do ...`; for rows, `map(db, fun r => ...)`"),
    _Idiom(
        r"\([^()]*(\([^()]*\))?[^()]*",
        r"for\b(?![\s\S]{0,120}\bdo\b)",
        "write `map(db, fun r => r.age)` for a table, or `[... for k in K]` for a vector",
    ),
    _Idiom(r"\bwhile", r"\w", "repeat a step with `loop[n](first, fun state => ...)`"),
    _Idiom(r"\bbind\s*(\w+|\([^()]*\))", "=", "write `bind x <- m;`"),
    _Idiom(
        r"\blet\s*(\w+|\([^()]*\))", "<-|<", "write `bind x <- m;` to draw, or `let x = ... in`"
    ),
    _Idiom(r"\b(let|const)\s+\w+", ":", "put the type on the value, as in `let x = (1 : real) in`"),
    _Idiom(rf"{_TYPE_SO_FAR}", r"<|\||\(", _TYPE),
    _Idiom(rf"{_TYPE_SO_FAR}\[[^\]]*\]", r"[,)}=]|\Z|(export|def|const|type)\b", _TYPE),
    _Idiom(r"(\btype \w+ =|:\s*(!\S+ |public )?(bag|users\[\w+\]))\s*\{[^{}]*", "=", _TYPE),
    _Idiom(r"\{([^{}]*,)?\s*(\w+|\"\")?", r':|""\s*:', "write a record as `{name = value}`"),
    _Idiom(r"\[[^\[\]]*", ":", "write `slice(s, 0, 3)` for a part of a string"),
    _Idiom(r"[=(,]\s*\[", r"\]", "give the list an entry; build one with `[... for k in K]`"),
    _Idiom(r"\[([^\[\]]*,)?\s*\w+", "=(?!=)", "drop the name: arguments go by position"),
    _Idiom(
        r"\w[\]\w]*\s*(\[[^\[\]]*\])?\((.*,)?\s*\w+",
        "=(?!=)",
        "drop the name: arguments go by position, and ε, bounds and keys go in brackets, as in"
        " `mean[1, 0, 100](xs)`. To compare, write `==`",
    ),
    _Idiom(
        r"(?<!=>)\n\s*\w+(\[\"\"\]|\.\w+)",
        "=(?!=)",
        "add a column with `let more = map(db, fun r => {...r, name = value}) in`",
    ),
    _Idiom(r"(\n|;|\bin|[^=!<>]=)\s*\w+", "=(?!=)", _LET),
    _Idiom(
        r"\n[ \t]+", rf"{_NAME}\s*(=(?![=>])|<-)", f"end the line above with `in` or `;`; {_LET}"
    ),
    _Idiom(r"\S(?<!\bdef)(?<!\bconst)(?<!\btype)(?<!\blet)", "=(?![=>])", "compare with `==`"),
    _Idiom(r"\d\.?|[^\w)\]]", r"\.\d|(?<=\d\.)", "write a digit on each side of the point: `0.5`"),
    _Idiom(r"(--|//|/\*)\s*[^\W\d]\w*[ \t]+", r"\w", _COMMENT),
    _Idiom(r"\A\s*|\n\s*|/", r"--|//|/\*|\*", _COMMENT),
    _Idiom(
        r"\.\w+[ \t]+",
        r"(?!(in|then|else|do|of)\b)\w",
        "add the missing comma or operator, or put a name with spaces in backticks: r.`unit price`",
    ),
    _Idiom(
        r"(=>|return)\s*\{([^{}]*,)?\s*\w+",
        r"[.,}]",
        "name each field, as in `{age = r.age, n = n}`",
    ),
    _Idiom(
        "", r";\s*(\Z|(export|def|const|type)\b)", "drop it: only `let` and `bind` end with `;`"
    ),
    _Idiom("", r"\\", "drop it: a line may break anywhere"),
    _Idiom("", r"\$", "read a column of a row as `r.age`"),
    _Idiom("", "@", "write `dot(v, w)` for a product of vectors; there are no decorators"),
)


def repair(text: str, stop: int) -> str | None:
    """The hint for a program that cannot be parsed from `stop` on, if an idiom explains that."""
    start = max([0, *(item.start() for item in _ITEM.finditer(text, 0, stop))])
    before = _blanked(text[start:stop])[-_REACH:]
    whole = before + _blanked(text[stop : stop + _REACH])
    for idiom in _IDIOMS:
        if re.compile(idiom.after).match(whole, len(before)) and re.search(
            rf"(?:{idiom.before})(?:(?<=\n)|(?<!\n)\s*)\Z", before
        ):
            return idiom.hint
    return None


def _blanked(text: str) -> str:
    """Without comments, and without what strings and quoted names hold."""
    return _BLANKED.sub(lambda found: {'"': '""', "`": "x", "#": ""}[found[0][0]], text)
