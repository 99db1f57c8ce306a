"""Pictures of the errors. This is the one module that needs matplotlib."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from fuzzc.accuracy.measurement import Accuracy, Output, typical_and_worst
from fuzzc.accuracy.result_matrix import literal
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.schema import Sort

Panel = Callable[[Axes], None]

_MOST_PANELS, _MOST_BARS, _MOST_POINTS, _BINS = 12, 40, 2000, 60
_LARGEST = 1e300
_BLUE, _PALE, _ORANGE, _INK = "#2a6fb0", "#b9d3ea", "#d9730d", "#222222"
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",
}


def picture(title: str, const: str | None, runs: Mapping[str, Accuracy], format: str) -> bytes:
    """`runs` has one entry for each value of a swept `const`."""
    if len(runs) > 1:
        panels = list(_sweep_panels(const or "", runs))
    else:
        panels = [p for run in runs.values() for each in run.outputs for p in _panels(each)]
    shown = panels[:_MOST_PANELS]
    columns = max(1, len(shown)) if len(shown) < 3 else 2 if len(shown) <= 4 else 3
    rows = max(1, math.ceil(len(shown) / columns))
    left_out = f" The first {len(shown)} of {len(panels)} panels." if shown != panels else ""
    out = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph")  # a key in a script that the font lacks
        figure = Figure((max(6.5, 5 * columns), 3.4 * rows + 0.7), 130, layout="constrained")
        figure.suptitle(_short(title, 55 * max(1, columns)), fontsize=12)
        figure.supxlabel(f"Not private: do not publish.{left_out}", fontsize=9, color=_ORANGE)
        for at, panel in enumerate(shown):
            panel(figure.add_subplot(rows, columns, at + 1))
        figure.savefig(out, format=format)
    return out.getvalue()


def _panels(output: Output) -> Iterator[Panel]:
    if not output.entries.keys:
        spread = output.has_errors and output.outcomes[0][1] < 1 and output.present[0] == 1
        yield partial(_histogram if spread else _outcomes, output)
        return
    if output.has_errors:
        yield partial(_values, output)
        yield partial(_errors, output)
    elif not output.entries.discovered or (output.same != output.present).any():
        yield partial(_shares, output, output.same, "equal to the noise-free value")
    if (output.present < 1).any():
        yield partial(_shares, output, output.present, "chance of release")


def _histogram(output: Output, axes: Axes) -> None:
    draws = np.clip(output.draws, -_LARGEST, _LARGEST)
    truth, low, high = np.clip([output.truth, output.low, output.high], -_LARGEST, _LARGEST)[:, 0]
    padding = (high - low) / 2 or max(1.0, abs(low) / 100)
    start, stop = max(draws[0], low - padding), min(draws[-1], high + padding)
    if output.entries.sort is Sort.INT and max(abs(start), abs(stop)) < 2**50:
        step = math.ceil((stop - start + 1) / _BINS)
        edges = np.arange(math.floor(start) - 0.5, stop + step, step)
        low, high = low - 0.5, high + 0.5
        axes.locator_params("x", integer=True)
    else:
        edges = np.linspace(start, max(stop, start + padding / 10), _BINS + 1)
    shares = np.diff(np.searchsorted(draws, edges, "right"), prepend=0)[1:] / len(draws)
    shares[0] += np.mean(draws == edges[0])
    axes.axvspan(low, high, color=_PALE, alpha=0.5, linewidth=0, label="95% interval")
    axes.stairs(shares, edges, fill=True, color=_BLUE, label="releases")
    axes.axvline(truth, color=_ORANGE, linewidth=1.8, label="noise-free")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.locator_params("x", nbins=6)
    _finish(axes, output, "released value", "share of releases")


def _outcomes(output: Output, axes: Axes) -> None:
    values, shares = zip(*output.outcomes, strict=True)
    right = np.array([value == output.truths[0] for value in values])
    for chosen, colour, label in ((right, _ORANGE, "noise-free"), (~right, _BLUE, "other")):
        if chosen.any():
            widths = np.array(shares)[chosen]
            bars = axes.barh(np.flatnonzero(chosen), widths, 0.6, color=colour, label=label)
            axes.bar_label(bars, [f"{share:.1%}" for share in widths], padding=3)
    axes.set_yticks(range(len(values)), [_short(literal(value), 24) for value in values])
    axes.set(ylim=(max(len(values), 3) - 0.5, -0.5), xlim=(0, 1.15 * max(shares)))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    _finish(axes, output, "share of releases", "")


def _values(output: Output, axes: Axes) -> None:
    at = _along_keys(output, axes)
    _intervals(axes, output.low[at], output.high[at])
    _marks(axes, output.truth[at], _ORANGE, "noise-free")
    _finish(axes, output, _key_title(output, at), "released value")


def _errors(output: Output, axes: Axes) -> None:
    at = _along_keys(output, axes)
    _intervals(axes, (output.low - output.truth)[at], (output.high - output.truth)[at])
    axes.axhline(0, color=_ORANGE, linewidth=1)
    _marks(axes, output.bias[at], _INK, "bias")
    _finish(axes, output, _key_title(output, at), "release minus noise-free value")


def _shares(output: Output, shares: Array, meaning: str, axes: Axes) -> None:
    at = _along_keys(output, axes)
    if len(at) <= _MOST_BARS:
        axes.bar(np.arange(len(at)), shares[at], color=_BLUE)
    else:
        axes.stairs(shares[at], np.arange(len(at) + 1) - 0.5, fill=True, color=_BLUE)
    axes.set_ylim(0, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _finish(axes, output, _key_title(output, at), meaning)


def _along_keys(output: Output, axes: Axes) -> Array:
    """Label the horizontal axis, and return the entries that stand along it."""
    at = output.order()
    at = at[:: math.ceil(len(at) / _MOST_POINTS)]
    ticks = range(0, len(at), 1 if len(at) <= _MOST_BARS else math.ceil(len(at) / 8))
    labels = [_short(output.entries.key(at[tick]), 18) for tick in ticks]
    crowded = len(labels) * (1 + max(map(len, labels))) > 55
    axes.set_xticks(ticks, labels, rotation=90 if crowded else 0, fontsize=7 if crowded else 9)
    axes.set_xlim(-0.7, len(at) - 0.3)
    return at


def _key_title(output: Output, at: Array) -> str:
    return "key" if len(at) == output.total else f"key ({len(at):,} of {output.total:,})"


def _intervals(axes: Axes, low: Array, high: Array) -> None:
    places, low, high = np.arange(len(low)), _drawable(low), _drawable(high)
    if len(low) <= _MOST_BARS:
        width = min(12, 180 / len(low))
        axes.vlines(places, low, high, _PALE, linewidth=width, label="95% interval")
    else:
        axes.fill_between(
            places, low, high, step="mid", color=_PALE, linewidth=0, label="95% interval"
        )


def _marks(axes: Axes, values: Array, colour: str, label: str) -> None:
    size = 4 if len(values) <= _MOST_BARS else 1.5
    axes.plot(_drawable(values), "o", color=colour, markersize=size, label=label)


def _drawable(values: Array) -> Array:
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


def _sweep_panels(const: str, runs: Mapping[str, Accuracy]) -> Iterator[Panel]:
    named: dict[str, dict[str, Output]] = {}
    for value, run in runs.items():
        for output in run.outputs:
            named.setdefault(output.entries.name, {})[value] = output
    for outputs in named.values():
        first = next(iter(outputs.values()))
        alike = {value: o for value, o in outputs.items() if o.has_errors == first.has_errors}
        yield partial(_sweep, const, alike)


def _sweep(const: str, outputs: Mapping[str, Output], axes: Axes) -> None:
    first, places = next(iter(outputs.values())), _places(list(outputs))
    order = np.argsort(places)
    typical, worst = _drawable(np.array(list(map(_losses, outputs.values()))))[order].T
    if first.entries.keys:
        axes.plot(places[order], worst, "o--", color=_ORANGE, label="worst key")
    label = "median key" if first.entries.keys else None
    axes.plot(places[order], typical, "o-", color=_BLUE, label=label)
    for place, loss in zip(places[order], typical, strict=True):
        text = f"±{_plain(loss)}" if first.has_errors else f"{loss:.1%}"
        axes.annotate(text, (place, loss), (5, 5), textcoords="offset points", fontsize=8)
    if places.min() > 0 and places.max() >= 8 * places.min():
        axes.set_xscale("log")
    axes.set_xticks(places, [_short(value, 14) for value in outputs])
    axes.set_xticks([], minor=True)
    axes.margins(0.12)
    if first.has_errors and (typical > 0).all() and worst.max() >= 8 * typical.min():
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=20))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(0, 1.15 * np.nan_to_num(worst).max() or 1)
    plain = FuncFormatter(lambda number, _: _plain(number))
    axes.yaxis.set_major_formatter(plain if first.has_errors else PercentFormatter(1))
    axes.grid(color="#e4e4e4")
    _finish(axes, first, const, "95% error" if first.has_errors else "differs from noise-free")


def _places(values: Sequence[str]) -> Array:
    """Where each value stands: at its number, or else in turn."""
    try:
        return np.array([float(Fraction(text) if "/" in text else text) for text in values])
    except (ValueError, ArithmeticError):
        return np.arange(len(values), dtype=float)


def _finish(axes: Axes, output: Output, across: str, up: str) -> None:
    axes.set(xlabel=across, ylabel=up)
    labels = axes.get_legend_handles_labels()[1]
    axes.set_title(_short(output.entries.name, 45), pad=18)
    if labels:
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderpad=0, borderaxespad=0.3
        )


def _plain(number: float) -> str:
    return f"{number:,.0f}" if 1000 <= abs(number) < 1e9 else f"{number:.3g}"


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _losses(output: Output) -> Array:
    found = output.loss[typical_and_worst(output)]
    return found if len(found) else np.full(2, np.nan)
