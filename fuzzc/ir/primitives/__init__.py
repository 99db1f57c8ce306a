"""The lowering of each primitive of the core, by name."""

from fuzzc.ir.primitives import composition, groups, noise, numbers, people, tables, vectors
from fuzzc.ir.primitives.calls import Lowering

LOWERINGS: dict[str, Lowering] = {
    **numbers.LOWERINGS,
    **vectors.LOWERINGS,
    **tables.LOWERINGS,
    **people.LOWERINGS,
    **groups.LOWERINGS,
    **noise.LOWERINGS,
    **composition.LOWERINGS,
}
