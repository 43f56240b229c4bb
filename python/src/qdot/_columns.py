"""What the name and the cells of a frame's column say of it. The service has the same tests for files."""

from __future__ import annotations

import datetime
import numbers
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

ID_NAME = re.compile(r"(?i:(.*[-_. ])?(ids?|uuid))|.*[a-z]I[dD]")
NOTES_NAME = re.compile(r"(?i)(.*[-_. ])?(note|comment|remark|memo)s?")
TEXT_NAME = re.compile(r"(?i)(.*[-_. ])?(text|name|title|label|word|token|sentence|description|content)s?")
NO_NAME = re.compile(r"(?i)|unnamed: \d+")
INDEX_NAME = re.compile(r"(?i)idx|index")
COUNTER_NAME = re.compile(r"(?i)#|i|id|idx|index|no\.?|nr\.?|row")
VECTOR_NAME = re.compile(r"(?i).*embedding.*|vec(tor)?s?")

NUMBER_KINDS = ("integer", "whole", "fraction")
# pandas keeps a whole column as text once one cell of it is no number. Such a column is not one of words.
NUMBER_AS_TEXT = re.compile(r"\s*[-+−(]?[$€£]?([.,]?\d[\d.,]*([eEdD][-+]?\d+)?)\s*[%)a-zA-Z°€]{0,3}\s*")
DATE_AS_TEXT = re.compile(r"\d{1,4}\.\d\d?\.\d{2,4}")
LIST_AS_TEXT = re.compile(r"\s*[\[{(]\s*[-+]?\.?\d[^a-df-zA-DF-Z]*[\]})]\s*")


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    at: int
    series: Any

    @cached_property
    def cells(self) -> NDArray[Any]:
        return np.asarray(self.series)

    @cached_property
    def kind(self) -> str:
        """A number kind, `list`, `word`, `empty`, `other` for times and the like, or `spoilt` for a mix.

        A `whole` column has floats with no fraction, and an `opaque` one bytes or lists written as text.
        """
        cells = self.cells
        if cells.ndim > 1:
            return "list"
        if cells.dtype.kind in "biu":
            return "integer"
        if cells.dtype.kind in "mM":
            return "other"
        if cells.dtype.kind == "f":
            # The first few cells settle most columns.
            return "fraction" if _kind_of_floats(cells[:8]) == "fraction" else _kind_of_floats(cells)
        counts = Counter(map(_kind_of_cell, cells))
        del counts["empty"]
        words = counts["word"] + counts["other"]
        for kind in "list", "opaque":
            if counts[kind] >= max(1, words):
                return kind
        figures = sum(counts[kind] for kind in (*NUMBER_KINDS, "spoilt"))
        if counts["word"] >= max(1, figures) and self.has_text_name:
            return "word"
        if counts["spoilt"] or (figures and words):
            return "spoilt"
        return next((kind for kind in (*NUMBER_KINDS[::-1], "word", "other") if counts[kind]), "empty")

    def is_named(self, *patterns: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(self.name) for pattern in patterns)

    @property
    def has_text_name(self) -> bool:
        return self.is_named(TEXT_NAME, NOTES_NAME)

    @property
    def holds_ids(self) -> bool:
        """A column of fractions is data even under such a name, like the drain current Id."""
        is_read_back = re.fullmatch(r"(?i)unnamed: 0(\.\d+)?", self.name)
        if (is_read_back or self.is_named(ID_NAME)) and self.kind not in ("fraction", "list"):
            return True
        return bool(re.fullmatch(r"__index_level_\d+__", self.name))

    @property
    def may_be_index(self) -> bool:
        return self.kind == "integer" and self.is_named(INDEX_NAME)

    def labels(self) -> list[str]:
        """`cells` will not do: beside a missing value, NumPy rounds integers to floats."""
        cells = self.series.to_pylist() if hasattr(self.series, "to_pylist") else self.series.to_list()
        return ["" if is_missing(cell) else str(cell) for cell in cells]

    def counting_start(self) -> int | None:
        """0 or 1 if it counts the rows from there."""
        if self.kind != "integer" or self.cells.dtype == bool:
            return None
        cells = self.cells.tolist()
        if any(map(is_missing, cells)):
            return None
        return next((start for start in (0, 1) if cells == [*range(start, start + len(cells))]), None)


def columns_of(value: Any) -> list[Column] | None:
    """For a frame of pandas, Polars or Arrow, and None for anything else."""
    kind = type(value)
    if hasattr(kind, "iter_columns"):
        named = zip(value.columns, value.iter_columns())
    elif hasattr(kind, "itercolumns"):
        named = zip(value.column_names, value.itercolumns())
    elif hasattr(kind, "iloc") and hasattr(kind, "itertuples"):
        named = value.items()
    else:
        return None
    return [Column(_name_of(name), at, series) for at, (name, series) in enumerate(named)]


def _name_of(name: object) -> str:
    """Under several levels of names, pandas pads that of an index with empty ones."""
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)


def is_missing(cell: object) -> bool:
    if isinstance(cell, (float, np.floating)):
        return bool(cell != cell)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")


def is_list(value: object) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, (str, bytes, bytearray, memoryview))


def is_vector(cell: object) -> bool:
    return is_list(cell) or getattr(cell, "ndim", 0) > 0


def _kind_of_floats(cells: NDArray[Any]) -> str:
    filled = cells[~np.isnan(cells)]
    if cells.size and not filled.size:
        return "empty"
    return "whole" if (filled == np.floor(filled)).all() else "fraction"


def _kind_of_cell(cell: Any) -> str:
    if isinstance(cell, np.ndarray) and cell.ndim == 0:
        cell = cell[()]
    if isinstance(cell, str):
        if cell.lower() in ("true", "false"):
            return "spoilt"
        if NUMBER_AS_TEXT.fullmatch(cell) and not DATE_AS_TEXT.fullmatch(cell):
            return "spoilt"
        return "opaque" if LIST_AS_TEXT.fullmatch(cell) else "word" if cell.strip() else "empty"
    if is_missing(cell):
        return "empty"
    if is_vector(cell):
        return "empty" if len(cell) == 0 else "other" if isinstance(cell[0], (str, dict)) else "list"
    if isinstance(cell, (bytes, bytearray)):
        return "opaque"
    if isinstance(cell, (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)):
        return "other"
    if isinstance(cell, (numbers.Integral, np.bool_)):
        return "integer"
    if isinstance(cell, numbers.Number):
        return "whole" if re.fullmatch(r"-?\d+(\.0*)?", str(cell)) else "fraction"
    # Any other object may stand for a number, so its column must not be left out in silence.
    return "other" if type(cell).__name__ in ("Period", "Interval", "UUID", "dict") else "spoilt"
