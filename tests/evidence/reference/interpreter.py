"""A slow, obvious evaluator of the checked core. It shares no code with the back end."""

from fuzzc.ir.shapes import DistShape
from fuzzc.typing.core import terms
from tests.evidence.reference import dates_and_text, found, groups, numbers, relations, tables
from tests.evidence.reference.values import Side, Vector, exact, literal


def run(body, result, arguments, world):
    """Apply a definition's term to its arguments, and draw if its `result` shape says to."""
    value = evaluate(body, {}, world)
    for argument in arguments:
        value = value(argument)
    return value() if isinstance(result, DistShape) else value


def evaluate(term, scope, world):
    def inner(part):
        return evaluate(part, scope, world)

    match term:
        case terms.Variable(binder):
            return scope[binder]
        case terms.Literal(value):
            return literal(value)
        case terms.Primitive(name, _, arguments):
            return PRIMITIVES[name](world, term, *map(inner, arguments))
        case terms.KeyVector(values):
            return Vector(enumerate(map(literal, values)))
        case terms.Reference(_, body):
            return evaluate(body, {}, world)
        case terms.Lambda(parameter, body):
            return lambda value: evaluate(body, scope | {parameter: value}, world)
        case terms.Apply(function, argument):
            return inner(function)(inner(argument))
        case terms.Do(steps) if any(isinstance(step, terms.Bind) for step in steps):
            return lambda: _block(term, scope, world)()
        case terms.Do():
            return _block(term, scope, world)
        case terms.Return(value):
            return lambda: inner(value)
        case terms.Tuple(parts):
            return tuple(map(inner, parts))
        case terms.Record(fields):
            return {name: inner(field) for name, field in fields}
        case terms.Project(whole, part):
            return inner(whole)[part]
        case terms.Inject(left, value):
            return Side(left, inner(value))
        case terms.Case(subject, left, right):
            side = inner(subject)
            return inner(left if side.left else right)(side.value)
        case terms.If(condition, then, otherwise):
            return inner(then if inner(condition) else otherwise)
    raise NotImplementedError(term)


def _block(block, scope, world):
    for step in block.steps:
        if isinstance(step, terms.Let):
            value = evaluate(step.value, scope, world)
        else:
            value = evaluate(step.distribution, scope, world)()
        scope = scope | {step.binder: value}
    return evaluate(block.result, scope, world)


def _noised(world, term, x):
    def one(entry):
        if isinstance(entry, Vector):
            return Vector({key: one(item) for key, item in entry.items()})
        return world.draw(term.name, term.statics, (exact(entry),))

    return lambda: one(x)


def _position(world, term, *numbers):
    return world.draw(term.name, term.statics, tuple(map(exact, numbers)))


def _select(world, term, scores):
    return lambda: list(scores)[_position(world, term, *scores.values())]


def _top_k(world, term, scores):
    def draw():
        left, chosen = dict(scores), {}
        for rank in range(term.statics[1]):
            at = world.draw("select", term.statics[:1], tuple(map(exact, left.values())))
            del left[chosen.setdefault(rank, list(left)[at])]
        return Vector(chosen)

    return draw


def _above_threshold(world, term, scores, threshold):
    outcomes = [*(Side(True, key) for key in scores), Side(False, None)]
    return lambda: outcomes[_position(world, term, *scores.values(), threshold)]


def _for(_, term, body):
    return lambda: Vector({key: body(key)() for key in numbers.keys_of(term.statics[0])})


def _loop(_, term, first, step):
    def draw():
        state = first
        for _ in range(term.statics[0]):
            state = step(state)()
        return state

    return draw


PRIMITIVES = {
    **numbers.PRIMITIVES,
    **dates_and_text.PRIMITIVES,
    **tables.PRIMITIVES,
    **found.PRIMITIVES,
    **groups.PRIMITIVES,
    **relations.PRIMITIVES,
    **dict.fromkeys(("laplace", "gaussian", "geometric"), _noised),
    **dict.fromkeys(("poisson", "bernoulli", "randomized_response"), _noised),
    "select": _select,
    "top_k": _top_k,
    "above_threshold": _above_threshold,
    **dict.fromkeys(("approx", "account"), lambda _, __, drawn: drawn),
    "for": _for,
    "loop": _loop,
}
