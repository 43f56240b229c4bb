"""What the calls give. They print every digit, since a rounded value could lie outside its bound."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ._tables import Rows, html_table, percent, text_table, verdict

Selection = Literal["budget", "paper", "exact"]
Backend = Literal["auto", "cpu", "cuda"]
Layout = Literal["dense", "sparse"]
Metric = Literal["dot", "cosine", "l2"]

# A longer table shows only its two ends.
MOST_ROWS_SHOWN = 10


class Tabular:
    """Shows as a table in `print` and in a notebook."""

    def _rows(self) -> Rows:
        raise NotImplementedError

    def __str__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())


@dataclass(frozen=True)
class Bin:
    """The pairs whose products lie in [2**exponent, 2**(exponent + 2)). Only `paper` gives a `score`."""

    exponent: int
    count: int
    precision: str
    error_bound: float
    score: int | None = None


@dataclass(frozen=True)
class DotResult(Tabular):
    """x·y lies within `error_bound` of `value`, always.

    Attributes:
        tolerance_met: Whether the bound proves the tolerance.
        n: The number of pairs.
        rounds: How many plans were summed.
        precisions: The pairs that were `zero`, `perforated`, `half`, `single`, `double` and `quad`.
        bins: The non-empty bins, highest first. None with `bins=False` or `selection="exact"`.
        exact_value: With `verify=True`, x·y correctly rounded.
        error: With `verify=True`, the true error of `value`, rounded up.
    """

    value: float
    error_bound: float
    tolerance_met: bool
    n: int
    selection: str
    backend: str
    rounds: int
    precisions: dict[str, int]
    bins: tuple[Bin, ...] | None = field(default=None, repr=False)
    exact_value: float | None = None
    error: float | None = None

    def __float__(self) -> float:
        return self.value

    def _rows(self) -> Rows:
        numbers = dict(value=self.value, bound=self.error_bound, exact=self.exact_value, error=self.error)
        pairs = max(1, self.n)
        return [
            *([name, repr(number), ""] for name, number in numbers.items() if number is not None),
            ["tolerance", verdict(self.tolerance_met), ""],
            ["pairs", f"{self.n:,}", ""],
            *([name, f"{count:,}", percent(count / pairs)] for name, count in self.precisions.items()),
        ]


@dataclass(frozen=True, eq=False, repr=False)
class WithArrays(Tabular):
    """A dataclass's own `==` fails on arrays, and its `repr` shows eight digits of them."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(_are_equal(value, vars(other)[name]) for name, value in vars(self).items())

    def __repr__(self) -> str:
        with np.printoptions(floatmode="unique", threshold=MOST_ROWS_SHOWN):
            listed = ", ".join(f"{each.name}={vars(self)[each.name]!r}" for each in fields(self) if each.repr)
        return f"{type(self).__name__}({listed})"


@dataclass(frozen=True, eq=False, repr=False)
class DotsResult(WithArrays):
    """A value and a bound for each row. `tolerance_met` says that every bound proves the tolerance."""

    values: NDArray[np.float64]
    error_bounds: NDArray[np.float64]
    tolerance_met: bool
    backend: str

    def _rows(self) -> Rows:
        def line(row: int) -> list[str]:
            return [str(row), repr(float(self.values[row])), repr(float(self.error_bounds[row]))]

        lines = [["...", "", ""] if row is None else line(row) for row in _shown(len(self.values))]
        return [["row", "value", "bound"], *lines, ["tolerance", "", verdict(self.tolerance_met)]]


@dataclass(frozen=True, eq=False, repr=False)
class MatrixDotResult(DotsResult):
    """`rows_by_bits` counts the rows by the widest form that was read: 16, 32 or 64 bits."""

    rows_by_bits: dict[int, int]


@dataclass(frozen=True, eq=False, repr=False)
class ResidualResult(WithArrays):
    """`values` is b − A·x, correctly rounded. The 2-norm of the exact residual is at most `norm_bound`."""

    values: NDArray[np.float64]
    norm_bound: float
    backend: str

    def _rows(self) -> Rows:
        rows = _shown(len(self.values))
        lines = [["...", ""] if row is None else [str(row), repr(float(self.values[row]))] for row in rows]
        return [["row", "value"], *lines, ["norm bound", repr(self.norm_bound)]]


@dataclass(frozen=True, eq=False, repr=False)
class SearchResult(WithArrays):
    """`rows[q]` has the best rows for query q, best first, and `scores[q]` their correctly rounded scores.

    Row −1 and NaN pad a short list. Where any of the matrices has labels, `labels[q]` has those of `rows[q]`,
    with None for a row that has none.
    """

    rows: NDArray[np.int64]
    scores: NDArray[np.float64]
    backend: str
    labels: list[list[str | None]] | None = field(default=None, repr=False)

    def _rows(self) -> Rows:
        return _table_of_lists(self.rows, self.scores, self.labels)


@dataclass(frozen=True, eq=False, repr=False)
class NeighborsResult(WithArrays):
    """`rows[i]` has the best other rows for row i, and `scores[i]` their scores, as in a `SearchResult`."""

    rows: NDArray[np.int64]
    scores: NDArray[np.float64]
    backend: str

    def to_sparse(self) -> Any:
        """The graph as a square `scipy.sparse.csr_array` of the scores. A score of 0 is an entry too."""
        from scipy.sparse import csr_array

        is_row = self.rows >= 0
        starts = np.concatenate([[0], is_row.sum(axis=1).cumsum()])
        return csr_array((self.scores[is_row], self.rows[is_row], starts), shape=(len(self.rows),) * 2)

    def _rows(self) -> Rows:
        return _table_of_lists(self.rows, self.scores, None)


@dataclass(frozen=True, eq=False, repr=False)
class PairsResult(WithArrays):
    """Rows `first[i]` < `second[i]` have the score `scores[i]`. They are in order of first, then second."""

    first: NDArray[np.int64]
    second: NDArray[np.int64]
    scores: NDArray[np.float64]
    backend: str

    def _rows(self) -> Rows:
        def line(pair: int) -> list[str]:
            return [str(self.first[pair]), str(self.second[pair]), repr(float(self.scores[pair]))]

        lines = [["...", "", ""] if pair is None else line(pair) for pair in _shown(len(self.scores))]
        return [["first", "second", "score"], *lines]


def _table_of_lists(
    rows: NDArray[np.int64], scores: NDArray[np.float64], labels: list[list[str | None]] | None
) -> Rows:
    places = np.flatnonzero(rows >= 0)
    names = ["query", "rank", "row", "score", *(["label"] if labels else [])]

    def line(entry: int) -> list[str]:
        query, rank = divmod(int(places[entry]), rows.shape[1])
        # `repr` escapes what a terminal would obey.
        label = [repr(labels[query][rank])] if labels else []
        return [str(query), str(rank), str(rows[query, rank]), repr(float(scores[query, rank])), *label]

    gap = ["...", *[""] * (len(names) - 1)]
    return [names, *(gap if entry is None else line(entry) for entry in _shown(len(places)))]


def _are_equal(a: Any, b: Any) -> bool:
    return np.array_equal(a, b, equal_nan=True) if isinstance(a, np.ndarray) else bool(a == b)


def _shown(count: int) -> list[int | None]:
    """The numbers of the lines to show, with None for a gap."""
    if count <= MOST_ROWS_SHOWN:
        return [*range(count)]
    half = MOST_ROWS_SHOWN // 2
    return [*range(half), None, *range(count - half, count)]


def common_backend(backends: Iterable[str]) -> str:
    """As for shards, a result in several parts is from `cuda` only if every part is."""
    return "cuda" if set(backends) == {"cuda"} else "cpu"
