"""What a worker does with its service for stored rows: store a chunk, search, and delete."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from distributed import get_worker
from numpy.typing import NDArray

from .._arrays import read_array
from .._collection import Filter
from .._elements import Elements
from .._errors import Json, QdotError, counted_from
from .._matrix import list_all, matrix_of
from .._progress import Meter
from .._results import SearchResult, common_backend
from .._search import search
from .._store import store_rows, store_split
from .._transport import Transport

# The most matrices that one search takes.
IDS_IN_A_SEARCH = 100


@dataclass(frozen=True)
class Part:
    """One stored matrix: a chunk, or a piece of one that was too large."""

    id: str
    # Its rows in the whole array.
    rows: range
    chunk: int
    # The address of the worker whose service was last seen to hold it.
    worker: str


@dataclass(frozen=True)
class Question:
    queries: Elements
    # It has row numbers in the whole array, sorted.
    allowed: Filter
    options: Json


@dataclass(frozen=True)
class Answer:
    """The best rows among `parts`, by their numbers in the whole array."""

    parts: list[Part]
    lists: list[SearchResult]


def store_chunk(transport: Transport, number: int, chunk: Any, starts: Sequence[int]) -> list[Part]:
    row = starts[number]
    if row == starts[number + 1]:
        return []
    with counted_from(element=row * chunk.shape[1], row=row):
        replies = store_split(transport, read_array(chunk, "matrix"), None)
    matrices = [matrix_of(reply, transport) for reply in replies]
    parts = []
    for matrix in matrices:
        parts.append(Part(matrix.id, range(row, row + matrix.rows), number, get_worker().address))
        row += matrix.rows
    return parts


def search_held(transport: Transport, parts: Sequence[Part], question: Question) -> Answer:
    """Searches those of the parts that this worker's service holds."""
    while True:
        try:
            return _search(transport, parts, question)
        except QdotError as error:
            if error.code not in ("matrix_not_found", "damaged_matrix"):
                raise
        listed = {matrix.id for matrix in list_all(transport, transport)}
        held = [part for part in parts if part.id in listed]
        # If the list shows nothing amiss, all are given up, which ends the loop.
        parts = held if len(held) < len(parts) else []


def store_again_and_search(
    transport: Transport,
    number: int,
    chunk: object,
    lost: Sequence[tuple[int, Sequence[Part]]],
    question: Question,
) -> Answer:
    """`lost` has the first row of each chunk, and its parts to store. In one task, none is lost again."""
    start, parts = lost[number]
    elements = read_array(chunk, "matrix")
    for part in parts:
        rows = range(part.rows.start - start, part.rows.stop - start)
        if matrix_of(store_rows(transport, elements, rows, Meter(None, 0)), transport).id != part.id:
            where = f"rows {part.rows.start} to {part.rows.stop - 1}"
            raise QdotError("shard_mismatch", f"expected {where} as they were first stored, received others")
    return _search(transport, parts, question)


def delete_held(transport: Transport, ids: Set[str]) -> None:
    for matrix in list_all(transport, transport):
        try:
            if matrix.id in ids:
                matrix.delete()
        except QdotError as error:
            # Workers that share a service race to delete.
            if error.code != "matrix_not_found":
                raise


def _search(transport: Transport, parts: Sequence[Part], question: Question) -> Answer:
    groups = [parts[at:at + IDS_IN_A_SEARCH] for at in range(0, len(parts), IDS_IN_A_SEARCH)]
    lists = [_search_group(transport, group, question) for group in groups]
    return Answer([replace(part, worker=get_worker().address) for part in parts], lists)


def _search_group(transport: Transport, parts: Sequence[Part], question: Question) -> SearchResult:
    """The parts are in the order of their rows, so the service breaks ties as for the whole array."""
    local_starts = np.cumsum([0, *(len(part.rows) for part in parts[:-1])])
    shifts = np.array([part.rows.start for part in parts]) - local_starts

    def local(chosen: NDArray[np.int64] | None) -> NDArray[np.int64] | None:
        if chosen is None:
            return None
        within = [chosen[slice(*chosen.searchsorted([part.rows.start, part.rows.stop]))] for part in parts]
        numbers: NDArray[np.int64] = np.concatenate([rows - shift for rows, shift in zip(within, shifts)])
        return numbers

    allowed = Filter(local(question.allowed.only), local(question.allowed.exclude))
    found = search(transport, [part.id for part in parts], question.queries, allowed, question.options)
    rows = found.rows + shifts[local_starts.searchsorted(found.rows, "right") - 1]
    return replace(found, rows=np.where(found.rows < 0, -1, rows))


def merge(lists: Sequence[SearchResult], options: Json) -> SearchResult:
    """Scores are correctly rounded, so sorting them gives the order of one service. NaN goes last."""
    rows = np.concatenate([found.rows for found in lists], axis=1)
    scores = np.concatenate([found.scores for found in lists], axis=1)
    best = np.lexsort((rows, scores if options["metric"] == "l2" else -scores))[:, :options["k"]]
    backend = common_backend(found.backend for found in lists)
    return SearchResult(np.take_along_axis(rows, best, 1), np.take_along_axis(scores, best, 1), backend)
