"""What the solvers give."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import QdotError
from ._results import WithArrays
from ._tables import Rows, percent


@dataclass(frozen=True)
class Step:
    """One iteration. `residual` is the norm of its own residual, which may drift from the true one."""

    iteration: int
    residual: float
    precisions: dict[str, int] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class _Run(WithArrays):
    x: NDArray[np.float64]
    converged: bool
    stop: str
    iterations: int
    residual_bound: float
    error_bound: float | None
    backend: str
    precisions: dict[str, int] | None
    history: tuple[Step, ...] | None = field(repr=False)

    def plot(self) -> Any:
        """A Matplotlib figure of the residual by iteration, above the precisions. It needs `qdot[plot]`."""
        if self.history is None:
            detail = "expected a result with a history to plot, received one made with history=False"
            raise QdotError("invalid_input", detail)
        from ._plot import plot_run

        return plot_run(self.history, self.iterations, self.residual_bound, self._verdict())

    def _verdict(self) -> str:
        return "converged" if self.converged else f"NOT converged: {self.stop}"

    def _rows(self) -> Rows:
        return [
            ["stop", self._verdict(), ""],
            ["iterations", f"{self.iterations:,}", ""],
            ["residual bound", repr(self.residual_bound), ""],
            *([["error bound", repr(self.error_bound), ""]] if self.error_bound is not None else []),
            *self._notes(),
            *_counted("pairs", self.precisions),
        ]

    def _notes(self) -> Rows:
        return []


@dataclass(frozen=True, eq=False, repr=False)
class SolveResult(_Run):
    """The exact ‖b − A·x‖₂ is at most `residual_bound`, always.

    Attributes:
        x: The solution, or the last iterate.
        converged: True only if `residual_bound` proves the target.
        stop: "converged", "iterations", "time", "stalled" or "breakdown".
        error_bound: With `verify=True`, no element of x is further than this from the exact solution.
            None where there is no proof, and `unproven` then says why.
        precisions: Where the dot products were approximate, their pairs at each precision.
        entries: With `matrix_tolerance`, the matrix's entries at each precision.
        history: Each iteration, or past 10,000 an even choice of them.
    """

    unproven: str | None
    entries: dict[str, int] | None

    def _notes(self) -> Rows:
        unproven = [["error bound", "unproven", ""]] if self.unproven else []
        return [*unproven, *_counted("entries", self.entries)]


@dataclass(frozen=True, eq=False, repr=False)
class EigenvalueResult(_Run):
    """The exact ‖A·x − value·x‖₂ / ‖x‖₂ is at most `residual_bound`. The other fields are as for a solve.

    Attributes:
        error_bound: If A is exactly symmetric, an eigenvalue lies this near to `value`, though nothing
            proves that it is the greatest. Otherwise None.
    """

    value: float

    def __float__(self) -> float:
        return self.value

    def _rows(self) -> Rows:
        return [["value", repr(self.value), ""], *super()._rows()]


def _counted(heading: str, counts: dict[str, int] | None) -> Rows:
    if counts is None:
        return []
    total = sum(counts.values())
    lines = ([name, f"{count:,}", percent(count / max(1, total))] for name, count in counts.items())
    return [[heading, f"{total:,}", ""], *lines]
