"""Running `fuzzc explain` on a few lines, and the programs that several formats are tried on."""

import json
import os
import shutil
from pathlib import Path

import pytest

from tests.support import fuzzc

CLINIC = Path(__file__).with_name("clinic.fz")
ROW = "type Row = {a: real, b: int, s: str, id: int}\n"

AWKWARD_NAME = "50%_<i>&#{x}^^41$~ 東.fz"
AWKWARD = r"""# 🎉𝔸 </script><script>document.title = "taken"</script> <!-- \end{document}
type Row = {`<b>\input{x}`: real, s: str}
def größe_東京(db: bag Row) = count(filter(db, fun r => r.s == "😀 100% ^^5c $&#~ -- é Ж"))
export def λ_total(my_db: bag Row) =
  bind a <- laplace[1](my_db |> map(fun r => r.`<b>\input{x}`) |> sum[0, 1]);
  bind b <- for k in ["</script>", "\\input{x}", "<img src=x>"] do laplace[1](größe_東京(my_db));
  return {a = a, b = b}
"""

LEAK = (
    ROW
    + """def peek(rows: bag Row) = if count(rows) > 9 then 1 else 0
export def f(db: bag Row) =
  bind n <- laplace[1](count(db));
  laplace[1](peek(db))
"""
)


def chain(n, last="return x0"):
    binds = "".join(f"  bind x{i} <- laplace[0.001](count(db));\n" for i in range(n))
    return f"{ROW}export def f(db: bag Row) =\n{binds}  {last}\n"


def doubling(n):
    """Each definition uses the one before it twice, so the last unfolds to 2ⁿ draws."""
    lines = [ROW, "def f0(db: bag Row) = laplace[1e-18](count(db))\n"]
    lines += [f"def f{i + 1}(db: bag Row) = bind a <- f{i}(db); f{i}(db)\n" for i in range(n)]
    return "".join([*lines, f"export def f(db: bag Row) = f{n}(db)\n"])


def explain(folder, text, *flags, name="p.fz"):
    (folder / name).write_text(text, "utf-8")
    return fuzzc("explain", folder / name, *flags)


def document(folder, text, *flags, status=0):
    outcome = explain(folder, text, "--format", "json", *flags)
    assert outcome.status == status, outcome.err
    return json.loads(outcome.out)


def installed(program):
    """The path of a program that CI must have, and that a contributor may lack."""
    path = shutil.which(program)
    if path is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"{program} is not on PATH; .ci/run shows how to install it")
    return path
