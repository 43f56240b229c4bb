"""The figures of a study and of a solver's run. Only this file needs Matplotlib."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._errors import QdotError
from ._results import DotResult
from ._solutions import Step
from ._tables import PRECISION_COLOURS, UNLABELLED

try:
    from matplotlib import pyplot
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("a plot needs Matplotlib: pip install matplotlib") from error

PANELS_IN_A_ROW = 3
MOST_PANELS = 24
# Narrower steps could not be seen, so neighbouring calls are then drawn as one.
MOST_STEPS = 1000
# Below this, each iteration gets a dot of its own.
FEW_STEPS = 40
BESIDE: Any = dict(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def plot_shares(calls_by_label: Mapping[str, Sequence[DotResult]]) -> Any:
    panels = len(calls_by_label)
    if not 0 < panels <= MOST_PANELS:
        received = f"{panels} labels" if panels else "no calls; give study.dot to the solver first"
        detail = f"expected calls under 1 to {MOST_PANELS} labels, received {received}"
        raise QdotError("invalid_input", detail)
    columns = min(panels, PANELS_IN_A_ROW)
    rows = math.ceil(panels / columns)
    figure: Any = pyplot.figure(figsize=(max(5.2, 4 * columns) + 1.4, 3.2 * rows), layout="constrained")
    used: set[str] = set()
    for number, (label, results) in enumerate(calls_by_label.items()):
        axes = figure.add_subplot(rows, columns, number + 1)
        used |= _draw_shares(axes, [result.precisions for result in results], range(1, len(results) + 1))
        axes.set_xlabel("call")
        if panels > 1 or label != UNLABELLED:
            axes.set_title(label)
        if number % columns == 0:
            axes.set_ylabel("% of pairs")
    _add_key(figure.axes[columns - 1], used)
    return figure


def plot_run(history: Sequence[Step], iterations: int, residual_bound: float, verdict: str) -> Any:
    precisions = [step.precisions for step in history if step.precisions]
    numbers = [step.iteration for step in history]
    figure: Any = pyplot.figure(figsize=(7.2, 5.4 if precisions else 3.6), layout="constrained")
    heights = [3, 2] if precisions else [1]
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    _draw_residuals(panels[0], history, iterations, residual_bound)
    panels[0].set_title(f"{verdict} ({iterations:,} iteration{'s' * (iterations != 1)})")
    if precisions:
        _add_key(panels[1], _draw_shares(panels[1], precisions, numbers))
        panels[1].set_ylabel("% of pairs")
    panels[-1].set(xlim=(min(1, iterations) - 0.5, iterations + 0.5), xlabel="iteration")
    _tick_whole_numbers(panels[-1])
    return figure


def _draw_residuals(axes: Any, history: Sequence[Step], iterations: int, bound: float) -> None:
    """The proven bound is drawn apart, since the iteration's own residual may have drifted from it."""
    numbers, residuals = [step.iteration for step in history], [step.residual for step in history]
    dots = "." if len(history) < FEW_STEPS else ""
    axes.plot(numbers, residuals, color="#0072b2", linewidth=1, marker=dots, label="as iterated")
    axes.plot([iterations], [bound], "D", color="#d55e00", clip_on=False, label="proven")
    positive = [each for each in (*residuals, bound) if each > 0]
    if len(positive) > len(residuals):
        axes.set_yscale("log")
    elif positive:
        # A logarithmic scale has no place for 0.
        axes.set_yscale("symlog", linthresh=10.0 ** max(-300, math.floor(math.log10(min(positive)))))
        axes.set_ylim(bottom=0)
        axes.locator_params(axis="y", numticks=8)
    axes.set_ylabel("residual")
    axes.grid(axis="y", linewidth=0.3)
    axes.legend(**BESIDE)


def _add_key(axes: Any, used: set[str]) -> None:
    # From the top down, as they are stacked.
    keys = [Patch(color=colour, label=name) for name, colour in PRECISION_COLOURS.items() if name in used]
    axes.legend(handles=keys[::-1], **BESIDE)


def _tick_whole_numbers(axes: Any) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _draw_shares(axes: Any, precisions: Sequence[Mapping[str, int]], numbers: Sequence[int]) -> set[str]:
    """`numbers` are those of the calls or iterations, from 1. Gives the precisions that occur."""
    counts = np.array([[each[name] for each in precisions] for name in PRECISION_COLOURS])
    starts = np.arange(0, len(numbers), math.ceil(len(numbers) / MOST_STEPS))
    counts = np.add.reduceat(counts, starts, axis=1)
    tops = 100 * counts.cumsum(axis=0) / np.maximum(1, counts.sum(axis=0))
    # Each is centred on its number, and reaches back over any that a long history has left out.
    edges = np.append(0, numbers)[np.append(starts, len(numbers))] + 0.5
    bottom = np.zeros(len(starts))
    for (name, colour), top in zip(PRECISION_COLOURS.items(), tops):
        axes.stairs(top, edges, baseline=bottom, fill=True, color=colour, linewidth=0, label=name)
        bottom = top
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, 100))
    _tick_whole_numbers(axes)
    return {name for name, count in zip(PRECISION_COLOURS, counts) if count.any()}
