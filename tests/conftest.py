import gc

import pytest

pytest.register_assert_rewrite("tests.evidence.differential")


gc.set_threshold(50_000)


def pytest_collection_finish():
    """The libraries and the tests themselves are no garbage, so need not be searched again."""
    gc.freeze()


def pytest_make_parametrize_id(val, argname):
    """An archive's bytes hold the time, and every worker must name a test alike."""
    return argname if isinstance(val, bytes) else None
