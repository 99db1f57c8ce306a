"""A result's shape as the runtime sees it, so that the compiler needs no walk of its own."""

from fuzzc.ir import shapes
from fuzzc_runtime.core.data import schema
from fuzzc_runtime.core.data.result_tree import Part
from fuzzc_runtime.core.data.static_keys import Keys


def result_tree(shape: shapes.Shape) -> Part:
    """The parts of a result. Positions stand in for each vector's keys."""
    return Part(_schema(shape))


def _schema(shape: shapes.Shape) -> schema.Schema:
    match shape:
        case shapes.Sort():
            return schema.Sort[shape.name]
        case shapes.TupleShape(parts):
            return schema.Tuple([_schema(part) for part in parts])
        case shapes.RecordShape(fields):
            return schema.Record({name: _schema(part) for name, part in fields})
        case shapes.SumShape(left, right):
            return schema.Sum(_schema(left), _schema(right))
        case shapes.VectorShape(keys, item):
            return schema.Vector(Keys(range(len(keys))), _schema(item))
        case shapes.DiscoveredShape(key, item):
            keyed = _schema(key)
            assert isinstance(keyed, schema.Sort | schema.Tuple | schema.Record)
            return schema.Discovered(keyed, _schema(item))
    raise AssertionError(f"an export cannot give {shape}")
