"""Whatever builds can also have its lost rows counted, and the two counts of stray keys agree."""

import pytest

from fuzzc.accuracy.losses.counting import losses
from fuzzc.accuracy.subject import Subject
from fuzzc.cli.chosen_export import loaded
from fuzzc.pipeline import lowered
from fuzzc_runtime.core.calls.export import spec_of
from tests.evidence import cases
from tests.evidence.boundary import as_arguments
from tests.evidence.layouts import check_layouts
from tests.evidence.preservation import accepted
from tests.evidence.seeds import randoms


def counted(case):
    """The number of places that lost rows."""
    if (checked := accepted(case.text)) is None:
        return 0
    (procedure,) = (compiled := lowered(checked)).procedures
    arguments = as_arguments(procedure.export.parameters, case.inputs)
    found = losses(
        Subject(procedure, spec_of(loaded(compiled, procedure)), arguments), seed=1
    ).sites
    for loss in found.values():
        assert 0 <= loss.lost <= loss.rows, case
        assert not loss.strays or loss.strays.total() == loss.lost, case
    return sum(loss.lost > 0 for loss in found.values())


@pytest.mark.parametrize("family", [cases.tangled, cases.related])
def test_generated_programs_can_be_counted(family, monkeypatch):
    check_layouts(monkeypatch)
    assert sum(counted(family(random)) for random in randoms(6)) > 0
