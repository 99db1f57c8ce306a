"""A lowered export as the lines of a Python function."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from fuzzc.codegen.expressions import Expressions
from fuzzc.codegen.lifetimes import with_deletions
from fuzzc.codegen.literals import KEYS_PREFIX, Literals
from fuzzc.codegen.names import Names
from fuzzc.codegen.source import Binding, Code, atom, call, dict_of, list_of, tuple_of
from fuzzc.ir import nodes
from fuzzc.ir.boundary import Result, Returned, label, returned
from fuzzc.ir.nodes import AxisKind, Node
from fuzzc.ir.program import Procedure
from fuzzc.ir.schedule import Block, Repeat, Scan
from fuzzc.ir.sizing import entries, row_width, varies_by_draw

_LONGEST_INLINED = 120
_LARGE = 10_000
_DEFAULT_NAMES = {
    "and": "keep",
    "or": "keep",
    "not": "fails",
    **dict.fromkeys(("eq", "ne", "lt", "le", "gt", "ge"), "passes"),
    **dict.fromkeys(("bound", "bound_keys", "leaders", "coin"), "keep"),
    **dict.fromkeys(("add", "subtract", "multiply", "divide", "negate", "where"), "value"),
    **dict.fromkeys(("laplace", "gaussian", "geometric"), "noisy"),
    "to_exact": "exact",
    "to_machine": "rounded",
    "to_real": "real",
    "discover": "found",
    "locate": "group",
}


class FunctionWriter:
    """A node gets a variable if the author named it or it is used twice; others are inlined."""

    def __init__(self, procedure: Procedure, literals: Literals) -> None:
        self._procedure = procedure
        self._literals = literals
        self._names = Names([literals.np, literals.rt, "_"], avoid=KEYS_PREFIX)
        self.tables = {table: self._names.fresh(label(table.path)) for table in procedure.tables}
        self._scalars = [self._names.fresh(procedure.names[node]) for node in procedure.scalars]
        self._noise, self._draws = self._names.fresh("noise"), self._names.fresh("draws")
        self._write = Expressions(literals, self._noise, self._draws)
        self._write.known.update(zip(procedure.scalars, map(atom, self._scalars), strict=True))

    def body(self) -> list[str]:
        procedure = self._procedure
        release = self._names.fresh("release")
        roots = [leaf.node for leaf in returned(procedure.result)]
        lines = self._block(procedure.setup, procedure.release.free * 2)
        inner = [*self._block(procedure.release, roots), f"return {self._result(procedure.result)}"]
        header = call(f"def {release}", self._noise, self._draws, *self._scalars)
        return [*lines, "", f"{header}:", *_indented(inner), "", f"return {release}"]

    def _block(self, block: Block, roots: Sequence[Node]) -> list[str]:
        uses = _uses(block, roots)
        steps: list[list[str]] = []
        made: list[Node] = []
        for step in block.steps:
            match step:
                case Node():
                    steps.append(self._node(step, uses[step]))
                    made += [step] * len(steps[-1])
                case Scan():
                    steps.append(self._scan(step))
                    made += step.aggregates
                case Repeat():
                    steps.append(self._repeat(step))
        known = self._write.known
        large = {known[node].text for node in made if entries(node) >= _LARGE}
        return with_deletions(steps, large, [known[root].text for root in roots])

    def _node(self, node: Node, uses: int) -> list[str]:
        code = self._write.known[node] = self._write.of(node)
        if isinstance(node.op, nodes.Constant | nodes.Input | nodes.State):
            return []
        if code.binding is Binding.NAME and node not in self._procedure.names:
            return []
        short = uses == 1 and len(code.text) <= _LONGEST_INLINED
        if short and node not in self._procedure.names and not isinstance(node.op, nodes.Draw):
            return []
        return [f"{self._variable(node)} = {code}"]

    def _variable(self, node: Node) -> Code:
        kind = getattr(node.op, "name", type(node.op).__name__.lower())
        wish = self._procedure.names.get(node) or self._procedure.hints.get(node)
        name = self._names.fresh(wish or _DEFAULT_NAMES.get(kind, kind))
        self._write.known[node] = atom(name)
        return atom(name)

    def _scan(self, scan: Scan) -> list[str]:
        write, table = self._write, self.tables[scan.cursor.table]
        if scan.cursor not in write.blocks:
            write.blocks[scan.cursor] = self._names.fresh("rows")
        kernel = self._names.fresh(f"over_{table}")
        lines, prepare, kept = self._preparation(scan, table)
        body = self._block(_varying(scan), _fed(scan))
        accumulators = list_of(map(write.accumulator, scan.aggregates))
        results = [self._variable(node) for node in scan.aggregates]
        body += [write.fed(node, f"{write.known[node]}.add").text for node in scan.aggregates]
        varying = (write.known[node].text for node in scan.body.free if varies_by_draw(node))
        by_draw = list(dict.fromkeys(varying))
        options = self._scan_options(scan) | {"prepare": prepare}
        if by_draw:
            options |= {"by_draw": list_of(by_draw), "draw_axes": _draw_axes(scan)}
        run = call(f"{table}.scan", kernel, accumulators, **options)
        header = call(f"def {kernel}", write.blocks[scan.cursor], *results, *kept, *by_draw)
        return [*lines, "", f"{header}:", *_indented(body), "", f"{list_of(results)} = {run}"]

    def _preparation(self, scan: Scan, table: str) -> tuple[list[str], str | None, list[str]]:
        """A function for the steady steps: its lines, its name, and the variables it returns."""
        steady = Block(scan.body.steps[: scan.steady], ())
        wanted = _uses(_varying(scan), _fed(scan))
        needed = [node for node in steady.nodes() if node in wanted]
        body = self._block(steady, needed * 2)
        assigned = {line.partition(" = ")[0] for line in body}
        kept = [name for node in needed if (name := self._write.known[node].text) in assigned]
        if not kept:
            return [], None, []
        name, kept = self._names.fresh(f"prepare_{table}"), list(dict.fromkeys(kept))
        header = call(f"def {name}", self._write.blocks[scan.cursor])
        return ["", f"{header}:", *_indented([*body, f"return {list_of(kept)}"])], name, kept

    def _scan_options(self, scan: Scan) -> dict[str, object]:
        ops = [node.op for node in scan.body.nodes()]
        paths = (op.path for op in ops if isinstance(op, nodes.Column) and op.cursor == scan.cursor)
        return {
            "columns": [path[0] if len(path) == 1 else path for path in dict.fromkeys(paths)],
            "width": row_width(scan),
            "numbered": nodes.RowFact(scan.cursor, "number") in ops or None,
        }

    def _repeat(self, repeat: Repeat) -> list[str]:
        assert isinstance(op := repeat.run.op, nodes.Run)
        arguments, count = repeat.run.arguments, len(repeat.run.arguments) // 3
        states, first, following = (arguments[at * count :][:count] for at in range(3))
        variables = ", ".join(self._variable(state).text for state in states)

        def assignment(values: Sequence[Node]) -> str:
            return f"{variables} = {', '.join(self._write.aligned(node).text for node in values)}"

        start = assignment(first)
        body = [*self._block(repeat.body, following), assignment(following)]
        return [start, f"for _ in {self._literals.rt}.steps({op.loop.steps}):", *_indented(body)]

    def _result(self, result: Result) -> str:
        match result:
            case Returned(node, axes):
                return self._write.aligned(node, axes).text
            case dict():
                return dict_of((name, self._result(part)) for name, part in result.items())
            case tuple():
                return tuple_of(map(self._result, result))
            case list():
                return list_of(map(self._result, result))
            case None:
                return "None"


def _uses(block: Block, roots: Iterable[Node]) -> Counter[Node]:
    """What a nested block uses counts twice, so that it is computed before that block."""
    uses = Counter(roots)
    for step in block.steps:
        uses.update(step.needs if isinstance(step, Node) else step.body.free * 2)
    return uses


def _draw_axes(scan: Scan) -> list[int | None] | None:
    """Where each aggregate has the draws, if those that repeat may share an answer.

    A tally is no array, and cannot be indexed by them. Inside a kernel they may not share either:
    which of them repeat would depend on the outer rows, and so would the results' shapes.
    """
    scopes = (scope for node in scan.body.free for scope in node.scopes)
    nested = any(isinstance(scope, nodes.Cursor) for scope in scopes)
    if nested or not all(node.exact for node in scan.aggregates):
        return None
    kinds = [[axis.kind for axis in node.axes] for node in scan.aggregates]
    return [own.index(AxisKind.DRAWS) if AxisKind.DRAWS in own else None for own in kinds]


def _varying(scan: Scan) -> Block:
    return Block(scan.body.steps[scan.steady :], scan.body.free)


def _fed(scan: Scan) -> list[Node]:
    return [need for node in scan.aggregates for need in node.needs]


def _indented(lines: Iterable[str]) -> list[str]:
    return [line and f"    {line}" for line in lines]
