"""A lowered export as the lines of a Python function."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import reduce

from fuzzc.codegen import scans
from fuzzc.codegen.expressions import Expressions
from fuzzc.codegen.identities import identities
from fuzzc.codegen.lifetimes import with_deletions
from fuzzc.codegen.literals import KEYS_PREFIX, Literals
from fuzzc.codegen.names import Names
from fuzzc.codegen.source import Binding, Code, atom, call, dict_of, infix, list_of, tuple_of
from fuzzc.codegen.variable_names import NameHints
from fuzzc.ir import nodes
from fuzzc.ir.nodes import Cursor, Node
from fuzzc.ir.procedure import Procedure, PushedFilter, Result, Returned, label, returned
from fuzzc.ir.steps import Body, Repeat, Scan, Stream
from fuzzc.lowering.sizing import entries, varies_by_draw

_LONGEST_INLINED, _DEEPEST_INLINED = 60, 2
_LARGE = 10_000
_OBJECTS = nodes.Draw, nodes.Relational, nodes.Distinct


class FunctionWriter:
    """A node gets a variable if the author named it, it is used twice, or it is long or deep."""

    def __init__(self, procedure: Procedure, literals: Literals) -> None:
        self._procedure = procedure
        self._literals = literals
        self._deferred = procedure.tiles.deferred
        """Nodes that are written not where they stand, but in the function that makes a tile."""
        self._same = identities([*procedure.nodes(), *procedure.checks.nodes()])
        self._given: dict[Node, Code] = {}
        """What a kernel has in place of the nodes that a pushed-down filter works out."""
        self._streamed: set[Node] = set()
        self._filling: set[Node] = set()
        """The joins whose loops are being written, and the aggregates that those loops add to."""
        self._hints = NameHints(procedure, self._same)
        self._depths: Counter[Node] = Counter()
        """For a node that is inlined, the calls inside one another in its text."""
        self._names = Names([literals.np, literals.rt, "_"], avoid=KEYS_PREFIX)
        self.tables = {table: self._names.fresh(label(table.path)) for table in procedure.tables}
        self._scalars = [self._names.fresh(procedure.names[node]) for node in procedure.scalars]
        self._names_rows = "rows" in procedure.names.values()
        self._noise, self._draws = self._names.fresh("noise"), self._names.fresh("draws")
        self._write = Expressions(literals, self._noise, self._draws)
        self._write.tables = self.tables
        self._write.known.update(zip(procedure.scalars, map(atom, self._scalars), strict=True))

    def body(self) -> list[str]:
        procedure = self._procedure
        release = self._names.fresh("release")
        roots = [leaf.node for leaf in returned(procedure.result)]
        lines = self._block(procedure.setup, procedure.release.free * 2)
        inner = [*self._block(procedure.release, roots), f"return {self._result(procedure.result)}"]
        header = call(f"def {release}", self._noise, self._draws, *self._scalars)
        return [*lines, "", f"{header}:", *_indented(inner), "", f"return {release}"]

    def checks(self) -> tuple[list[str], list[str]]:
        """The parameters and the lines of the function that checks the public arguments."""
        block = self._procedure.checks
        asked = [node for node in block.nodes() if _only_raises(node)]
        return [*self.tables.values(), self._draws, *self._scalars], self._block(block, asked)

    def _block(self, block: Body, roots: Sequence[Node]) -> list[str]:
        uses = self._uses(block, roots)
        steps: list[list[str]] = []
        made: list[Node] = []
        for step in block.steps:
            match step:
                case Node() if step in self._deferred or step in self._streamed:
                    pass
                case Node() if step in self._filling:
                    steps.append([self._write.fed(step, f"{self._write.known[step]}.add").text])
                case Node(op=nodes.Draw()) if self._deferred.keys() & step.arguments:
                    steps.append(self._selection(step))
                case Node() if _is_needed(step, uses):
                    steps.append(self._node(step, uses[step]))
                    made += [step] * len(steps[-1])
                case Scan():
                    steps.append(self._scan(step))
                    made += step.aggregates
                case Stream():
                    steps.append(self._stream(step))
                case Repeat():
                    steps.append(self._repeat(step))
        known = self._write.known
        large = {known[node].text for node in made if entries(node) >= _LARGE}
        _, held = self._behind(roots)
        return with_deletions(steps, large, [known[root].text for root in held])

    def _needs(self, node: Node) -> Sequence[Node]:
        if node in self._given:
            return []
        return [self._same[node]] if node in self._same else node.needs

    def _behind(self, roots: Sequence[Node]) -> tuple[list[Node], list[Node]]:
        """The deferred nodes that these need, and the others at which that ends, in order."""
        seen, waiting = set(roots), list(roots)
        while waiting:
            node = waiting.pop()
            needs = {*self._needs(node)} - seen if node in self._deferred else set()
            seen |= needs
            waiting += needs
        found = sorted(seen, key=lambda node: node.serial)
        return [x for x in found if x in self._deferred], [
            x for x in found if x not in self._deferred
        ]

    def _selection(self, node: Node) -> list[str]:
        """A `select` whose scores a function makes, for one tile of the groups at a time."""
        assert isinstance(op := node.op, nodes.Draw) and op.among is not None
        write, (scores,), deferred = self._write, node.arguments, self._deferred
        (inside, given), axis = self._behind([scores]), deferred[scores]
        function, span = self._names.fresh(f"{self._hints[scores]}_of"), self._names.fresh("tile")
        whole = {x: write.known[x] for x in given if axis in x.axes}
        lines = []
        for each, code in whole.items():
            index = list_of([*[":"] * each.axes.index(axis), span])
            part = code.followed_by(
                f".tile({span})" if each in self._procedure.tiles.sparse else index
            )
            lines.append(f"{self._variable(each)} = {part}")
        self._deferred = {}
        lines += self._block(Body(tuple(inside), ()), [scores])
        lines.append(f"return {write.aligned(scores, (*op.frame, op.among))}")
        self._deferred = deferred
        write.known.update(whole)
        drawn = write.selected_by_tiles(node, function, axis)
        return [
            "",
            f"def {function}({span}):",
            *_indented(lines),
            "",
            f"{self._variable(node)} = {drawn}",
        ]

    def _uses(self, block: Body, roots: Iterable[Node]) -> Counter[Node]:
        """What a nested block uses counts twice, so that it is computed before that block."""
        uses = Counter(roots)
        for step in reversed(block.steps):
            match step:
                case Node() if _is_needed(step, uses):
                    uses.update([*self._needs(step)] * (2 if step in self._deferred else 1))
                case Scan() | Stream():
                    uses.update(step.body.free * 2)
                case Repeat():
                    _, first, following = _thirds(step)
                    inside = self._uses(step.body, following)
                    uses.update([*first, *[node for node in step.body.free if inside[node]] * 2])
        return uses

    def _node(self, node: Node, uses: int) -> list[str]:
        write, operand = self._write, self._same.get(node)
        code = self._given.get(node) or (write.known[operand] if operand else write.of(node))
        write.known[node] = code
        if isinstance(node.op, nodes.Constant | nodes.Input | nodes.State):
            return []
        if _only_raises(node):
            return [code.text]
        named = node in self._procedure.names
        # What varies by draw may be a nested kernel's parameter, which `rows[0]` cannot be.
        is_name = code.text.isidentifier() or not varies_by_draw(node)
        if (
            code.binding is Binding.NAME
            and is_name
            and (not named or code.text == self._hints[node])
        ):
            return []
        calls = code.binding is Binding.CALL and not (operand or isinstance(node.op, nodes.Rename))
        depth = calls + max((self._depths[need] for need in node.needs), default=0)
        simple = len(code.text) <= _LONGEST_INLINED and depth <= _DEEPEST_INLINED
        if simple and uses == 1 and not named and not isinstance(node.op, _OBJECTS):
            self._depths[node] = depth
            return []
        return [f"{self._variable(node)} = {code}"]

    def _variable(self, node: Node) -> Code:
        name = self._write.known[node] = atom(self._names.fresh(self._hints[node]))
        return name

    def _scan(self, scan: Scan) -> list[str]:
        write, source = self._write, scan.cursor.table.source
        table = write.known[source].text if source else self.tables[scan.cursor.table]
        if scan.cursor not in write.blocks:
            write.blocks[scan.cursor] = self._names.fresh("block" if self._names_rows else "rows")
        kernel = self._names.fresh(f"over_{table}")
        lines, prepare, kept = self._preparation(scan, table)
        filters = self._procedure.filters.get(scan.cursor)
        written = [self._filter(pushed, scan.cursor, table) for pushed in filters or ()]
        lines += [line for own, _ in written for line in own]
        for pushed in filters or ():
            self._given |= scans.given_by(pushed, self._literals.rt, write.blocks[scan.cursor])
        body = self._block(_varying(scan), _fed(scan))
        sparse = self._procedure.tiles.sparse
        accumulators = list_of(write.accumulator(x, sparse.get(x)) for x in scan.aggregates)
        results = [self._variable(node) for node in scan.aggregates]
        body += [write.fed(node, f"{write.known[node]}.add").text for node in scan.aggregates]
        varying = (write.known[node].text for node in scan.body.free if varies_by_draw(node))
        by_draw = list(dict.fromkeys(varying))
        options = scans.options(scan, filters or (), write.known) | {"prepare": prepare}
        if filters is not None:
            options |= {
                "once": True,
                "filters": list_of(x for _, x in written) if filters else None,
            }
        if by_draw:
            shared = None if sparse.keys() & scan.aggregates else scans.draw_axes(scan)
            options |= {"by_draw": list_of(by_draw), "draw_axes": shared}
        run = call(f"{table}.scan", kernel, accumulators, **options)
        header = call(f"def {kernel}", write.blocks[scan.cursor], *results, *kept, *by_draw)
        return [*lines, "", f"{header}:", *_indented(body), "", f"{list_of(results)} = {run}"]

    def _preparation(self, scan: Scan, table: str) -> tuple[list[str], str | None, list[str]]:
        """A function for the invariant steps: its lines, its name, and the variables it returns."""
        invariant = Body(scan.body.steps[: scan.invariant], ())
        wanted = self._uses(_varying(scan), _fed(scan))
        needed = [node for node in invariant.nodes() if node in wanted]
        body = self._block(invariant, needed * 2)
        assigned = {line.partition(" = ")[0] for line in body}
        kept = [name for node in needed if (name := self._write.known[node].text) in assigned]
        if not kept:
            return [], None, []
        name, kept = self._names.fresh(f"prepare_{table}"), list(dict.fromkeys(kept))
        header = call(f"def {name}", self._write.blocks[scan.cursor])
        return ["", f"{header}:", *_indented([*body, f"return {list_of(kept)}"])], name, kept

    def _filter(self, pushed: PushedFilter, cursor: Cursor, table: str) -> tuple[list[str], Code]:
        """The lines of a pushed-down filter's function, and the argument that stands for it."""
        write, rt, rows = self._write, self._literals.rt, self._write.blocks[cursor]
        body = self._block(Body(pushed.steps, ()), [*pushed.masks, *pushed.results])
        masks = [write.known[mask] for mask in pushed.masks] or [atom("True")]
        keep = reduce(lambda a, b: infix(a, "&", b, Binding.AND), masks)
        body.append(f"return {keep}, {list_of(write.known[node] for node in pushed.results)}")
        name = self._names.fresh(f"filter_{table}")
        return ["", f"def {name}({rows}):", *_indented(body)], scans.filter_argument(
            pushed, rt, name
        )

    def _stream(self, stream: Stream) -> list[str]:
        write, join = self._write, stream.join
        own = [node for node in stream.aggregates if node not in self._filling]
        lines = [f"{self._variable(node)} = {write.accumulator(node)}" for node in own]
        lines.append(f"for {self._variable(join)} in {write.relational(join, 'pair_blocks')}:")
        outer = self._streamed, self._filling
        self._streamed, self._filling = self._streamed | {join}, self._filling | {*own}
        lines += _indented(self._block(stream.body, stream.aggregates))
        self._streamed, self._filling = outer
        return [*lines, *(f"{write.known[x]} = {write.known[x]}.result()" for x in own)]

    def _repeat(self, repeat: Repeat) -> list[str]:
        assert isinstance(op := repeat.run.op, nodes.Run)
        states, first, following = _thirds(repeat)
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


def _is_needed(node: Node, uses: Counter[Node]) -> bool:
    """A draw is made even if an identity leaves it unused, so that later draws stay the same."""
    return node in uses or isinstance(node.op, nodes.Draw)


def _only_raises(node: Node) -> bool:
    return isinstance(node.op, nodes.Relational) and node.op.name == "require_few"


def _thirds(repeat: Repeat) -> list[tuple[Node, ...]]:
    """A loop's states, their first values, and their next."""
    arguments, count = repeat.run.arguments, len(repeat.run.arguments) // 3
    return [arguments[at * count :][:count] for at in range(3)]


def _varying(scan: Scan) -> Body:
    return Body(scan.body.steps[scan.invariant :], scan.body.free)


def _fed(scan: Scan) -> list[Node]:
    return [need for node in scan.aggregates for need in node.needs]


def _indented(lines: Iterable[str]) -> list[str]:
    return [line and f"    {line}" for line in lines]
