"""Whether a step moves all the entries of an array in one direction."""

from functools import cache

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Aggregate, Apply, Node, Path, Reduce, SelectedCounts, Spread, Stack
from fuzzc.verify.secrecy import ends_a_pass
from fuzzc.verify.sensitivity import Step


def is_monotone(step: Step, scores: Node) -> bool:
    """It must rise with counts and sums of numbers ≥ 0, whose rows all come from one table."""
    tables = set[Path]()

    def is_fixed(node: Node) -> bool:
        return step.moves(node) is step.bounds.zero

    @cache
    def rises(node: Node) -> bool:
        if is_fixed(node):
            return True
        match node.op:
            case Aggregate("count" | "key_counts" | "sum" | "sum_int", bounds) if ends_a_pass(node):
                tables.update(step.tables_behind(node))
                return min(bounds, default=0) >= 0
            case Apply("subtract") if is_fixed(node.arguments[1]):
                pass
            case Apply("scale", (factor,)) if factor is not None and factor >= 0:
                pass
            case Apply("add" | "min" | "max" | "clip" | "to_machine") | Reduce("total"):
                pass
            case Apply("where") if is_fixed(node.arguments[0]):
                pass
            case nodes.Take() if all(map(is_fixed, node.arguments[1:])):
                pass
            case _ if not isinstance(node.op, SelectedCounts | Stack | Spread | nodes.Rename):
                return False
        return all(map(rises, node.arguments))

    return rises(scores) and len(tables) < 2
