"""The IR's own checks fail when they should."""

from dataclasses import replace

import pytest

from fuzzc import CompileError
from fuzzc.frontend.source_files import source_from_text
from fuzzc.ir.nodes import Stack
from fuzzc.ir.procedure import Returned
from fuzzc.lowering.program import lower
from fuzzc.typing.programs.program import check_program
from fuzzc.verify.schedule import verify_schedule
from fuzzc.verify.structure import MalformedError, verify_nodes, verify_results
from tests.support import compiled


@pytest.mark.parametrize(
    "body",
    [
        "return count(db)",
        "laplace[1](count(db) * count(db))",
        "if count(db) > 9 then laplace[1](0) else laplace[1](9)",
        "let n = count(db) in laplace[1](count(filter(db, fun x => x < n)))",
        "loop[2](count(db), fun s => geometric[1](s))",
    ],
)
def test_a_leak_is_caught_even_if_the_type_checker_misses_it(body):
    source = source_from_text(f"export def f(db: public bag int) = {body}", "test.fz")
    (export,) = check_program(source, {}, None).exports
    lower(export)
    private = replace(export.parameters[0], guarantee={"epsilon": 1, "delta": 0})
    with pytest.raises(CompileError, match="private-value-escapes"):
        lower(replace(export, parameters=(private,)))


def procedure():
    text = "export def f(v: vec[3] real) = laplace[1](abs(v))"
    return compiled(text).procedures[0]


def test_steps_out_of_order_are_caught():
    whole = procedure()
    with pytest.raises(MalformedError, match="comes before"):
        verify_schedule(
            replace(whole, release=replace(whole.release, steps=whole.release.steps[::-1]))
        )


def test_a_draw_that_shares_noise_between_entries_is_caught():
    draw = procedure().release.steps[-1]
    with pytest.raises(MalformedError, match="shares noise"):
        verify_nodes([replace(draw, op=replace(draw.op, frame=draw.op.frame[:1]))])


def test_an_axis_that_is_both_bound_and_free_is_caught():
    (stacked,) = compiled("export def f(v: vec[3] real) = laplace[1]([v[0], v[1]])").procedures
    (stack,) = (node for node in stacked.nodes() if isinstance(node.op, Stack))
    verify_nodes([stack])
    with pytest.raises(MalformedError, match="both bound and free"):
        verify_nodes([replace(stack, arguments=(stack, stack))])
    with pytest.raises(MalformedError, match="both bound and free"):
        verify_results([Returned(stack, (*stack.axes, stack.op.axis))])
