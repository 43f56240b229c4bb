"""How little precision a solver needs: a dot product that keeps a record of its calls."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, Context, Decimal
from typing import Any

import numpy as np

from ._columns import is_list
from ._errors import invalid_option, warn
from ._results import DotResult, Tabular
from ._tables import UNLABELLED, Rows, percent

# The width of one operand at each precision. The service's planner counts the same, but for zeros.
OPERAND_BITS = {"zero": 0, "perforated": 0, "half": 16, "single": 32, "double": 64, "quad": 128}


@dataclass(frozen=True)
class StudySummary(Tabular):
    """The totals of a study.

    Attributes:
        calls: The number of dot products.
        pairs: The number of pairs in all of them.
        shares: The part of the pairs, from 0 to 1, that took each precision.
        mean_operand_bits: Over all pairs, with 16 for half, 32 for single, 64 for double, 128 for quad,
            and 0 for a pair that is zero or perforated.
        worst_bound: The largest `error_bound`.
        worst_relative_bound: The largest `error_bound / abs(value)`.
        tolerance_missed: The number of calls whose bound did not prove the tolerance.
        by_label: The same totals for each label, in order of first use. Empty if no call had one.
    """

    calls: int
    pairs: int
    shares: dict[str, float]
    mean_operand_bits: float
    worst_bound: float
    worst_relative_bound: float
    tolerance_missed: int
    by_label: dict[str, StudySummary] = field(default_factory=dict)

    def _rows(self) -> Rows:
        summaries = [*self.by_label.values(), self]

        def line(heading: str, cell: Callable[[StudySummary], str]) -> list[str]:
            return [heading, *map(cell, summaries)]

        return [
            ["", *self.by_label, "all"],
            line("calls", lambda each: f"{each.calls:,}"),
            line("pairs", lambda each: f"{each.pairs:,}"),
            *([name, *(percent(each.shares[name]) for each in summaries)] for name in self.shares),
            line("mean operand bits", lambda each: f"{each.mean_operand_bits:.1f}"),
            line("worst bound", lambda each: _rounded_up(each.worst_bound)),
            line("worst bound / |value|", lambda each: _rounded_up(each.worst_relative_bound)),
            line("tolerance missed", lambda each: f"{each.tolerance_missed:,}"),
        ]


class Study:
    """Give `study.dot` to a solver in place of `numpy.dot`. `Client.study` makes one.

    Attributes:
        calls: The label and the result of each call, in the order that they ended.
    """

    def __init__(self, dot: Callable[[object, object], DotResult]) -> None:
        self._dot = dot
        self.calls: list[tuple[str | None, DotResult]] = []

    def __repr__(self) -> str:
        return f"<qdot.Study of {len(self.calls):,} calls>"

    def dot(self, x: object, y: object, label: str | None = None) -> float:
        """The value of x·y. A label, such as "r·r", keeps one kind of product apart from the others.

        Arrays are flattened, as by `numpy.vdot`, with a warning where `numpy.dot` would not do that.
        """
        # The third argument of numpy.dot is an array to write to.
        if label is not None and not isinstance(label, str):
            raise invalid_option("label", "a string", label)
        result = self._dot(x, y)
        _warn_if_matrices(x, y)
        self.calls.append((label, result))
        return result.value

    def summary(self) -> StudySummary:
        """The totals so far, which print as a table."""
        calls = list(self.calls)
        total = _summarize([result for _, result in calls])
        if all(label is None for label, _ in calls):
            return total
        return replace(total, by_label={label: _summarize(each) for label, each in _by_label(calls).items()})

    def plot(self) -> Any:
        """A Matplotlib figure of the shares by call, with a panel for each label. It needs `qdot[plot]`."""
        from ._plot import plot_shares

        return plot_shares(_by_label(list(self.calls)))


def _warn_if_matrices(x: object, y: object) -> None:
    """A row before a vector or a column, or a vector before a column, is one sum in `numpy.dot` too."""
    x_shape, y_shape = _shape_of(x), _shape_of(y)
    if math.prod(x_shape[:-1]) > 1 or (len(y_shape) > 1 and math.prod(y_shape) > y_shape[-2]):
        warn(
            f"study.dot flattened arrays of shapes {x_shape} and {y_shape} into one sum, where numpy.dot "
            "takes them for matrices; use @ for a matrix product, or ravel() if the sum is meant"
        )


def _shape_of(array: Any) -> tuple[int, ...]:
    """NumPy cannot read every tensor, nor a list of them."""
    if is_list(array):
        return (len(array), *_shape_of(array[0])) if array else (0,)
    return tuple(np.shape(array))


def _by_label(calls: Sequence[tuple[str | None, DotResult]]) -> dict[str, list[DotResult]]:
    groups: dict[str, list[DotResult]] = {}
    for label, result in calls:
        groups.setdefault(UNLABELLED if label is None else label, []).append(result)
    return groups


def _summarize(results: Sequence[DotResult]) -> StudySummary:
    pairs = sum(result.n for result in results)
    shares = {name: sum(each.precisions[name] for each in results) / max(1, pairs) for name in OPERAND_BITS}
    return StudySummary(
        calls=len(results),
        pairs=pairs,
        shares=shares,
        mean_operand_bits=sum(OPERAND_BITS[name] * share for name, share in shares.items()),
        worst_bound=max((result.error_bound for result in results), default=0.0),
        worst_relative_bound=max(map(_relative_bound, results), default=0.0),
        tolerance_missed=sum(not result.tolerance_met for result in results),
    )


def _relative_bound(result: DotResult) -> float:
    if result.error_bound == 0:
        return 0.0
    # One step up covers the rounding of the division.
    return math.nextafter(result.error_bound / abs(result.value), math.inf) if result.value else math.inf


def _rounded_up(bound: float) -> str:
    """Three digits that are still a bound."""
    if bound in (0, math.inf):
        return f"{bound:g}"
    digits, _, exponent = f"{Context(prec=3, rounding=ROUND_CEILING).plus(Decimal(bound)):.2e}".partition("e")
    return f"{digits}e{int(exponent):+03}"
