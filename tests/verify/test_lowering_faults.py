"""Faults in the lowering, and in the certificate that it writes. The build refuses each."""

from dataclasses import replace
from fractions import Fraction

import pytest

from fuzzc.ir.certificate import Claim, ForEach, InTurn, Repeated, Sample, subterms
from fuzzc.ir.nodes import Axis, AxisKind, Loop
from fuzzc.ir.signature import Metric
from fuzzc.lowering import boundary, invariants, plans, pushdown, scalars, streaming, tiling, values
from fuzzc.lowering.bags import joining, windows
from fuzzc.lowering.primitives import aggregates, composition, noise, people, samples
from fuzzc.verify import verify
from fuzzc.verify.structure import MalformedError
from tests.accounting.accounts import in_turn
from tests.support import compiled
from tests.verify.planted import (
    PEOPLE,
    assert_false_and_refused,
    assert_refused,
    edited,
    number,
    person,
    small,
    witness,
)

_SAMPLED = "subsample[0.25](x, fun s => randomized_response[2](count(s)))"
_COUNTED = "fun n => bind b <- {}; return if b then n + 1 else n"
_BOTH_SIDES = (
    scalars.where,
    "return either(graph, chosen, ",
    "return either(graph, then, otherwise) or either(graph, chosen, ",
)
_BRANCHES = number(
    "bind c <- randomized_response[0.1](0);"
    "bind y <- if c then randomized_response[1](x) else randomized_response[1](x + 0);"
    "return (c, y)"
)

FALSE = {
    "a scale is divided by 1,000": (
        small("laplace"),
        (noise.drawn, "Draw(name, statics,", "Draw(name, (statics[0] / 1000,),"),
    ),
    "a sample keeps every row": (
        small("subsample"),
        (samples._subsample, "Fraction(call.numbers[0])", "Fraction(1)"),
    ),
    "a sample's body gets the whole table": (
        small("subsample"),
        (samples._subsample, "values.call(body, sample,", "values.call(body, table,"),
    ),
    "one sample serves all the steps of a loop": (
        witness(f"loop[3](0, {_COUNTED.format(_SAMPLED)})"),
        (samples._subsample, "scopes=graph.loops", "scopes=()"),
    ),
    "one sample serves all the keys of a for": (
        witness(f"for k in 2 do {_SAMPLED}"),
        (samples._subsample, "tuple(graph.frame)", "(graph.draws,)"),
    ),
    "a loop takes ten times its steps": (
        number(f"loop[1](0, {_COUNTED.format('randomized_response[1](x)')})"),
        (composition._run, "int(call.numbers[0])", "10 * int(call.numbers[0])"),
    ),
    "a branch shows both sides, which have no guards": (
        _BRANCHES,
        _BOTH_SIDES,
        (noise.drawn, "graph.recorder.guard", "None"),
    ),
    "a branch shows both sides, which have one guard": (
        _BRANCHES,
        _BOTH_SIDES,
        (values._on_each_side, 'scalars.apply(graph, "not", [condition], Sort.BOOL)', "condition"),
    ),
    "a join inside one person's rows reaches other people's": (
        person(
            'geometric[1](count_users(each_user(x, fun own => join["k"]('
            "map(own, fun r => {k = r.k + 1}), map(own, fun r => {k = r.k})))))",
            keys=(0, 2),
            others=(1,),
        ),
        (joining.join_rows, "keys += [(mine[axis], theirs[axis]) for axis in shared]", "pass"),
    ),
    "a bound chooses among everybody's rows": (
        person(
            "geometric[1](sum[-1, 1](map(bound_by[1](x, fun r => r.k), fun r => r.k)))", [-1], [1]
        ),
        (windows.partition_by, "within = rows.person.number", "within = graph.constant(0)"),
    ),
    "the padding of a sample counts as rows": (
        witness(f"for k in 2 do {_SAMPLED}"),
        (joining.compacted, 'part("valid", Sort.BOOL)', "graph.constant(True)"),
    ),
    "a count does not say that it reads the number of rows, and gets no noise": (
        witness(in_turn("geometric[1](sum[0, 1](x))", "geometric[2](count(x))")),
        (aggregates.aggregate, "sized=(rows.axis, *along)", "sized=(rows.axis,) * bool(operands)"),
        (noise.drawn, "frame = ", "if statics == (2,):\n        return arguments[0]\n    frame = "),
    ),
    "each row of a users is taken for a person": (
        person("geometric[1](count(bound[1](x)))", (0, 0, 0)),
        (
            boundary._segment,
            "if shape.tables else AxisKind.ROWS",
            "if shape.person else AxisKind.ROWS",
        ),
        (people._bound, "return changed(call.arguments[0], thin)", "return call.arguments[0]"),
    ),
    "a flat_map is bounded after it is sampled": (
        witness(
            "subsample[0.5](flat_map[1](x, fun r => entries([r, r, r, r])),"
            " fun s => randomized_response[2](count(s)))"
        ),
        (
            windows.at_most,
            "return replace(kept,",
            "graph.late = kept.keep\n    return replace(rows,",
        ),
        (
            samples._sample,
            "if not small:",
            "from fuzzc.lowering.bags.windows import narrowed\n        "
            "rows = narrowed(graph, rows, graph.late.op, *graph.late.arguments[::2])\n        "
            "if not small:",
        ),
    ),
}


@pytest.mark.parametrize("name", FALSE)
def test_a_fault_that_makes_the_guarantee_false(name):
    program, *edits = FALSE[name]
    assert_false_and_refused(program, edited(*edits))


_COUNTING_STEPS = """loop[2]((0, 0.0), fun s =>
  bind n <- laplace[1](count(bound[1](filter(x, fun r => r.k > fst(s)))));
  return (fst(s) + 1, n))"""

UNPROVED = {
    "a running sum is cut into tiles": (
        "bag {g: int, k: int}",
        "group_by[64](x, fun r => r.g, fun g => "
        "select[1](cumsum(group_by[9000](g, fun r => r.k, count))))",
        (tiling.planned, "keeps_groups_apart(node, axis)", "axis in node.axes"),
        (tiling.planned, "selects(x, axis)", "True"),
    ),
    "a bound is pushed down with the filters": (
        PEOPLE,
        "laplace[1](count(bound[2](filter(x, fun r => r.k > 0))))",
        (
            pushdown._filters,
            "local = _row_by_row(common_steps(scans), cursor, {*axes.values()})",
            "local = common_steps(scans)",
        ),
    ),
    "a filter that a loop changes is pushed down": (
        PEOPLE,
        _COUNTING_STEPS,
        (pushdown._filters, "common_steps(scans)", "{*scans[0].body.nodes()}"),
        (pushdown._filters, "mask.axes == (axis,)", "mask.axes[-1] is axis"),
        (pushdown._row_by_row, "len(node.axes) == 1", "node.axes"),
        (pushdown._row_by_row, "node.axes[0] in axes", "node.axes[-1] in axes"),
    ),
    "the filter of one pass is pushed down for another": (
        PEOPLE,
        "bind n <- laplace[1](count(bound[1](filter(x, fun r => r.k > 0))));"
        "laplace[1](count(filter(bound[1](x), fun r => r.k > n)))",
        (pushdown.planned, "_filters(own,", "_filters(own[:1],"),
    ),
    "work that depends on a draw is kept for the next step": (
        PEOPLE,
        _COUNTING_STEPS,
        (invariants.invariant_steps, " and step.scopes == {scan.cursor}", ""),
    ),
    "a total of all the groups is made a tile at a time": (
        "bag int",
        "bind n <- laplace[1](count(x)); return [total([n * i * j for i in 999999]) for j in 8]",
        (tiling._may_end_tiles, "alike and _is_plain(node, axis)", "alike"),
    ),
    "sums are kept as sparse counts": (
        "bag {g: int, k: int}",
        "group_by[20000](x, fun r => r.g, fun g => select[1](2 * group_by[40](g, fun r => r.k,"
        "fun h => sum[0, 0.01](map(h, fun r => r.k / 9)))))",
        (tiling._is_count, 'op.name == "count" and ', ""),
    ),
    "a join is streamed though a window spans its left rows": (
        PEOPLE,
        "laplace[1](sum[0, 9](per_user(x, fun own => count(distinct(map("
        'join["k"](own, map(own, fun r => {k = r.k})), fun r => r.k))))))',
        (streaming._region, "may_stream(join, inside, aggregates)", "True"),
    ),
    "the last group that is read takes the rows of later ones": (
        "bag int",
        "let v = group_by[4](x, fun r => r, fun g => g) in for k in 2 do laplace[1](count(v[k]))",
        (plans.Rows.in_group, "graph.constant(axis.size)", "graph.constant(axis.size - 1)"),
    ),
}
"""With these the code no longer computes the graph that the proof is about."""


@pytest.mark.parametrize("name", UNPROVED)
def test_a_fault_that_breaks_the_proof(name):
    parameter, body, *edits = UNPROVED[name]
    assert_refused(witness(body, parameter).text, edited(*edits))


def _sampled_twice(term):
    sample = next(x for x in subterms(term) if isinstance(x, Sample))
    return replace(sample, body=sample)


CERTIFICATES = {
    "a loop of no steps": lambda term: Repeated(Loop(0), term),
    "a for with no keys": lambda term: ForEach(Axis(AxisKind.KEYS, -2, 0), term),
    "a claim below zero": lambda term: InTurn((term, Claim({"x": (Fraction(-1), 1)}, InTurn(())))),
    "one sample that counts twice": _sampled_twice,
    "no draws": lambda term: InTurn(()),
}


@pytest.mark.parametrize("name", CERTIFICATES)
def test_a_certificate_that_would_prove_a_smaller_epsilon(name):
    (right,) = compiled(
        witness(_SAMPLED if "sample" in name else "laplace[1](count(x))").text
    ).procedures
    (x,) = right.export.parameters
    smaller = replace(x, guarantee={"epsilon": x.guarantee["epsilon"] / 2, "delta": 1})
    wrong = replace(
        right,
        export=replace(right.export, parameters=(smaller,)),
        certificate=CERTIFICATES[name](right.certificate),
    )
    with pytest.raises(MalformedError):
        verify(wrong)


def test_a_person_is_never_a_step_of_no_rows():
    (right,) = compiled(witness("laplace[1](count_users(x))", PEOPLE).text).procedures
    free = replace(right.export.parameters[0], guarantee={"rho": 0}, metric=Metric(rows=0))
    with pytest.raises(MalformedError, match=r"rho = 0\.5"):
        verify(replace(right, export=replace(right.export, parameters=(free,))))


def test_a_claim_that_is_taken_on_trust_is_never_called_verified():
    (right,) = compiled(witness(_SAMPLED).text).procedures
    assert verify(replace(right, certificate=Claim({}, right.certificate, assumed=""))).assumed


@pytest.mark.parametrize(
    ("parameter", "unit"),
    [
        ("real", "a distance of 1"),
        ("real * (real & real)", "a distance of 1 in L1(_, max(_, _))"),
        ("{a: bag[3] int, b: vec2[4] real}", "a distance of 1 in max(3 rows, L2(_, ...))"),
    ],
)
def test_the_unit_shows_the_metric_that_was_verified(parameter, unit):
    (verified,) = compiled(witness("return 0", parameter).text).verified
    assert verified.units == {"x": unit}
