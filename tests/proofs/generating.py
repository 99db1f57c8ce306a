"""Random programs inside the fragment that the proofs cover."""

from dataclasses import dataclass, replace
from random import Random

ROW = "type Row = {id: int, a: real, c: int, s: str}\n"
KINDS = "Dist", "Dist", "DP", "ZCDP", "SD", "KL", "Chi2", "HD", None


@dataclass(frozen=True)
class Scope:
    """Names by type. Every number and table here may be private; `public` ones are in a draw."""

    random: Random
    ints: tuple = ("n",)
    reals: tuple = ()
    bags: tuple = ("db",)
    users: tuple = ("people",)
    public: tuple = ("p",)

    def pick(self, *options):
        return self.random.choice(options)

    def name(self):
        return f"v{self.random.randrange(10**6)}"

    def test(self):
        left, right = self.pick(*self.public), self.pick(*self.public, "1", "-2.5")
        return self.pick(f"{left} < {right}", f"not ({left} * {right} >= 2)", f"{left} == {right}")

    def table(self, names):
        keep = self.pick(f"r.a > {self.pick(*self.public)}", 'r.s == "x" or r.c != 2')
        return self.pick(self.pick(*names), f"filter({self.pick(*names)}, fun r => {keep})")

    def number(self, depth, whole=False):
        if depth == 0:
            leaves = [*self.ints, *(() if whole else self.reals), "2"]
            if self.bags:
                rows = self.table(self.bags)
                leaves += [f"count({rows})", f"sum[-1, 2](map({rows}, fun r => r.c))"]
                leaves += [f"sum[0, 0.75](map({rows}, fun r => r.a / r.c))"] * (not whole)
            if self.users:
                leaves += [f"count_users({self.table(self.users)})"] * 2
            return self.pick(*leaves)
        x, y, sort = self.name(), self.name(), "int" if whole else "real"
        held = "ints" if whole else "reals"
        a, b = (self.number(self.random.randrange(depth), whole) for _ in range(2))
        one, two = (
            replace(self, **{held: (*getattr(self, held), *names * 3)}).number(depth - 1, whole)
            for names in ((x,), (x, y))
        )
        return self.pick(
            f"({a} {self.pick('+', '-')} {b})",
            f"{self.pick('min', 'max')}({a}, {b})",
            f"{self.pick('abs', '-', 'clip[-1, 5]')}({a})",
            f"({self.pick(0, -2, 3) if whole else self.pick(0.5, -1.5)} * {a})",
            f"(if {self.test()} then {a} else {b})",
            f"(let {x} = {a} in {one})",
            f"(let ({x}, {y}) = ({a}, {b}) in {two})",
            f"(let ({x}, {y}) = (| {a}, {b} |) in {two})",
            f"(let !{x} = (!{a} : !{self.pick(0.5, 2)} {sort}) in {one})",
            f"(fun ({x}: {sort}) => {one})({a})",
            f"(case ({self.pick('inl', 'inr')}({a}) : {sort} + {sort}) of"
            f" inl {x} => {one} | inr {y} => {b})",
            f"{{u = {a}, t = {b}}}.{self.pick('u', 't')}",
        )

    def draw(self, kind, depth):
        """A distribution of this kind. Below the top, what it draws is a number."""
        x, k = self.number(depth), self.number(depth, whole=True)
        pure = f"laplace[0.25]({x})", f"geometric[0.5, 2]({k})"
        return self.pick(
            *{
                "Dist": pure,
                "DP": (f"approx[1e-9](gaussian_zcdp[0.01]({k}))", f"({pure[0]} : DP[99, 0] real)"),
                "ZCDP": (f"gaussian_zcdp[0.1]({x})", f"gaussian_zcdp[0.3, 2.5]({x})"),
                "SD": (f"(bind b <- bernoulli({x} / 100); return if b then 1 else 0)",),
                "KL": (f"normal[3]({x})",),
                "Chi2": (f"normal_chi2[2]({x})",),
                "HD": (f"normal_hd[20]({x})", f"poisson({k})"),
            }[kind]
        )

    def block(self, kind, depth):
        x, y = self.name(), self.name()
        later = replace(self, public=(*self.public, x))
        rows, people = (replace(self, ints=(), bags=(), users=()) for _ in range(2))
        rows, people = replace(rows, bags=("g",)), replace(people, users=("g",))
        last = self.pick(
            later.draw(kind, depth),
            f"if {later.test()} then {later.draw(kind, 0)} else return {x}",
            f"loop[2](0.0, fun {y} => {later.draw(kind, 0)})",
            f"group_by[3](db, fun r => r.c, fun g => {rows.draw(kind, 1)})",
            f'group_by[["x", "y"], 2](people, fun r => r.s, fun g => {people.draw(kind, 1)})',
        )
        first = self.draw(self.pick(kind, "Dist") if kind in ("DP", "ZCDP") else kind, depth)
        return f"bind {x} <- {first};\n  {last}"


def export(random, name, kind):
    """It may promise nothing, and then the checker refuses it."""
    if kind is None:
        body = Scope(random, reals=("x",), bags=(), users=()).number(3)
        return f"export def {name}(n: int, p: public real, x: real) =\n  {body}\n"
    parameters = "db: bag Row, p: public real, n: int, people: users[id] Row"
    return f"export def {name}({parameters}) =\n  {Scope(random).block(kind, 2)}\n"
