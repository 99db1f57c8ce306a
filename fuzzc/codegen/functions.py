"""A lowered export as the lines of a Python function."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set
from functools import reduce

from fuzzc.codegen import scans
from fuzzc.codegen.expressions import Expressions
from fuzzc.codegen.lifetimes import with_deletions
from fuzzc.codegen.literals import KEYS_PREFIX, Literals
from fuzzc.codegen.names import Names, comment
from fuzzc.codegen.source import Code, atom, call, dict_of, indented, infix, list_of, tuple_of
from fuzzc.ir import nodes
from fuzzc.ir.nodes import Node, behind
from fuzzc.ir.procedure import Procedure, PushedFilter, Result, Returned, label, returned
from fuzzc.ir.steps import Body, Repeat, Scan, Stream

_LONGEST_INLINED = 160
_OBJECTS = nodes.Draw, nodes.Relational, nodes.Distinct


class FunctionWriter:
    """A draw or an object gets a variable, and so does whatever a nested block reads.

    Any other node is a pure expression, so the hints may have it written where it is used.
    """

    def __init__(self, procedure: Procedure, literals: Literals) -> None:
        self._procedure, self._literals, self._hints = procedure, literals, procedure.hints
        self._deferred = procedure.tiles.deferred
        """Nodes that are written not where they stand, but in the function that makes a tile."""
        self._given: dict[Node, Code] = {}
        """What a kernel has in place of the nodes that a pushed-down filter works out."""
        self._streamed: set[Node] = set()
        self._filling: set[Node] = set()
        """The joins whose loops are being written, and the aggregates that those loops add to."""
        self._names = Names([literals.np, literals.rt, "_"], avoid=KEYS_PREFIX)
        self.tables = {table: self._names.fresh(label(table.path)) for table in procedure.tables}
        self._write = Expressions(
            literals, self.tables, *map(self._names.fresh, ("noise", "draws"))
        )
        self._scalars = list(map(self._variable, procedure.scalars))

    def body(self) -> list[str]:
        procedure, write = self._procedure, self._write
        release = self._names.fresh("release")
        lines = self._block(procedure.setup, procedure.release.free)
        roots = nodes.in_order(leaf.node for leaf in returned(procedure.result))
        inner = self._block(procedure.release, (), roots)
        last = f"return {self._result(procedure.result)}"
        inner += self._statement(roots[-1], last) if roots else [last]
        parameters = write.noise, write.draws, *self._scalars
        return [*lines, *_function(release, parameters, inner), f"return {release}"]

    def checks(self) -> tuple[list[object], list[str]]:
        """The parameters and the lines of the function that checks the public arguments."""
        parameters = [*self.tables.values(), self._write.draws, *self._scalars]
        return parameters, self._block(self._procedure.checks, ())

    def _block(self, block: Body, passed: Iterable[Node], used: Iterable[Node] = ()) -> list[str]:
        """Afterwards, another function reads the nodes that are `passed`, and this those `used`."""
        pinned = set(passed)
        afterwards = behind([*pinned, *used], self._deferred.keys()) - self._deferred.keys()
        for step in block.steps:
            if not isinstance(step, Node):
                pinned.update(step.reads if isinstance(step, Repeat) else step.body.free)
            elif step in self._deferred:
                pinned.update(step.needs)
        steps = [self._step(step, pinned) for step in block.steps]
        made = [step for step, own in zip(block.steps, steps, strict=True) if own]
        arrays = {x for step in made for x in getattr(step, "aggregates", [step])}
        known = self._write.known
        large = {known[node].text for node in arrays if node in self._hints.large}
        return with_deletions(steps, large, [known[node].text for node in afterwards])

    def _step(self, step: Node | Scan | Stream | Repeat, pinned: Set[Node]) -> list[str]:
        match step:
            case Scan():
                return self._scan(step)
            case Stream():
                return self._stream(step)
            case Repeat():
                return self._repeat(step)
            case _ if step in self._deferred or step in self._streamed:
                return []
            case _ if step in self._filling:
                return self._addition(step)
            case Node(op=nodes.Draw()) if self._deferred.keys() & step.arguments:
                return self._selection(step)
        return self._node(step, step in pinned)

    def _node(self, node: Node, pinned: bool) -> list[str]:
        code = self._write.known[node] = self._given.get(node) or self._write.of(node)
        if isinstance(node.op, nodes.Constant) or code.text.isidentifier():
            return []
        if isinstance(node.op, nodes.Relational) and node.op.name == "require_few":
            return self._statement(node, code.text)
        # What varies by draw may be a nested kernel's parameter, which `rows[0]` cannot be.
        pinned = pinned and (node.varies_by_draw or not code.is_name)
        inlined = node in self._hints.inlined and len(code.text) <= _LONGEST_INLINED
        if inlined and not pinned and not isinstance(node.op, _OBJECTS):
            return []
        return self._statement(node, f"{self._variable(node)} = {code}")

    def _statement(self, node: Node, text: str) -> list[str]:
        return [*map(comment, self._hints.comments.get(node, ())), text]

    def _name(self, node: Node) -> str:
        return self._hints.names.get(node, "value")

    def _variable(self, node: Node) -> Code:
        name = self._write.known[node] = atom(self._names.fresh(self._name(node)))
        return name

    def _addition(self, aggregate: Node) -> list[str]:
        added = self._write.fed(aggregate, f"{self._write.known[aggregate]}.add")
        return self._statement(aggregate, added.text)

    def _selection(self, node: Node) -> list[str]:
        """A `select` whose scores a function makes, for one tile of the groups at a time."""
        assert isinstance(op := node.op, nodes.Draw) and op.among is not None
        write, (scores,), deferred = self._write, node.arguments, self._deferred
        needed, axis = nodes.in_order(behind([scores], deferred.keys())), deferred[scores]
        function, span = map(self._names.fresh, (f"{self._name(scores)}_of", "tile"))
        whole = {x: write.known[x] for x in needed if x not in deferred and axis in x.axes}
        lines = []
        for each, code in whole.items():
            index = list_of([*[":"] * each.axes.index(axis), span])
            part = f".tile({span})" if each in self._procedure.tiles.sparse else index
            lines.append(f"{self._variable(each)} = {code.followed_by(part)}")
        self._deferred = {}
        lines += self._block(Body(tuple(x for x in needed if x in deferred), ()), (), [scores])
        lines.append(f"return {write.aligned(scores, (*op.frame, op.among))}")
        self._deferred = deferred
        write.known.update(whole)
        drawn = write.selected_by_tiles(node, function, axis, self._hints.tile_sizes.get(scores, 1))
        chosen = self._statement(node, f"{self._variable(node)} = {drawn}")
        return [*_function(function, [span], lines), *chosen]

    def _scan(self, scan: Scan) -> list[str]:
        write, source, sparse = self._write, scan.cursor.table.source, self._procedure.tiles.sparse
        table = write.known[source].text if source else self.tables[scan.cursor.table]
        results = list(map(self._variable, scan.aggregates))
        filters = self._procedure.filters.get(scan.cursor)
        kernel = self._names.fresh(f"over_{table}", f"over_{table}_for_{results[0]}")
        prepare = self._names.fresh(f"prepare_{table}") if scan.invariant else ""
        named = [(x, self._names.fresh(f"filter_{x.table or table}")) for x in filters or ()]
        by_draw = [*dict.fromkeys(write.known[x].text for x in scan.body.free if x.varies_by_draw)]
        with self._names.local():
            rows = write.blocks[scan.cursor] = self._names.fresh("rows", "inner_rows")
            lines, kept = self._preparation(scan, prepare, rows)
            lines += [line for pushed, name in named for line in self._filter(pushed, name, rows)]
            for pushed, _ in named:
                self._given |= scans.given_by(pushed, self._literals.rt, rows)
            worked_out = {*scan.body.nodes(), *scan.aggregates} - self._given.keys()
            live, varying = behind(scan.aggregates, worked_out), scan.body.steps[scan.invariant :]
            steps = tuple(x for x in varying if not isinstance(x, Node) or x in live)
            body = self._block(Body(steps, ()), (), (x for y in scan.aggregates for x in y.needs))
        body += [line for node in scan.aggregates for line in self._addition(node)]
        width = self._hints.row_widths.get(scan.aggregates, {})
        options = scans.options(scan, live & worked_out, width, write.known)
        options["prepare"] = prepare if kept else None
        if filters is not None:
            given = (scans.filter_argument(x, self._literals.rt, name) for x, name in named)
            options |= {"once": True, "filters": list_of(given) if filters else None}
        if by_draw:
            shared = None if sparse.keys() & scan.aggregates else scans.draw_axes(scan)
            options |= {"by_draw": list_of(by_draw), "draw_axes": shared}
        accumulators = list_of(write.accumulator(x, sparse.get(x)) for x in scan.aggregates)
        run = f"{list_of(results)} = {call(f'{table}.scan', kernel, accumulators, **options)}"
        return [*lines, *_function(kernel, [rows, *results, *kept, *by_draw], body), run]

    def _preparation(self, scan: Scan, name: str, rows: str) -> tuple[list[str], list[str]]:
        """The lines of a function for the invariant steps, and the variables that it returns."""
        invariant = Body(scan.body.steps[: scan.invariant], ())
        varying = Body(scan.body.steps[scan.invariant :], ())
        wanted = {need for node in (*varying.nodes(), *scan.aggregates) for need in node.needs}
        body = self._block(invariant, needed := [x for x in invariant.nodes() if x in wanted])
        assigned = {line.partition(" = ")[0] for line in body}
        texts = dict.fromkeys(self._write.known[node].text for node in needed)
        kept = [text for text in texts if text in assigned]
        return _function(name, [rows], [*body, f"return {list_of(kept)}"]) if kept else [], kept

    def _filter(self, pushed: PushedFilter, name: str, rows: str) -> list[str]:
        known = self._write.known
        with self._names.local():
            body = self._block(Body(pushed.steps, ()), (), [*pushed.masks, *pushed.results])
        keep = reduce(
            lambda a, b: infix(a, "&", b), [known[x] for x in pushed.masks] or [atom("True")]
        )
        result = f"return {keep}, {list_of(known[node] for node in pushed.results)}"
        return _function(name, [rows], [*body, *self._statement(pushed.steps[-1], result)])

    def _stream(self, stream: Stream) -> list[str]:
        write, join = self._write, stream.join
        own = [node for node in stream.aggregates if node not in self._filling]
        lines = [f"{self._variable(node)} = {write.accumulator(node)}" for node in own]
        header = f"for {self._variable(join)} in {write.relational(join, 'pair_blocks')}:"
        outer = self._streamed, self._filling
        self._streamed, self._filling = self._streamed | {join}, self._filling | {*own}
        lines += [
            *self._statement(join, header),
            *indented(self._block(stream.body, (), stream.aggregates)),
        ]
        self._streamed, self._filling = outer
        return [*lines, *(f"{write.known[x]} = {write.known[x]}.result()" for x in own)]

    def _repeat(self, repeat: Repeat) -> list[str]:
        assert isinstance(op := repeat.run.op, nodes.Run)
        states, first, following = repeat.parts
        variables = ", ".join(self._variable(state).text for state in states)

        def assignment(values: Sequence[Node]) -> list[str]:
            given = ", ".join(self._write.aligned(node).text for node in values)
            return self._statement(repeat.run, f"{variables} = {given}")

        start = assignment(first)
        body = [*self._block(repeat.body, (), following), *assignment(following)]
        return [*start, f"for _ in {self._literals.rt}.steps({op.loop.steps}):", *indented(body)]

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


def _function(name: str, parameters: Iterable[object], body: Iterable[str]) -> list[str]:
    return ["", f"def {call(name, *parameters)}:", *indented(body), ""]
