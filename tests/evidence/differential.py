"""Running one program in the interpreter and as a generated module, and comparing the two."""

from random import Random

import numpy as np

from fuzzc.ir.shapes import TableShape, VectorShape
from fuzzc.pipeline import module_of
from tests.evidence import boundary
from tests.evidence.reference.interpreter import run
from tests.evidence.reference.values import ShakenWorld, World
from tests.evidence.scripts import scripted

_SHAKES = 60


def interpreted(export, inputs, world):
    return run(export.body, export.result, boundary.as_values(export.parameters, inputs), world)


class Subject:
    """The last export of a compiled program, in both forms."""

    def __init__(self, compiled):
        self.export = compiled.checked.exports[-1]
        self.function = getattr(module_of(compiled.procedures, "program"), self.export.name)

    def generated(self, inputs, script):
        arguments = boundary.as_arguments(self.export.parameters, inputs)
        return boundary.entry(self.export.result, boundary.call(self.function, arguments, script))

    def compare(self, inputs):
        """Fail unless the two agree. False means that the language allows several results."""
        return self._settles(inputs, self.generated(inputs, scripted))

    def batch(self, inputs, varied, size):
        """`varied` gives some parameters a list of values, and the batch axis to lie along."""
        arguments = boundary.as_arguments(self.export.parameters, inputs)
        shapes = {x.name: x.shape for x in self.export.parameters}
        for name, (values, axis) in self._own(varied).items():
            assert not isinstance(shapes[name], TableShape)
            keys = (len(shapes[name].keys),) if isinstance(shapes[name], VectorShape) else ()
            lengths = (len(values), *[1] * (-1 - axis), *keys)
            arguments[name] = boundary.as_arrays(shapes[name], values).reshape(lengths)
        return boundary.call(self.function, arguments, scripted, size)

    def compare_batch(self, inputs, varied, size):
        result, varied = self.batch(inputs, varied, size), self._own(varied)
        spans = [(len(values), *[1] * (-1 - axis)) for values, axis in varied.values()]
        batch = np.broadcast_shapes(() if size is None else size, *spans)
        assert all(array.shape[: len(batch)] == batch for array in _arrays(result))
        settled = {}
        for lane in np.ndindex(batch):
            own = {name: values[lane[axis]] for name, (values, axis) in varied.items()}
            found = boundary.entry(self.export.result, result, lane)
            if (outcome := repr((own, found))) not in settled:
                settled[outcome] = self._settles(inputs | own, found)
        return all(settled.values())

    def _own(self, varied):
        return {x.name: varied[x.name] for x in self.export.parameters if x.name in varied}

    def _settles(self, inputs, found):
        expected = interpreted(self.export, inputs, World(scripted))
        if boundary.agree(expected, found):
            return True
        random = Random(0)
        others = (
            interpreted(self.export, inputs, ShakenWorld(scripted, random)) for _ in range(_SHAKES)
        )
        if all(boundary.agree(expected, other) for other in others):
            raise AssertionError(f"the interpreter gives {expected}, but the module gives {found}")
        return False


def _arrays(result):
    if isinstance(result, dict):
        result = tuple(part for name, part in result.items() if name != "key")
    if isinstance(result, tuple):
        return [array for part in result for array in _arrays(part)]
    return [result] if isinstance(result, np.ndarray) else []
