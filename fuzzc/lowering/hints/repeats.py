"""Which passes should keep their rows, because another pass will want them."""

from fuzzc.ir.nodes import Column, Node, Path
from fuzzc.ir.steps import Body, Scan, scans_by_table


def repeated(setup: Body, release: Body) -> set[tuple[Node, ...]]:
    """The aggregates of those scans.

    The runtime notices by itself when a pass over a `bag` comes round again, a pass too late.
    """
    in_setup = {x.aggregates for x in setup.steps if isinstance(x, Scan)}
    inner = (x for body in (setup, release) for x in body.steps if not isinstance(x, Node))
    found = {x.aggregates for step in inner for x in step.body.nested() if isinstance(x, Scan)}
    for table, scans in scans_by_table(setup, release).items():
        later: set[frozenset[Path]] = set()
        for scan in reversed(scans):
            own = _columns(scan)
            if table.has_people:
                again = len(scans) > 1 or scan.aggregates not in in_setup
            else:
                again = any(paths and paths <= own for paths in later)
            found |= {scan.aggregates} if again else set()
            later.add(own)
    return found


def _columns(scan: Scan) -> frozenset[Path]:
    read = (node.op for node in scan.body.nodes())
    return frozenset(op.path for op in read if isinstance(op, Column) and op.cursor == scan.cursor)
