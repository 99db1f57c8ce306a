"""Whatever the checker makes of a mutated program, the whole compiler ends well."""

import re

from fuzzc import CompileError
from tests.evidence.seeds import sized
from tests.support import module
from tests.typing.test_limits import mutants


def test_any_text_gives_a_module_or_a_located_error():
    built = 0
    for text in mutants(sized(900, 6000), seed=1):
        try:
            built += bool(module(text).__all__)
        except CompileError as error:
            assert re.match(r"test\.fz:\d+:\d+: error: ", str(error)), text
    assert built >= 20
