"""The repair for a syntax error that comes of writing Python, SQL or R.

Each habit is known by the text before the place where parsing stopped, and the text from there on.
The first that fits is taken.
"""

import re
from typing import NamedTuple

_REACH = 300
_BLANKED = re.compile(r'"(?:[^"\\\n]|\\.)*"|`[^`\n]+`|#[^\n]*')
_ITEM = re.compile(r"^[ \t]*(?:export|def|const|type|import)\b", re.MULTILINE)


class _Habit(NamedTuple):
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

_HABITS = (
    _Habit("", "['‘’]", 'write a string in double quotes, "like this"'),
    _Habit('""', '""', "write a string in one pair of double quotes, and start a comment with #"),
    _Habit("", "[“”]", 'write a string in straight quotes, "like this"'),
    _Habit("", '"(?!")', "close the string on the line where it starts"),
    _Habit(r"\b[fr]", '""', 'write a plain string; join parts with `concat("a", to_str(x))`'),
    _Habit(r"\A\s*|\n", r"from \S+ import\b", 'drop it: built-ins need no `import "file.fz"`'),
    _Habit(r"\bimport", _NAME, 'drop it, or name a Fuzz file in quotes: `import "shared.fz"`'),
    _Habit(r"\A\s*|\n", r"(?i:select|with|create)\s", _QUERY),
    _Habit(r"(=|\()\s*(?i:select)", r"[\w*]", _QUERY),
    _Habit(r"(=|\()\s*(?i:select)\s*\*\s*(?i:from)", r"\w", _QUERY),
    _Habit(r"\A\s*|\n", rf"{_NAME}\s*=(?![=>])", "write `const eps = 1`, or `def` for any other"),
    _Habit(r"\bexport", rf"(?!def\b){_NAME}", "write `export def f(db: bag Row) = ...`"),
    _Habit(r"\A\s*|\n", r"class\b", "write `type Row = {age: int, site: str}`"),
    _Habit(r"\A\s*|\n", r"let\b", "write `const eps = 1`; `let` belongs inside a definition"),
    _Habit(
        rf"\bdef [^=]*\)\s*:[ \t]*(\n\s*(?!{_RESULT_TYPE})[a-z][\s\S]*|return\b.*)",
        "",
        "write `=` before a definition's body, as in `def f(db: bag Row) = count(db)`",
    ),
    _Habit(
        r"\bdef [^=]*\)", "->", "write the result's type after a colon: `def f(x: T) : U = ...`"
    ),
    _Habit(r"\bdef [^=]*\([^=)]*", "=", "drop the default, and write `const eps = 1` above"),
    _Habit(r"\b(lambda|fn|function)(\s*\([\w, ]*\))?", r"[\w:{]", _FUNCTION),
    _Habit(r"\bfun\s*(\w+|\([^()]*\))", r"->|[-:,.→]|=(?!>)|\w", _FUNCTION),
    _Habit(r"[(,]\s*(\w+|\([\w, ]*\))\s*[-=]?", "=>|->|>", _FUNCTION),
    _Habit("", r"(?i:not\s+in)\b", 'write `not is_in(x, ["a", "b"])`'),
    _Habit("", r"(?i:is\s+not\s+(null|none|nan?|missing))\b", "write `not is_missing(x)`"),
    _Habit("", r"(?i:is\s+(null|none|nan?|missing))\b", "write `is_missing(x)`"),
    _Habit("", r"(?i:is)\b", "compare with `==` or `!=`"),
    _Habit(r"(=>|\bif|\band|\bor|\bnot)\s*[\w.`]+", r"(?i:in)\b", _IS_IN),
    _Habit(r"\bbind\b[^;]*", r"in\s+(?![\[(])", "end a `bind` with `;`"),
    _Habit(r"\bfor\s+\w+", ",", "name one key, as in `for k in K do ...`, and read `fst(k)`"),
    _Habit("", r"(?i:in)\s*[\[({]", _IS_IN),
    _Habit(r"\blet\b[^=]*=[^=;]*\sin\s*(\[[^\]]*\]|\([^)]*\))", r"in\b|;", _IS_IN),
    _Habit('""', r"(?i:in)\b", 'write `contains(s, "part")`, or `is_in(x, ["a", "b"])`'),
    _Habit(
        "",
        r"(?i:(not\s+)?[ir]?like)\b",
        'write `contains(s, "a")`, `starts_with(s, "a")`, `ends_with(s, "a")` or'
        ' `matches["^a.*z$"](s)`',
    ),
    _Habit("", r"(?i:(not\s+)?between)\b", "write `lo <= x and x <= hi`"),
    _Habit(r"[<>]=?[^<>=]+", "[<>]", "write two comparisons: `lo <= x and x <= hi`"),
    _Habit("", r"&|AND\b", "write `and` between two conditions"),
    _Habit("", r'\|\|\s*""', "join strings with `concat(a, b)`"),
    _Habit(r"(?<!\|)", r"\|(?![>)]|\s*(inr|None)\b)|OR\b", "write `or` between two conditions"),
    _Habit("", "~", "write `not` before a condition"),
    _Habit(r"\bNOT", r"\w", "write `not` before a condition"),
    _Habit("<", ">", "write `!=`"),
    _Habit("[=!]=", "=", "compare with `==` or `!=`"),
    _Habit("", "[≤≥≠]", "write `<=`, `>=` or `!=`"),
    _Habit(r"[-+*/]", "=", "give the result a new name: `let next = x + 1 in`"),
    _Habit("", r"\^", "write a power as `a ** b`"),
    _Habit("%", ">%", "write a pipe as `db |> filter(fun r => r.age > 30)`"),
    _Habit(r"\(", r"\*\s*\)", "name the table: `count(db)`"),
    _Habit(r"\(\s*(?i:distinct)", r"\w", "write `count(distinct(map(db, fun r => r.site)))`"),
    _Habit(r"(?i:\bcast)\s*\([^()]*", r"(?i:as)\b", _CAST),
    _Habit("", r"::|(?<=:):", _CAST),
    _Habit("", r"(?i:as)\b", "name a value with `let n = ... in`, or in a record: `{n = ...}`"),
    _Habit(r"\b(?i:case)(\s+(?i:when))?", r"(?i:when)\b|(?<=when )|(?<=WHEN )", _IF),
    _Habit(r"\bif\b(?![\s\S]*\bthen\b)[\s\S]*", r":|\{", _IF),
    _Habit(r"\bthen\b(?![\s\S]*\belse\b)[^(\[{]*", r"[)\]},]|\Z", "add `else`: " + _IF),
    _Habit(r"\[[^\[\]]*\bfor\b[^\[\]]*", r"if\b", "keep rows with `filter(db, fun r => ...)`"),
    _Habit(r"[^\s=,(|>+*/<-][ \t]*", r"if\b(?![\s\S]{0,120}\bthen\b)|els?if\b|\?(?!\?)", _IF),
    _Habit(
        r"([-+*/<]|[^=|]>|[=!<>]=|\?\?|\band|\bor|\bnot)\s*(if|let|fun|bind|return|for|case)",
        r"\w",
        "put this in parentheses, as in `1 + (if c then a else b)`",
    ),
    _Habit(r"\bfor\b[^:\n]*", ":", "write `for k in K do ...`; for rows, `map(db, fun r => ...)`"),
    _Habit(
        r"\([^()]*(\([^()]*\))?[^()]*",
        r"for\b(?![\s\S]{0,120}\bdo\b)",
        "write `map(db, fun r => r.age)` for a table, or `[... for k in K]` for a vector",
    ),
    _Habit(r"\bwhile", r"\w", "repeat a step with `loop[n](first, fun state => ...)`"),
    _Habit(r"\bbind\s*(\w+|\([^()]*\))", "=", "write `bind x <- m;`"),
    _Habit(
        r"\blet\s*(\w+|\([^()]*\))", "<-|<", "write `bind x <- m;` to draw, or `let x = ... in`"
    ),
    _Habit(r"\b(let|const)\s+\w+", ":", "put the type on the value, as in `let x = (1 : real) in`"),
    _Habit(rf"{_TYPE_SO_FAR}", r"<|\||\(", _TYPE),
    _Habit(rf"{_TYPE_SO_FAR}\[[^\]]*\]", r"[,)}=]|\Z|(export|def|const|type)\b", _TYPE),
    _Habit(r"(\btype \w+ =|:\s*(!\S+ |public )?(bag|users\[\w+\]))\s*\{[^{}]*", "=", _TYPE),
    _Habit(r"\{([^{}]*,)?\s*(\w+|\"\")?", r':|""\s*:', "write a record as `{name = value}`"),
    _Habit(r"\[[^\[\]]*", ":", "write `slice(s, 0, 3)` for a part of a string"),
    _Habit(r"[=(,]\s*\[", r"\]", "give the list an entry; build one with `[... for k in K]`"),
    _Habit(r"\[([^\[\]]*,)?\s*\w+", "=(?!=)", "drop the name: arguments go by position"),
    _Habit(
        r"\w[\]\w]*\s*(\[[^\[\]]*\])?\((.*,)?\s*\w+",
        "=(?!=)",
        "drop the name: arguments go by position, and ε, bounds and keys go in brackets, as in"
        " `mean[1, 0, 100](xs)`. To compare, write `==`",
    ),
    _Habit(
        r"(?<!=>)\n\s*\w+(\[\"\"\]|\.\w+)",
        "=(?!=)",
        "add a column with `let more = map(db, fun r => {...r, name = value}) in`",
    ),
    _Habit(r"(\n|;|\bin|[^=!<>]=)\s*\w+", "=(?!=)", _LET),
    _Habit(
        r"\n[ \t]+", rf"{_NAME}\s*(=(?![=>])|<-)", f"end the line above with `in` or `;`; {_LET}"
    ),
    _Habit(r"\S(?<!\bdef)(?<!\bconst)(?<!\btype)(?<!\blet)", "=(?![=>])", "compare with `==`"),
    _Habit(r"\d\.?|[^\w)\]]", r"\.\d|(?<=\d\.)", "write a digit on each side of the point: `0.5`"),
    _Habit(r"(--|//|/\*)\s*[^\W\d]\w*[ \t]+", r"\w", _COMMENT),
    _Habit(r"\A\s*|\n\s*|/", r"--|//|/\*|\*", _COMMENT),
    _Habit(
        r"\.\w+[ \t]+",
        r"(?!(in|then|else|do|of)\b)\w",
        "add the missing comma or operator, or put a name with spaces in backticks: r.`unit price`",
    ),
    _Habit(
        r"(=>|return)\s*\{([^{}]*,)?\s*\w+",
        r"[.,}]",
        "name each field, as in `{age = r.age, n = n}`",
    ),
    _Habit(
        "", r";\s*(\Z|(export|def|const|type)\b)", "drop it: only `let` and `bind` end with `;`"
    ),
    _Habit("", r"\\", "drop it: a line may break anywhere"),
    _Habit("", r"\$", "read a column of a row as `r.age`"),
    _Habit("", "@", "write `dot(v, w)` for a product of vectors; there are no decorators"),
)


def repair(text: str, stop: int) -> str | None:
    """The hint for a program that cannot be parsed from `stop` on, if a habit explains that."""
    start = max([0, *(item.start() for item in _ITEM.finditer(text, 0, stop))])
    before = _blanked(text[start:stop])[-_REACH:]
    whole = before + _blanked(text[stop : stop + _REACH])
    for habit in _HABITS:
        if re.compile(habit.after).match(whole, len(before)) and re.search(
            rf"(?:{habit.before})(?:(?<=\n)|(?<!\n)\s*)\Z", before
        ):
            return habit.hint
    return None


def _blanked(text: str) -> str:
    """Without comments, and without what strings and quoted names hold."""
    return _BLANKED.sub(lambda found: {'"': '""', "`": "x", "#": ""}[found[0][0]], text)
