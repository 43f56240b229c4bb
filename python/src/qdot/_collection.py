"""Stored matrices as one collection, whose rows are numbered on from one matrix to the next."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from ._arrays import read_array
from ._download import download_labels
from ._elements import Elements
from ._errors import invalid_input, invalid_option
from ._matrix import Matrix, describe, id_of
from ._transport import Transport


@dataclass(frozen=True)
class Collection:
    matrices: Sequence[Matrix]

    @property
    def ids(self) -> list[str]:
        return [matrix.id for matrix in self.matrices]

    @property
    def rows(self) -> int:
        return sum(matrix.rows for matrix in self.matrices)

    def rows_labelled(self, transport: Transport, wanted: Sequence[str]) -> list[int]:
        """The first row with each of these labels."""
        rows: dict[str, int] = {}
        missing = set(wanted)
        for matrix, first in zip(self.matrices, accumulate((each.rows for each in self.matrices), initial=0)):
            if not (missing and matrix.labelled):
                continue
            for row, label in enumerate(download_labels(transport, matrix.id, matrix.rows, None), first):
                if label in missing:
                    missing.remove(label)
                    rows[label] = row
        if missing:
            raise invalid_input("like", "the label of a stored row", repr(min(missing, key=wanted.index)))
        return [rows[label] for label in wanted]


def read_collection(transport: Transport, matrices: object) -> Collection:
    if isinstance(matrices, Set):
        raise invalid_option("matrices", "a list, whose order numbers the rows", type(matrices))
    given = list(matrices) if isinstance(matrices, Iterable) and not isinstance(matrices, str) else [matrices]
    if not given:
        raise invalid_option("matrices", "at least one stored matrix", given)
    # What an id stands for never changes, so it is asked for once.
    known = transport.known_matrices
    for id in [id_of(matrix) for matrix in given if not isinstance(matrix, Matrix)]:
        if id not in known:
            known[id] = describe(transport, transport, id)
    return Collection([matrix if isinstance(matrix, Matrix) else known[matrix] for matrix in given])


def read_row_numbers(given: object, name: str, count: int) -> NDArray[np.int64]:
    """`count` is the number of rows that there are."""
    numbers = read_array(list(given) if isinstance(given, Set) else given, name).without_bfloat16().array
    if numbers.dtype.kind == "b":
        # These would pass for the rows 0 and 1.
        raise invalid_input(name, f"row numbers for {name}", "booleans; pass numpy.flatnonzero(mask)")
    if numbers.ndim > 1:
        raise invalid_input(name, "one list of row numbers for all queries", f"shape {numbers.shape}")
    floats = numbers.astype(np.float64).ravel()
    is_row = (floats >= 0) & (floats < count) & (floats == np.floor(floats))
    if not is_row.all():
        index = int(is_row.argmin())
        expected = f"a row number from 0 to {count - 1} for {name}[{index}]"
        raise invalid_input(name, expected, str(numbers.flat[index]), index=index)
    return floats.astype(np.int64)


@dataclass(frozen=True)
class Filter:
    """The rows that a search may choose from. With no `only`, all that are not excluded."""

    only: NDArray[np.int64] | None = None
    exclude: NDArray[np.int64] | None = None

    @staticmethod
    def read(only: object, exclude: object, count: int) -> Filter:
        return Filter(
            None if only is None else read_row_numbers(only, "only", count),
            None if exclude is None else read_row_numbers(exclude, "exclude", count),
        )

    def count_among(self, rows: int) -> int:
        excluded = np.unique([] if self.exclude is None else self.exclude)
        return rows - len(excluded) if self.only is None else len(np.setdiff1d(self.only, excluded))

    def parts(self) -> dict[str, tuple[Elements, tuple[int, ...]]]:
        named = {"only": self.only, "except": self.exclude}
        return {name: (as_sent(rows), rows.shape) for name, rows in named.items() if rows is not None}


def as_sent(rows: NDArray[np.int64]) -> Elements:
    """Row numbers in the narrowest type that holds them."""
    return Elements.of(rows, "float32" if rows.max(initial=0) <= 2**24 else "float64")
