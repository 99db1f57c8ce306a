"""Programs small enough to follow every outcome, each with a pair of neighbouring inputs."""

from dataclasses import dataclass

from tests.evidence import laws
from tests.evidence.preservation import checked, share


@dataclass(frozen=True)
class Small:
    """`tight` is the share of the guarantee that this pair must use, in its most used measure."""

    parameter: str
    before: object
    after: object
    body: str
    tight: float

    @property
    def text(self):
        return f"export def main(x: {self.parameter}) = {self.body}"

    def used(self):
        """The share of the guarantee that is used. Raises `Violation` if it is more than all."""
        (export,) = checked(self.text).exports
        promised = export.parameters[0].guarantee
        pair = (laws.law(export, {"x": x}) for x in (self.before, self.after))
        found = laws.divergences(*pair, promised)
        return max(share(found[m], promised[m], m, slack=1e-6) for m in promised)


def _number(body, tight=0.999, type_="int", before=0):
    return Small(type_, before, before + 1, body, tight)


def _bag(body, tight=0.999, before=(), row=0):
    return Small("bag int", list(before), [*before, row], body, tight)


def _person(body, tight=0.999, others=(), keys=(0, 1, 0, 1)):
    """One more person, whose rows have these keys."""
    before = [{"id": at + 1, "k": key} for at, key in enumerate(others)]
    after = before + [{"id": 0, "k": key} for key in keys]
    return Small("users[id] {id: int, k: int}", before, after, body, tight)


def _twice(first, second=None):
    return f"bind a <- {first}; bind b <- {second or first}; return (a, b)"


def _seen(draw):
    """A geometric draw, cut off where the law's cells end so that real samples can be compared."""
    return f"(bind y <- {draw}; return clip[-2, 6](y))"


_BY_ROW = "group_by[2](x, fun r => r, fun g => {})"
_BY_PERSON = "group_by[2, 2](x, fun r => r.k, fun g => {})"
_TELL = "randomized_response[0.5](x)"

PURE = {
    "laplace": _number("bind y <- laplace[0.7](x); return floor(clip[-2, 5](y))", type_="real"),
    "geometric, widened": _number(_seen("geometric[0.9, 3](2 * x)")),
    "two binds": _number(_twice(_seen("geometric[0.3](x)"), _TELL)),
    "one distribution, bound twice": _number(f"let m = {_TELL} in {_twice('m')}"),
    "branch on a draw": _number(
        _twice(_TELL, f"if a then {_seen('geometric[1](x)')} else {_seen('geometric[0.2](x)')}")
    ),
    "query from a draw": _bag(
        _twice(*(_seen(f"geometric[0.5](count({t}))") for t in ("x", "filter(x, fun r => r < a)")))
    ),
    "loop": _number(f"loop[4](0, fun s => bind b <- {_TELL}; return if b then s + 1 else s)"),
    "for": _number(f"for k in 3 do {_TELL}"),
    "vector": _number("geometric[0.25]([x for k in 2]) |> (fun m => bind v <- m; return v > 0)"),
    "select": _number("select[1]([if k == 0 then x else 9 - x for k in 2])", tight=0.95),
    "top_k": _number("top_k[1, 2]([if k < 2 then x else 9 - x for k in 4])", tight=0.9),
    "above_threshold": _number(
        "above_threshold[1]([if k == 11 then x else 1 - x for k in 12], 0)", tight=0.95
    ),
    "cumsum": _number(_seen("geometric[0.5](cumsum([x, x, 0])[2])")),
    "sum": _bag(_seen("geometric[0.2](sum[-3, 1](x))"), before=[1, 1], row=-50),
    "split": _bag(
        "let (a, b) = split(x, fun r => r > 0) in "
        + _twice(*(_seen(f"geometric[0.5](count({side}))") for side in "ab"))
    ),
    "parallel": _bag(_BY_ROW.format(_seen("geometric[0.5](count(g))"))),
    "a person in two keys": _person(_BY_PERSON.format(_seen("geometric[0.5](count_users(g))"))),
    "bound": _person(_seen("geometric[0.5](count(bound[3](x)))")),
}

_COIN = "bernoulli(0.25 * x)"
_SMALL_COIN = "bernoulli(x / 100)"

STATISTICAL = {
    "bernoulli": _number(_COIN, type_="real"),
    "two coins": _number(_twice(_SMALL_COIN), tight=0.99),
    "loop of coins": _number(
        f"loop[3](false, fun s => bind b <- {_SMALL_COIN}; return s or b)", 0.98
    ),
    "parallel coins": _bag(_BY_ROW.format("bernoulli(count(g) / 2)")),
}

_GAUSSIAN = "gaussian[1, 0.05]({})"
_NEW_KEY = "discover[0.7, 0.1](x, fun r => r, fun g => {})"

APPROXIMATE = {
    "gaussian": _number(_GAUSSIAN.format("x"), 0.95),
    "gaussian, small ε": _number("gaussian[0.1, 0.01](x)", 0.95),
    "gaussian, auto": _bag("gaussian[1, 0.05, auto](sum[0, 5](x))", 0.95, row=9),
    "gaussian vector": _number("gaussian[1, 0.05, auto]([x for k in 2])", 0.95),
    "half a step": _number(_GAUSSIAN.format("0.5 * x"), 0.2),
    "two gaussians": _number(_twice(_GAUSSIAN.format("x")), 0.6),
    "gaussian, group of two": _number(_GAUSSIAN.format("2 * x"), 0.85),
    "a step and a half": _number(_GAUSSIAN.format("1.5 * x"), 0.4),
    "pure into DP": _number(f"({_twice(_TELL)} : DP[1, 0] (bool * bool))"),
    "pure beside gaussian": _number(_twice(_TELL, _GAUSSIAN.format("x")), 0.8),
    "parallel gaussians": _bag(_BY_ROW.format(_GAUSSIAN.format("count(g)")), 0.95),
    "approx": _number("approx[0.05](gaussian_zcdp[0.5](x))", 0.5),
    "advanced": _number(
        "advanced[9, 0.02](fun (s: int, d: int) =>"
        " bind b <- randomized_response[0.1](d); return if b then s + 1 else s)(0, x)",
        0.25,
    ),
    "discover a new key": _bag(_NEW_KEY.format("return ()")),
    "discover a known key": _bag(_NEW_KEY.format("return ()"), before=[0, 0, 1]),
    "discover and count": _bag(
        _NEW_KEY.format(_seen("geometric[0.5](count(g))")), 0.9, before=[0, 0]
    ),
    "discover, group of two": _bag(
        "discover[0.7, 0.1](union(x, x), fun r => r, fun g => return ())"
    ),
    "discover people's keys": _person(
        "discover[0.7, 0.1, 2](x, fun r => r.k, fun g => return ())", 0.95
    ),
    "discover in each group": _bag(
        _BY_ROW.format(_NEW_KEY.format("return ()").replace("(x", "(g"))
    ),
    "subsample": _bag("subsample[0.25](x, fun s => randomized_response[2](count(s)))"),
    "subsample of several": _bag(
        f"subsample[0.5](x, fun s => {_seen('geometric[1](count(s))')})", before=[0, 0]
    ),
    "subsample a gaussian": _bag(
        f"subsample[0.3](x, fun s => {_GAUSSIAN.format('count(s)')})", 0.95
    ),
    "subsample, bound twice": _bag(
        _twice("subsample[0.5](x, fun s => randomized_response[1](count(s)))")
    ),
    "subsample then discover": _bag(
        "subsample[0.5](x, fun s => discover[0.7, 0.1](s, fun r => r, fun g => return ()))"
    ),
}


def _normals(name, mechanism, tight=0.95):
    """What every graded kind with normal noise must get right."""
    once = f"{mechanism}(x)"
    return {
        name: _number(once, tight),
        f"{name}, two binds": _number(_twice(once), tight),
        f"{name}, loop": _number(
            f"loop[2]((0, 0), fun s => bind y <- {once}; return (snd(s), y))", tight
        ),
        f"{name}, parallel": _bag(_BY_ROW.format(f"{mechanism}(count(g))"), tight),
        f"{name}, a person in two keys": _person(
            _BY_PERSON.format(f"{mechanism}(count_users(g))"), tight
        ),
    }


SMALL = {
    **PURE,
    **STATISTICAL,
    **APPROXIMATE,
    **_normals("KL", "normal[1.5]"),
    **_normals("Chi2", "normal_chi2[1.25]"),
    **_normals("HD", "normal_hd[2]"),
    **_normals("zCDP", "gaussian_zcdp[0.25]"),
    "poisson": _number("bind k <- poisson(x); return min(k, 7)"),
    "HD, group of two": _number("normal_hd[4](2 * x)", 0.95),
    "zCDP, group of two": _number("gaussian_zcdp[0.125](2 * x)", 0.95),
    "pure into zCDP": _number(_twice(_TELL, "gaussian_zcdp[0.125](x)"), 0.95),
}
