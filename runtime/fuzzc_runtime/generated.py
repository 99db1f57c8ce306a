"""Everything that a generated module may call, and nothing that people should.

Modules built by any release must keep running. So names here are only ever added, and each
addition raises `INTERFACE`. `assumptions.md` says what the verifier assumes of each.
"""

from fractions import Fraction
from importlib import import_module as _import_module

from fuzzc_runtime.core import old_names as _old
from fuzzc_runtime.core.calls.export import export
from fuzzc_runtime.core.data.schema import (
    Discovered,
    Owned,
    People,
    Record,
    Sort,
    Sum,
    Table,
    Tuple,
    Vector,
)
from fuzzc_runtime.core.data.static_keys import Keys
from fuzzc_runtime.core.data.text import text
from fuzzc_runtime.core.exact.axes import (
    Along,
    argmax,
    argmin,
    cumsum,
    gather,
    spread,
    stack,
    take,
    total,
    transpose,
)
from fuzzc_runtime.core.exact.entrywise import (
    absolute,
    ceil,
    clip,
    exp,
    floor,
    floor_divide,
    log,
    maximum,
    minimum,
    nearest,
    power,
    remainder,
    sigmoid,
    sqrt,
    to_real,
    where,
)
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.exact.tiles import Tiles, from_tiles
from fuzzc_runtime.core.functions.calendar import (
    add_days,
    add_days_to_datetime,
    date,
    datetime,
    day,
    days_between,
    hour,
    iso_week,
    minute,
    month,
    quarter,
    second,
    seconds_between,
    to_date,
    to_datetime,
    weekday,
    year,
)
from fuzzc_runtime.core.functions.matrices import eigen
from fuzzc_runtime.core.keys.choosing import select_kept
from fuzzc_runtime.core.keys.compound import Cross, Zip
from fuzzc_runtime.core.keys.discovery import (
    KeyCounts,
    discover,
    discover_counts,
    discover_counts_gaussian,
)
from fuzzc_runtime.core.keys.dynamic import distinct_keys
from fuzzc_runtime.core.noise.coins import keeps as coin
from fuzzc_runtime.core.passes.distinct_rows import distinct_rows
from fuzzc_runtime.core.passes.people.pushed_filters import PushedFilter
from fuzzc_runtime.core.people.ordered_windows import lag, lead, row_number, running_sum
from fuzzc_runtime.core.people.row_keys import canonical, digest
from fuzzc_runtime.core.people.windows import (
    bound,
    bound_keys,
    of_partition,
    partition_by,
    partition_count,
    ranks,
    representatives,
    top_k,
)
from fuzzc_runtime.core.rows.collecting import Collect
from fuzzc_runtime.core.rows.distinct import Distinct
from fuzzc_runtime.core.rows.extremes import Greatest, Least
from fuzzc_runtime.core.rows.float_sums import (
    FloatSum,
    FloatSumL1,
    FloatSumL2,
    FloatTotal,
    IntTotal,
)
from fuzzc_runtime.core.rows.join_indices import concatenated
from fuzzc_runtime.core.rows.matching import KeyIndex, pair_blocks, pairs, require_few
from fuzzc_runtime.core.rows.samples import kept_rows, sampled_rows
from fuzzc_runtime.core.rows.splitting import split_text
from fuzzc_runtime.core.sums.accumulators import Count, IntSum, RealSum, SumL1, SumL2
from fuzzc_runtime.core.sums.clipping import norm_l1, norm_l2
from fuzzc_runtime.core.sums.sparse_counts import SparseCount

INTERFACE = 4

REAL, INT, BOOL, STR = Sort.REAL, Sort.INT, Sort.BOOL, Sort.STR
DATE, DATETIME = Sort.DATE, Sort.DATETIME
UNIT, NEVER = Sort.UNIT, Sort.NEVER

ALL_ROWS = True
"""The mask that keeps every row."""

exact = Exact.of
steps = range
"""A module may export a definition called `range`, so it uses no built-in by name."""

discover = _old.with_old_keywords(discover)
distinct_keys = _old.with_old_keywords(distinct_keys)
globals().update(_old.NAMES)

_WITH_ARROW = {
    **dict.fromkeys(("lower", "upper", "trim", "length", "slice_text", "concat"), "strings"),
    **dict.fromkeys(("contains", "starts_with", "ends_with", "replace", "matches"), "searching"),
    **dict.fromkeys(("to_str", "date_to_str", "datetime_to_str"), "conversions"),
    **dict.fromkeys(("parse_int", "parse_real", "parse_datetime"), "conversions"),
    **dict.fromkeys(("can_parse_int", "can_parse_real", "can_parse_datetime"), "conversions"),
}
"""Names that are imported when first used, each with its module in `functions`."""


def __getattr__(name: str) -> object:
    if name not in _WITH_ARROW:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"fuzzc_runtime.core.functions.{_WITH_ARROW[name]}"), name)


def require_interface(version: int) -> None:
    if version > INTERFACE:
        raise ImportError(
            f"this module needs version {version} of the fuzzc runtime's interface, and the "
            f"installed one has version {INTERFACE}: upgrade fuzzc-compiler, or build it again"
        )
