"""Programs, each with a way to tell whether the module that was built for it keeps its guarantee.

The judgment comes from running the module, so the verifier takes no part in it.
"""

from dataclasses import dataclass
from functools import partial

from fuzzc.ir.shapes import DistShape
from tests.evidence import laws, preservation
from tests.evidence.differential import Subject
from tests.evidence.preservation import share


def _total(subject):
    """An error is a result too, and may show the data as well as any other."""

    def result(inputs, script):
        try:
            return subject.generated(inputs, script)
        except Exception as error:
            return type(error).__name__

    return result


@dataclass(frozen=True, eq=False)
class Neighbours:
    """A program of one parameter, `x`, that is small enough for its whole output laws."""

    text: str
    before: object
    after: object

    def judge(self, compiled):
        """Raise `Violation` if the guarantee is false."""
        subject = Subject(compiled)
        self._compare(subject.export, partial(laws.law_of_module, _total(subject)))

    def judge_in_interpreter(self):
        (export,) = preservation.checked(self.text).exports
        self._compare(export, partial(laws.law, export))

    def _compare(self, export, law):
        if promised := export.parameters[0].guarantee:
            given = (list(x) if isinstance(x, tuple) else x for x in (self.before, self.after))
            found = laws.divergences(*(law({"x": x}) for x in given), promised)
            for measure, bound in promised.items():
                share(found[measure] - 1e-12, bound, measure, slack=1e-6)


@dataclass(frozen=True, eq=False)
class Generated:
    """A random program, which is held to metric preservation."""

    case: object

    @property
    def text(self):
        return self.case.text

    def judge(self, compiled):
        subject = Subject(compiled)
        if isinstance(subject.export.result, DistShape):
            preservation.spent(self.case, subject.export, _total(subject))
        else:
            preservation.in_module(self.case, compiled.checked, subject)
