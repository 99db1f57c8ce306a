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
        self._prepared: dict[object, str] = {}
        """Passes over one table that have the same invariant steps give them one name."""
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
            elif self._deferred.keys() & {step, *step.arguments}:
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
            case _ if tiled := [x for x in step.arguments if x in self._deferred]:
                return self._from_tiles(step, self._deferred[tiled[0]])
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

    def _from_tiles(self, node: Node, axis: nodes.Axis) -> list[str]:
        """A function makes the node, or the scores of a `select`, for one tile at a time."""
        write, deferred, op = self._write, self._deferred, node.op
        (made,) = node.arguments if isinstance(op, nodes.Draw) else [node]
        axes = (*op.frame, op.among) if isinstance(op, nodes.Draw) and op.among else node.axes
        inside = {made, *deferred}
        needed = nodes.in_order(behind([made], inside))
        function, span = map(self._names.fresh, (f"{self._name(made)}_of", "tile"))
        whole = {x: write.known[x] for x in needed if x not in inside and axis in x.axes}
        lines = []
        for each, code in whole.items():
            index = list_of([*[":"] * each.axes.index(axis), span])
            part = f".tile({span})" if each in self._procedure.tiles.sparse else index
            lines.append(f"{self._variable(each)} = {code.followed_by(part)}")
        self._deferred = {}
        lines += self._block(Body(tuple(x for x in needed if x in inside), ()), (), [made])
        lines.append(f"return {write.aligned(made, axes)}")
        self._deferred = deferred
        write.known.update(whole)
        step = self._hints.tile_sizes.get(made, 1)
        code = write.by_tiles(node, function, axis, axes.index(axis) - len(axes), step)
        result = self._statement(node, f"{self._variable(node)} = {code}")
        return [*_function(function, [span], lines), *result]

    def _scan(self, scan: Scan) -> list[str]:
        """All passes over people ask for the same columns, so that those are partitioned once."""
        write, source, sparse = self._write, scan.cursor.table.source, self._procedure.tiles.sparse
        table = write.known[source].text if source else self.tables[scan.cursor.table]
        results = list(map(self._variable, scan.aggregates))
        filters = self._procedure.filters.get(scan.cursor, ())
        alike = self._procedure.scans[scan.cursor.table] if scan.cursor.table.has_people else [scan]
        ends = [node for x in alike for node in x.aggregates]
        worked_out = {*ends, *(node for x in alike for node in x.body.nodes())}
        worked_out -= {node for pushed in filters for node in pushed.replaces}
        live = behind(ends, worked_out)
        kernel = self._names.fresh(f"over_{table}", f"over_{table}_for_{results[0]}")
        first, rest = scan.body.steps[: scan.invariant], scan.body.steps[scan.invariant :]
        if first and (ends[0], first) not in self._prepared:
            self._prepared[ends[0], first] = self._names.fresh(f"prepare_{table}")
        prepare, rt = self._prepared.get((ends[0], first), ""), self._literals.rt
        named = [(x, self._names.fresh(f"filter_{x.table or table}")) for x in filters]
        by_draw = [*dict.fromkeys(write.known[x].text for x in scan.body.free if x.varies_by_draw)]
        with self._names.local():
            rows = write.blocks[scan.cursor] = self._names.fresh("rows", "inner_rows")
            lines = [line for pushed, name in named for line in self._filter(pushed, name, rows)]
            for pushed in filters:
                self._given |= scans.given_by(pushed, rt, rows)
            wanted = {x for node in (live & worked_out) - {*first} for x in node.needs}
            preparation, kept = self._preparation(_among(first, live), wanted)
            fed = [x for node in scan.aggregates for x in node.needs]
            body = self._block(_among(rest, live), (), fed)
        lines += _function(prepare, [rows], preparation) if kept else []
        body += [line for node in scan.aggregates for line in self._addition(node)]
        width = self._hints.row_widths.get(scan.aggregates, {})
        options = scans.options(scan, live & worked_out, width, write.known)
        options["prepare"] = prepare if kept else None
        options["once"] = scan.aggregates not in self._hints.repeated
        if named:
            options["filters"] = list_of(scans.filter_argument(x, rt, name) for x, name in named)
        if by_draw:
            shared = None if sparse.keys() & scan.aggregates else scans.draw_axes(scan)
            options |= {"by_draw": list_of(by_draw), "draw_axes": shared}
        accumulators = list_of(write.accumulator(x, sparse.get(x)) for x in scan.aggregates)
        run = f"{list_of(results)} = {call(f'{table}.scan', kernel, accumulators, **options)}"
        return [*lines, *_function(kernel, [rows, *results, *kept, *by_draw], body), run]

    def _preparation(self, invariant: Body, wanted: Set[Node]) -> tuple[list[str], list[str]]:
        """The body of a function for the invariant steps, and the variables that it returns."""
        body = self._block(invariant, needed := [x for x in invariant.nodes() if x in wanted])
        assigned = {line.partition(" = ")[0] for line in body}
        texts = dict.fromkeys(self._write.known[node].text for node in needed)
        kept = [text for text in texts if text in assigned]
        return [*body, f"return {list_of(kept)}"], kept

    def _filter(self, pushed: PushedFilter, name: str, rows: str) -> list[str]:
        known = self._write.known
        self._given = {x: code for x, code in self._given.items() if x not in pushed.steps}
        with self._names.local():
            body = self._block(Body(pushed.steps, ()), (), [*pushed.masks, *pushed.results])
        masks = [known[x] for x in pushed.masks] or [atom(str(bool(pushed.steps)))]
        keep = reduce(lambda a, b: infix(a, "&", b), masks)
        result = f"return {keep}, {list_of(known[node] for node in pushed.results)}"
        lines = self._statement(pushed.steps[-1], result) if pushed.steps else [result]
        return _function(name, [rows], [*body, *lines])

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


def _among(steps: Iterable[Node | Scan | Repeat | Stream], live: Set[Node]) -> Body:
    return Body(tuple(x for x in steps if not isinstance(x, Node) or x in live), ())


def _function(name: str, parameters: Iterable[object], body: Iterable[str]) -> list[str]:
    return ["", f"def {call(name, *parameters)}:", *indented(body), ""]
