"""Forms that compare inner rows with outer ones, and that repeat an expression or name it.

Equal expressions are lowered to shared nodes, which must not make their rows share an axis.
"""

from tests.evidence.generator import relations
from tests.evidence.generator.forms import TABLE
from tests.evidence.generator.relations import a_row, form_and_tangle, small_number
from tests.evidence.generator.types import BAG, ROW


def _compared(scope, inner, outer):
    """A test of two rows. Where it is an equality, the filter is lowered as a join."""
    sides = [f"{inner}.{(field := scope.pick(*'ccat'))}", f"{outer}.{field}"]
    test = f" {scope.pick('<', '!=', '>=', '==')} ".join(sides)
    return test + scope.pick("", "", "", f" and {inner}.f == {outer}.f", f" or {inner}.f")


def _summary(scope, rows, outer):
    """A whole number from those of the rows that pass a test against the `outer` row."""
    v, inner = a_row(scope)
    passed = f"filter({rows}, fun {v} => {_compared(scope, v, outer)})"
    value = scope.pick(f"{v}.c - {outer}.c", f"{v}.c", small_number(inner, v))
    values = f"map({scope.pick(passed, passed, rows)}, fun {v} => {value})"
    return scope.pick(
        f"count({passed})",
        f"sum[-9, 9]({values})",
        f"floor(sum[-1e12, 1e12](map({passed}, fun {v} => {v}.a * {outer}.a)) % 8)",
        f"({scope.pick('least', 'greatest')}({values}) ?? 5)",
        f"total({values})",
        f"total(map(in_order({values}, fun z => z % 2), fun z => z.rank * (z.next ?? 7)))",
        f"count(distinct({values}))",
        f"(if is_in({outer}.c + 1, map({rows}, fun {v} => {v}.c)) then 1 else 0)",
        f'count(join["c"](map({passed}, fun {v} => {{c = {v}.c}}), {rows}))',
        f"sum[0, 99](map({passed}, fun {v} => count(filter({rows}, fun z => z.c <= {v}.c))))",
    )


def against_itself(scope, rows):
    """A bag of rows, each made by reading `rows` again. The text `rows` stands several times."""
    v, inner = a_row(scope.repeated(4))
    w, _ = a_row(inner)
    changed = f"{{...{v}, c = {_summary(inner, rows, v)} + {_summary(inner, rows, v)}}}"
    passed = f"filter({rows}, fun {w} => {_compared(scope, w, v)})"
    return scope.pick(
        f"map({rows}, fun {v} => {changed})",
        f"map({rows}, fun {v} => {changed})",
        f"filter({rows}, fun {v} => {_summary(inner, rows, v)} > 1)",
        f"flat_map({rows}, fun {v} => map({passed}, fun {w} => {{...{w}, a = 0.5 * {v}.c}}))",
    )


def some_rows(scope):
    """A public bag, likely one whose rows get an axis of their own."""
    scope = scope.public()
    if relations.newest_row(scope) and scope.chance(0.5):
        return relations.of_a_row(scope, BAG)
    made = scope.pick(
        lambda: relations.right_side(scope)[0],
        lambda: relations.right_side(scope)[0],
        lambda: relations.joined(scope.at_depth(0), BAG),
        lambda: relations.flattened(scope.at_depth(0), BAG),
        lambda: "bound[9](crowd)",
        lambda: 'map(split_text(s, " "), fun piece => row(length(piece), piece))',
        lambda: (
            "map(keys_of(group_on(ref, map(ref, fun r => r.c), fun r => r.c, count)), "
            'fun key => row(key, "a"))'
        ),
    )
    return made()


@form_and_tangle(TABLE, lambda at: 3 * (at.type == BAG) * at.deep * (at.scope.work < 30))
def read_again(scope, _):
    rows = some_rows(scope)
    if scope.chance(0.6):
        return against_itself(scope.public(), rows)
    name, inner = scope.public().bind(BAG, False, hides=False)
    return f"(let {name} = {rows} in {against_itself(inner, name)})"


@form_and_tangle(TABLE, lambda at: 3 * relations.inside_a_row(at))
def beside_the_outer_row(scope, _):
    (v, _), (rows, _) = a_row(scope), relations.right_side(scope)
    return f"filter({rows}, fun {v} => {_compared(scope, v, relations.newest_row(scope))})"


@form_and_tangle(TABLE, lambda at: 2 * (at.type == BAG) * at.deep * (at.scope.work < 30))
def ordered(scope, _):
    """Few keys have a value of their own, so the rows' contents often decide."""
    rows, (v, inner) = some_rows(scope), a_row(scope.public())
    key = scope.pick(*(f"{v}.{x}" for x in "catf"), f"({v}.f, -{v}.c)", small_number(inner, v))
    if scope.chance(0.6):
        near = f'(z.{scope.pick("previous", "next")} ?? row(3, "b"))'
        made = f"in_order({rows}, fun {v} => {key})"
        return f"map({made}, fun z => {{...{near}, c = z.rank + {near}.c - z.row.c}})"
    field = scope.pick(*"ca")
    made = f"running_sum({rows}, fun {v} => {key}, fun {v} => {v}.{field})"
    return f"map({made}, fun z => {{...z.row, {field} = z.sum}})"


def surroundings(scope):
    """A place for a public number: a function that writes the program around it, and its scope."""
    row, of_row = scope.public().repeated(3).bind(ROW, False, hides=False)
    own, of_person = scope.public().repeated(3).bind(BAG, False, hides=False, own=True)
    released = "laplace[1, auto](sum[-999, 999]({}))".format
    rich = 'fun r => {r = r, words = split_text(r.t, " "), plus = fun (n: int) => n + r.c}'
    plain = (
        "map(rich, fun x => {...x.r, c = sum[0, 9](map(filter(rich, fun y => y.plus(x.r.c) > "
        "x.plus(0)), fun y => count(filter(y.words, fun word => not is_in(word, x.words)))))})"
    )
    return scope.pick(
        (lambda x: f"return {x}", scope),
        (lambda x: released(f"map(db, fun {row} => {x})"), of_row),
        (lambda x: released(f"per_user(people, fun {own} => {x})"), of_person),
        (lambda x: released(f"per_user(shop.parts, fun {own} => {x})"), of_person),
        (
            lambda x: released(
                f"per_user(map(people, {rich}), fun rich => let {own} = {plain} in {x})"
            ),
            of_person,
        ),
        (
            lambda x: (
                "group_by[2, 2](people, fun r => r.c % 2, fun g => "
                f"{released(f'per_user(g, fun {own} => {x})')})"
            ),
            of_person,
        ),
    )
