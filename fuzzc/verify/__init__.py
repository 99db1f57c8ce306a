"""Checks of a lowered export. No well-typed program fails them; they guard against our own faults.

They share no code with the type checker, nor with the lowering: they read the finished graph.
"""

from collections.abc import Sequence

from fuzzc.diagnostics import OUR_FAULT, refusal
from fuzzc.ir.procedure import Returned
from fuzzc.ir.signature import Signature
from fuzzc.ir.steps import Body
from fuzzc.verify import secrecy, sensitivity, structure


def verify(export: Signature, blocks: Sequence[Body], results: Sequence[Returned]) -> None:
    """Refuse the export unless its blocks, run in this order, keep every rule."""
    nodes = sorted((node for block in blocks for node in block.nodes()), key=lambda x: x.serial)
    roots = [leaf.node for leaf in results]
    try:
        structure.verify_order(blocks, roots)
        structure.verify_shapes(nodes)
        structure.verify_results(results)
        structure.verify_group_keys(nodes)
        secrecy.verify_secrecy(export, nodes, roots)
        sensitivity.verify_sensitivity(export, nodes)
    except structure.MalformedError as error:
        title = f"the code for `{export.name}` fails the compiler's own check: {error}"
        raise refusal("unverified", title, export.span, OUR_FAULT) from None
