"""Forms that give numbers, booleans and flat vectors of them."""

from tests.evidence.generator import types
from tests.evidence.generator.forms import DATA, form
from tests.evidence.generator.structure import varying
from tests.evidence.generator.types import BOOL, INT, REAL, STR, Fun, Vec

PRELUDE = """\
def twice(f: !3 real -o real, a: real) = f(f(a))
def times[c](a: real) = c * a
"""


def sort_of(type_):
    return type_.item if isinstance(type_, Vec) else type_


def _like(type_, sort):
    return Vec(type_.keys, sort) if isinstance(type_, Vec) else sort


def _operands(scope, type_):
    """Two of the type, though a scalar may stand beside a vector."""
    both = [scope.make(type_), scope.make(scope.pick(type_, type_, sort_of(type_)))]
    return both[::-1] if scope.chance(0.5) else both


def bounds(scope, sort):
    whole = ("0, 3", "-2, 1", "1, 2", "-4, 4", "-3, -1", "-5, 0")
    return scope.pick(*whole, *("-0.5, 2.5", "0.25, 8") * (sort == REAL))


@form(DATA, lambda at: (6 * at.near if at.numeric else 5 * at.deep) * at.is_number)
def linear(scope, type_):
    if scope.chance(0.55):
        text = scope.pick("({} + {})", "({} + {})", "({} - {})", "min({}, {})", "max({}, {})")
        return text.format(*_operands(scope, type_))
    whole = (
        "(-{})",
        "abs({})",
        "(2 * {})",
        "({} * -3)",
        f"clip[{bounds(scope, sort_of(type_))}]({{}})",
    )
    real = ("(0.5 * {})", "({} / 4)", "({} / -0.5)", "({} / 3)", "(0.1 * {})")
    return scope.pick(*whole, *real * (sort_of(type_) == REAL)).format(scope.make(type_))


def _is_worth_showing(x):
    return x.born > 0 and x.type != types.ROW


def digest(text, type_, private):
    """An `int`, or a `real` if the type holds one, that all of a value has a part in."""

    def of(part, inner):
        return digest(part, inner, private)

    match type_:
        case types.Pair(first, second):
            return f"({of(f'fst({text})', first)} - 2 * {of(f'snd({text})', second)})"
        case types.Record(fields):
            return "(" + " - ".join(of(f"{text}.{name}", field) for name, field in fields) + ")"
        case types.Either(left, right):
            return f"(case {text} of inl l => {of('l', left)} | inr r => 1 - {of('r', right)})"
        case Vec(keys, item):
            return "(" + " - ".join(of(f"{text}[{key}]", item) for key in keys.members) + ")"
        case types.Table(_, users):
            return f"count_users({text})" if users else f"count({text})"
        case types.BOOL:
            return f"(if {text} then 1 else 3)"
        case types.STR if not private:
            return f'(if {text} < "b" then 2 else 0)'
    return text if type_ in (REAL, INT) else "0"


@form(DATA, lambda at: 20 * at.near * at.is_number * _is_worth_showing(at.newest))
def shown(scope, type_):
    """A value that the newest variables have a part in, so that their code is not dead."""
    recent = [x for x in scope.variables[-2:] if _is_worth_showing(x)]
    terms = [
        (f"{scope.pick(1, 2, -3)} * {digest(x.name, x.type, x.private)}", types.holds_real(x.type))
        for x in recent
    ]
    sort = sort_of(type_)
    if sort in (REAL, INT):
        fitting = [text for text, real in terms if sort == REAL or not real]
        return "(" + " + ".join([*fitting, scope.make(type_)]) + ")"
    total = " + ".join(["p", *(text for text, _ in terms)])
    return f"(if floor({total}) % 2 == 0 then {scope.make(type_)} else {scope.make(type_)})"


@form(DATA, lambda at: (0.3 if at.numeric else 2.5) * at.deep * at.is_number)
def steep(scope, type_):
    """Arithmetic of unbounded sensitivity. It can give NaN, infinities and saturated ints.

    Where a private value may join it those are clipped away, for once it has passed through a
    branch the language does not say whether a public number counts as private.
    """
    public, sort = scope.public(), sort_of(type_)
    a, b = public.make(type_), varying(public, sort)
    forms = [f"({a} * {b})", f"({a} % {b})"]
    if sort == REAL:
        forms += [f"({a} / {b})", f"{scope.pick('exp', 'log', 'sqrt', 'sigmoid')}({a} + {b})"] * 2
    else:
        real = f"{public.make(_like(type_, REAL))} + {varying(public, REAL)}"
        forms += [f"{scope.pick('floor', 'round')}({real})"]
    text = scope.pick(*forms)
    return f"clip[-9, 9]({text})" if any(x.private for x in scope.variables) else text


@form(DATA, lambda at: 0.3 * (at.type == REAL))
def delicate(scope, _):
    """What float arithmetic on the private parameter `x` would get wrong."""
    if not any(x.name == "x" for x in scope.variables):
        return varying(scope, REAL)
    return scope.pick("((x + 1e17) - 1e17)", "(x + log(p - 1000))", "min(x, 1 / (p * p))")


@form(DATA, lambda at: (3 if at.numeric else 0.5) * at.deep * (at.type == REAL))
def higher_order(scope, _):
    f = scope.pick("abs", "times[-3]", "times[0.5]", "clip[-1, 2]", None)
    if f is None:
        f = scope.at_depth(min(scope.depth, 1)).make(Fun(REAL, REAL, False))
    return f"twice({f}, {scope.make(REAL)})"


@form(DATA, lambda at: (4 if at.numeric else 1.5) * at.deep * at.is_number * at.is_scalar)
def total(scope, sort):
    return f"total({scope.make(Vec(scope.pick(*types.KEYS), sort))})"


@form(DATA, lambda at: at.deep * at.is_number * at.is_vector)
def cumsum(scope, type_):
    share = scope.pick("", "[0.25]", "[1]") if type_.item == REAL else ""
    return f"cumsum{share}({scope.make(type_)})"


@form(DATA, lambda at: 0.5 * at.deep * at.is_number * at.is_scalar)
def dot(scope, sort):
    vector, public = Vec(scope.pick(*types.KEYS), sort), scope.public()
    return f"dot({public.make(vector)}, {public.make(vector)})"


@form(DATA, lambda at: 0.3 * at.deep * (at.type == REAL))
def eigen(scope, _):
    keys, public = scope.pick(*types.KEYS), scope.public()
    v, w = (f"clip[-9, 9]({public.make(Vec(keys, scope.pick(REAL, INT)))})" for _ in "vw")
    matrix = f"(let (v_, w_) = ({v}, {w}) in map(v_, fun a_ => min(a_, w_) + w_))"
    part = scope.pick("value", f"vector[{scope.pick(*keys.members)}]")
    return f"eigen({matrix})[{scope.pick(0, len(keys.members) - 1)}].{part}"


def keys_of_sort(scope, sort):
    return scope.pick(*(keys for keys in types.KEYS if keys.sort == sort))


@form(DATA, lambda at: 0.5 * at.deep * at.is_scalar)
def best_key(scope, sort):
    scores = scope.public().make(Vec(keys_of_sort(scope, sort), scope.pick(REAL, INT)))
    return f"{scope.pick('argmin', 'argmax')}({scores})"


@form(DATA, lambda at: 8 * at.near * (at.sort == BOOL))
def comparison(scope, type_):
    sort = scope.pick(REAL, REAL, REAL, INT, INT, STR, BOOL)
    symbol = scope.pick("==", "!=", *("<", "<=", ">", ">=") * 2 * (sort != BOOL))
    return "({1} {0} {2})".format(symbol, *_operands(scope.public(), _like(type_, sort)))


@form(DATA, lambda at: 3 * at.near * (at.sort == BOOL))
def logic(scope, type_):
    return scope.pick("({} and {})", "({} or {})", "(not {})").format(
        scope.make(type_), scope.make(type_)
    )
