"""All that trusted code calls in the rest of the runtime. The package sets these as it loads.

None of them can change a row, a draw or a charge: they word an error, show progress, or lay out a
result that has been released.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

labelled: Callable[[str, Any, Any, str], Any]
progress: Callable[[str, int], AbstractContextManager[Callable[[float], None]]]
date_problem: Callable[[str, str | None], str]
number_problem: Callable[[str], str]
