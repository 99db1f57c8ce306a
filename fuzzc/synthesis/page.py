"""A page that sets the synthetic rows beside the noisy measurements. It costs no privacy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape
from itertools import product

import numpy as np

from fuzzc.synthesis.labels import group_labels, printable
from fuzzc.synthesis.model import Measurement
from fuzzc.synthesis.scopes import CodedRows, variables_of
from fuzzc.synthesis.synthesizer import Synthetic
from fuzzc_runtime.core.data.array_types import Array

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; margin: 2em }
p, ul { max-width: 50em }
section { display: flex; flex-wrap: wrap; gap: 1.5em 2.5em }
figure { margin: 0; max-width: 100%; overflow-x: auto }
figcaption span { color: #666; font-size: 13px }
text { font-size: 11px; fill: #444 }
rect { fill: #2a6fb0 }
.bars rect { fill: #9cc0e2 }
.bars line { stroke: #c45f00 }
.bars circle { fill: #c45f00 }
"""
_MOST_BARS, _MOST_SIDE = 130, 64
_WIDTH, _HEIGHT, _MARGIN = 400, 130, 64


def page(synthetic: Synthetic, notes: Sequence[str]) -> str:
    model = synthetic.model
    rows = CodedRows(model.levels, synthetic.codes)
    length = len(synthetic.codes[0])
    scale = max(model.total, 0) / max(length, 1)
    columns, others = list[str](), list[str]()
    for scope, measured in model.measurements.items():
        counts, variables = scale * rows.counts(scope), variables_of(scope)
        names = " × ".join(printable(synthetic.domain[column].name) for column, _ in variables)
        labels = [
            group_labels(synthetic.domain[column], model.levels.groups[column][level])
            for column, level in variables
        ]
        gap = np.abs(counts - measured.counts).mean()
        draw = _bars if len(variables) == 1 else _heat_maps
        (columns if len(variables) == 1 else others).append(
            f"<figure><figcaption><b>{escape(names)}</b><br><span>mean gap {gap:,.1f}; "
            f"noise alone gives {0.8 * measured.sigma:,.1f}</span></figcaption>"
            f"{draw(labels, measured, counts)}</figure>"
        )
    items = "".join(f"<li>{escape(printable(note))}</li>" for note in notes)
    pairs = f"""<h2>Pairs and triples</h2>
<p>Each row of a map shows how its count is shared among the columns, with darker for more.
Combinations that are not here were not measured, and follow from those that were.</p>
<section>{"".join(others)}</section>"""
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Synthetic table</title><style>{_STYLE}</style>
<h1>A synthetic table of {length:,} rows</h1>
<ul>{items}</ul>
<p>This page holds only noisy counts and synthetic rows, so it has the same guarantee. Synthetic
counts are scaled to the noisy total of {max(model.total, 0):,.0f}. Point at a bar or a cell to see
its numbers.</p>
<h2>Columns</h2>
<p>Bars are synthetic. Dots are the noisy counts, with the 95% interval of their noise.</p>
<section>{"".join(columns)}</section>
{pairs if others else ""}
</html>
"""


def _bars(labels: list[list[str]], measured: Measurement, counts: Array) -> str:
    """Of a column with too many values, the largest."""
    shown = np.sort(np.argsort(-measured.counts)[:_MOST_BARS])
    margin, step = 1.96 * measured.sigma, _WIDTH / len(shown)
    top = max(counts.max(), measured.counts.max() + margin, 1)

    def y(count: float) -> float:
        return 8 + _HEIGHT * (1 - max(count, 0) / top)

    marks = [_text(_MARGIN - 4, y(x) + 4, f"{x:,.0f}", "end") for x in (0, top)]
    for place, at in enumerate(shown):
        left, noisy = _MARGIN + place * step, measured.counts[at]
        x, peak = left + step / 2, y(counts[at])
        marks.append(
            f'<g>{_title(labels[0][at], noisy, counts[at])}<rect x="{left + step / 20:.1f}" '
            f'y="{peak:.1f}" width="{0.9 * step:.1f}" height="{y(0) - peak:.1f}"/>'
            f'<line x1="{x:.1f}" x2="{x:.1f}" y1="{y(noisy - margin):.1f}" '
            f'y2="{y(noisy + margin):.1f}"/><circle cx="{x:.1f}" cy="{y(noisy):.1f}" r="1.7"/></g>'
        )
    marks += _slanted([labels[0][at] for at in shown], _MARGIN, step, y(0))
    return _svg(_MARGIN + _WIDTH, _HEIGHT + 75, marks, "bars")


def _heat_maps(labels: list[list[str]], measured: Measurement, counts: Array) -> str:
    """The last variable runs across. Of a long side, the largest rows or columns."""
    down, across = [", ".join(x) for x in product(*labels[:-1])], labels[-1]
    noisy, synthetic = (x.reshape(len(down), -1) for x in (measured.counts, counts))
    rows, columns = (np.sort(np.argsort(-noisy.sum(1 - axis))[:_MOST_SIDE]) for axis in (0, 1))
    wide, high, left = min(24, 160 / len(columns)), min(18, 300 / len(rows)), 130
    whole = np.maximum(np.maximum(noisy, 0).sum(1), synthetic.sum(1)) + measured.sigma
    marks = [
        _text(left - 4, 20 + (y + 0.5) * high, _short(down[rows[y]], 22), "end")
        for y in range(0, len(rows), int(np.ceil(12 / high)))
    ]
    for title, values in (("noisy", noisy), ("synthetic", synthetic)):
        marks.append(_text(left, 11, title, "start"))
        for (y, row), (x, column) in product(enumerate(rows), enumerate(columns)):
            shade = 0.04 + 0.96 * max(values[row, column], 0) / whole[row]
            name = f"{down[row]}, {across[column]}"
            marks.append(
                f'<rect x="{left + x * wide:.1f}" y="{16 + y * high:.1f}" width="{wide:.1f}" '
                f'height="{high:.1f}" opacity="{shade:.2f}">'
                f"{_title(name, noisy[row, column], synthetic[row, column])}</rect>"
            )
        marks += _slanted([across[at] for at in columns], left, wide, 16 + len(rows) * high)
        left += 175
    return _svg(left - 15, 85 + len(rows) * high, marks, "maps")


def _slanted(labels: list[str], left: float, step: float, top: float) -> Iterator[str]:
    for at in range(len(labels) - 1, -1, -int(np.ceil(20 / step))):
        place = f"translate({left + (at + 0.5) * step + 3:.1f} {top + 10:.1f}) rotate(-40)"
        yield f'<g transform="{place}">{_text(0, 0, _short(labels[at], 15), "end")}</g>'


def _svg(width: float, height: float, marks: list[str], kind: str) -> str:
    return f'<svg class="{kind}" width="{width:.0f}" height="{height:.0f}">{"".join(marks)}</svg>'


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _title(label: str, noisy: float, synthetic: float) -> str:
    name = escape(_short(label, 200))
    return f"<title>{name}: noisy {noisy:,.0f}, synthetic {synthetic:,.0f}</title>"


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
