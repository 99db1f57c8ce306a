"""The lowering of each primitive of the core, by name."""

from fuzzc.lowering.primitives import (
    composition,
    dates_and_text,
    distinct,
    found,
    groups,
    inner_bags,
    joins,
    membership,
    noise,
    numbers,
    order,
    people,
    samples,
    tables,
    vectors,
)
from fuzzc.lowering.primitives.calls import Lowering

LOWERINGS: dict[str, Lowering] = {
    **numbers.LOWERINGS,
    **dates_and_text.LOWERINGS,
    **membership.LOWERINGS,
    **vectors.LOWERINGS,
    **tables.LOWERINGS,
    **people.LOWERINGS,
    **order.LOWERINGS,
    **samples.LOWERINGS,
    **joins.LOWERINGS,
    **inner_bags.LOWERINGS,
    **distinct.LOWERINGS,
    **found.LOWERINGS,
    **groups.LOWERINGS,
    **noise.LOWERINGS,
    **composition.LOWERINGS,
}
