"""Faults made by machine in the untrusted checker and lowering, and what the build makes of them.

Each mutant changes one operator, comparison or constant. A forked process puts it into the code in
memory, and builds programs that run its line. Wherever that gives another module than before, the
module is run to see whether its guarantee still holds. Run this with `make mutants`.
"""

import argparse
import ast
import gc
import multiprocessing
import resource
import sys
import threading
from collections import Counter, defaultdict
from pathlib import Path
from random import Random
from types import CodeType, FunctionType
from typing import NamedTuple

from fuzzc import CompileError
from fuzzc.codegen.module import module_text
from tests.accounting.accounts import program
from tests.accounting.test_output_laws import PAIRS
from tests.evidence import cases, preservation
from tests.evidence.preservation import Violation
from tests.evidence.small_programs import SMALL
from tests.evidence.witnesses import Generated, Neighbours
from tests.support import ROOT, compiled

FOLDERS = "fuzzc/typing", "fuzzc/lowering"
GENERATED, BUILT, JUDGED = 40, {"small": 16, "account": 2, "generated": 8}, 5
"""Programs of each family in the corpus; those built for one mutant; and those that are run."""
SECONDS, BYTES = 20, 8 << 30

OUTCOMES = (
    "gets through",
    "refused: by the verifier",
    "refused: by the checker or the lowering",
    "refused: the compiler crashes or does not end",
    "not judged",
    "true: another module, which keeps its guarantee",
    "true: the same modules",
)
"""A mutant has the first of these that any of its programs has."""
THROUGH, VERIFIER, CHECKER, CRASH, UNKNOWN, KEPT, SAME = OUTCOMES

_SWAPS = [
    (ast.Add, ast.Sub),
    (ast.Mult, ast.Div),
    (ast.BitOr, ast.BitAnd),
    (ast.And, ast.Or),
    (ast.Lt, ast.LtE),
    (ast.Gt, ast.GtE),
    (ast.Lt, ast.Gt),
    (ast.Eq, ast.NotEq),
    (ast.Is, ast.IsNot),
    (ast.In, ast.NotIn),
]
_WORDS = [("min", "max"), ("any", "all"), ("ZERO", "ONE"), ("ONE", "INFINITY"), ("add", "multiply")]
_OPERATIONS = [("lt", "le"), ("gt", "ge"), ("eq", "ne"), ("and", "or"), ("left", "right")]


def _others(pairs, one):
    return [b for pair in pairs for a, b in (pair, pair[::-1]) if a == one]


def _changes(node):
    """Each as a field of the node, and the value to give it."""
    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op):
            return [("op", other()) for other in _others(_SWAPS, type(op))]
        case ast.Compare(ops=[op, *rest]):
            return [("ops", [other(), *rest]) for other in _others(_SWAPS, type(op))]
        case ast.UnaryOp(op=ast.Not() | ast.USub()):
            return [("operand", ast.UnaryOp(node.op, node.operand))]
        case ast.Constant(bool(value)):
            return [("value", not value)]
        case ast.Constant(int(value) | float(value)):
            return [("value", value + 1), ("value", value - 1)]
        case ast.Constant(str(value)):
            return [("value", other) for other in _others(_OPERATIONS, value)]
        case ast.Name(name, ast.Load()):
            return [("id", other) for other in _others(_WORDS, name)]
    return []


def _sites(node):
    """Messages, annotations and patterns compute nothing."""
    if not isinstance(node, ast.JoinedStr | ast.Raise | ast.Assert | ast.arg | ast.pattern):
        yield node
        for name, value in ast.iter_fields(node):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST) and name not in ("annotation", "returns"):
                    yield from _sites(child)


class Mutant(NamedTuple):
    path: str
    line: int
    site: int
    change: int

    def code(self):
        """The file's code as it is, its code with the change, and the change in words."""
        tree = ast.parse(Path(self.path).read_text("utf-8"))
        right = compile(tree, self.path, "exec")
        node = list(_sites(tree))[self.site]
        before = ast.unparse(node)
        setattr(node, *_changes(node)[self.change])
        wrong = compile(ast.fix_missing_locations(tree), self.path, "exec")
        place = f"{Path(self.path).relative_to(ROOT)}:{self.line}"
        return right, wrong, f"{place}: {before[:60]} -> {ast.unparse(node)[:60]}"


def _paired(right, wrong):
    yield right, wrong
    inner = ([x for x in code.co_consts if isinstance(x, CodeType)] for code in (right, wrong))
    for pair in zip(*inner, strict=False):
        yield from _paired(*pair)


def corpus():
    yield from (Neighbours(x.text, x.before, x.after) for x in SMALL.values())
    for x in PAIRS.values():
        yield Neighbours(program(x.body, f"x: {x.parameter}"), x.before, x.after)
    for random in map(Random, range(GENERATED)):
        made = cases.tangled(random), cases.related(random), cases.correlated(random)[0]
        for case in (*made, preservation.noisy_case(random, 1), cases.general(random)):
            if not (case.style.sampling and "sample" in case.text):
                yield Generated(case)


def _family(witness):
    if isinstance(witness, Generated):
        return "generated"
    return "account" if "account[" in witness.text else "small"


def _built(build):
    """All that a build says: its module, with the guarantee, and the privacy units."""
    return module_text(build.procedures), [dict(x.units) for x in build.verified]


class Campaign:
    def __init__(self, folders):
        self._roots = tuple(str(ROOT / folder) for folder in folders)
        self._usual, self._running = {}, defaultdict(list)
        for witness in corpus():
            self._trace(witness)
        functions = [x for x in gc.get_objects() if isinstance(x, FunctionType)]
        self._functions = [x for x in functions if x.__code__.co_filename.startswith(self._roots)]
        self._caches = [
            x
            for name, module in sys.modules.items()
            if name.startswith(("fuzzc.typing", "fuzzc.lowering")) and "library" not in name
            for x in vars(module).values()
            if hasattr(x, "cache_clear") and x.__module__ == name
        ]
        gc.freeze()

    def _trace(self, witness):
        lines = set()

        def note(frame, event, _):
            if frame.f_code.co_filename.startswith(self._roots):
                lines.add((frame.f_code.co_filename, frame.f_lineno))
                return note
            return None

        threading.settrace(note)
        try:
            self._usual[witness] = _built(compiled(witness.text))
        except CompileError:
            self._usual[witness] = None  # It tries to leak, and a mutant may let it.
        finally:
            threading.settrace(None)
        for line in lines:
            self._running[line].append(witness)

    def mutants(self):
        for path in sorted({path for path, _ in self._running}):
            for site, node in enumerate(_sites(ast.parse(Path(path).read_text("utf-8")))):
                if (changes := _changes(node)) and (path, node.lineno) in self._running:
                    yield from (Mutant(path, node.lineno, site, at) for at in range(len(changes)))

    def outcome(self, mutant):
        """What becomes of the mutant, and of which program."""
        context = multiprocessing.get_context("fork")
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=self._try, args=(mutant, sender.send))
        child.start()
        sender.close()
        found, pending = [(SAME, "")], None
        try:
            while True:
                *outcome, final = receiver.recv()
                found, pending = ([*found, outcome], None) if final else (found, outcome)
        except EOFError:
            child.join()
        return min([*found, *[pending] * bool(pending)], key=lambda x: OUTCOMES.index(x[0]))

    def _try(self, mutant, send):
        """Before each step, it sends what the outcome will be if the process ends there."""
        resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
        resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
        wrong = dict(_paired(*mutant.code()[:2]))
        usual = {x: x.__code__ for x in self._functions if x.__code__.co_filename == mutant.path}
        for function, code in usual.items():
            function.__code__ = wrong.get(code, code)
        for each in self._caches:
            each.cache_clear()
        changed = []
        for witness in self._chosen(mutant):
            send((CRASH, witness.text, False))
            outcome = self._build(witness, changed)
            send((outcome, witness.text, True))
        for function, code in usual.items():
            function.__code__ = code
        for witness, build in changed[:JUDGED]:
            send((UNKNOWN, witness.text, False))
            try:
                witness.judge(build)
                send((KEPT, witness.text, True))
            except Exception as error:
                outcome = THROUGH if isinstance(error, Violation) else UNKNOWN
                send((outcome, f"{witness.text}\n{error!r}", True))

    def _chosen(self, mutant):
        running, random = self._running[mutant.path, mutant.line], Random(repr(mutant[1:]))
        for family, most in BUILT.items():
            own = [x for x in running if _family(x) == family]
            yield from random.sample(own, min(most, len(own)))

    def _build(self, witness, changed):
        try:
            build = compiled(witness.text)
            if _built(build) != self._usual[witness]:
                changed.append((witness, build))
        except CompileError as error:
            if error.diagnostic.code in ("unverified", "private-value-escapes"):
                return VERIFIER
            return CHECKER if self._usual[witness] else SAME
        except Exception:
            return CRASH
        return SAME


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", default=FOLDERS, help="or files, to mutate")
    parser.add_argument("--count", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    campaign, counts = Campaign(options.folders), Counter()
    every = list(campaign.mutants())
    for mutant in Random(options.seed).sample(every, min(options.count, len(every))):
        outcome, text = campaign.outcome(mutant)
        counts[outcome] += 1
        print(f"{outcome}; {mutant.code()[2]}", flush=True)
        if outcome in (THROUGH, UNKNOWN):
            print(text, flush=True)
    print(f"\nOf {len(every)} possible mutants:")
    print(*(f"{counts[outcome]:6} {outcome}" for outcome in OUTCOMES), sep="\n")
    return bool(counts[THROUGH])


if __name__ == "__main__":
    sys.exit(main())
