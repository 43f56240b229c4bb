"""Jobs on all rows of a collection, as many searches by row."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ._collection import Collection, Filter
from ._errors import Json, QdotError, invalid_option
from ._limits import room_for
from ._progress import RowProgress, counting_rows
from ._results import NeighborsResult, PairsResult, SearchResult, common_backend
from ._search import MAX_K, search
from ._transport import Transport

RowNumbers = NDArray[np.int64]
# The first rows, the second rows, and the scores.
Pairs = tuple[RowNumbers, RowNumbers, NDArray[np.float64]]

# A request has at most so many rows in its reply, and products of elements: a few seconds on a few cores.
PAGE_ENTRIES, PAGE_PRODUCTS = 2**20, 2**38
# Fewer queries would not share the reading of the rows, and more would gain nothing.
FEWEST_QUERIES, MOST_QUERIES = 64, 2048
# A row whose list comes back full is asked for again, with the next of these.
LIST_LENGTHS = 32, 512, MAX_K


class _Job:
    def __init__(self, transport: Transport, collection: Collection, options: Json) -> None:
        self._transport, self._ids, self.options = transport, collection.ids, options
        self.rows = collection.rows
        self.backends: set[str] = set()
        fitting = PAGE_PRODUCTS // (self.rows * collection.matrices[0].columns)
        self._page_rows = min(max(fitting, FEWEST_QUERIES), MOST_QUERIES)

    def pages(self, rows: RowNumbers, k: int = 1) -> Iterator[RowNumbers]:
        step = min(self._page_rows, max(1, PAGE_ENTRIES // k))
        return (rows[at:at + step] for at in range(0, len(rows), step))

    def search(self, rows: RowNumbers, allowed: Filter = Filter(), **options: object) -> SearchResult:
        try:
            found = search(self._transport, self._ids, rows, allowed, self.options | options)
        except QdotError as error:
            if error.code == "overflow":
                row = error.place["index"] = int(rows[error.place["index"]])
                error.detail = re.sub(r"query \d+", f"row {row}", error.detail)
            raise
        self.backends.add(found.backend)
        return found


def neighbors(
    transport: Transport, collection: Collection, k: int, options: Json, progress: RowProgress
) -> NeighborsResult:
    if not isinstance(k, numbers.Integral) or isinstance(k, bool) or not 1 <= k <= MAX_K:
        raise invalid_option("k", f"an integer from 1 to {MAX_K}", k)
    job = _Job(transport, collection, options)
    width = min(k, job.rows - 1)
    rows, scores = np.empty((job.rows, width), np.int64), np.empty((job.rows, width))
    with counting_rows(progress, job.rows) as reach:
        for page in job.pages(np.arange(job.rows), k):
            found = job.search(page, k=k)
            rows[page], scores[page] = found.rows[:, :width], found.scores[:, :width]
            reach(int(page[-1]) + 1)
    return NeighborsResult(rows, scores, common_backend(job.backends))


def pairs(transport: Transport, collection: Collection, options: Json, progress: RowProgress) -> PairsResult:
    if not isinstance(options["threshold"], numbers.Real) or isinstance(options["threshold"], bool):
        raise invalid_option("threshold", "a number", options["threshold"])
    job = _Job(transport, collection, options)
    # A filter gets half of a body at most.
    longest_filter = room_for(transport, 16 * min(job.rows, 2**19) + 2**12) // 16
    in_order: list[Pairs] = []
    with counting_rows(progress, job.rows) as reach:
        for page in job.pages(np.arange(job.rows)):
            first, second, scores = _joined(_pairs_of(job, page, longest_filter))
            order = np.lexsort((second, first))
            in_order.append((first[order], second[order], scores[order]))
            reach(int(page[-1]) + 1)
    return PairsResult(*_joined(in_order), common_backend(job.backends))


def _joined(parts: Iterable[Pairs]) -> Pairs:
    first, second, scores = zip(*parts)
    return np.concatenate(first), np.concatenate(second), np.concatenate(scores)


def _pairs_of(job: _Job, rows: RowNumbers, longest_filter: int) -> Iterator[Pairs]:
    """The pairs of these consecutive rows with later ones, in any order."""
    # Leaving out the earlier rows halves the job.
    later = Filter(exclude=np.arange(min(rows[0], longest_filter)))
    for k in LIST_LENGTHS:
        crowded = [rows[:0]]
        for page in job.pages(rows, k):
            found = job.search(page, later, k=k)
            is_full = (found.rows >= 0).sum(axis=1) == k
            crowded.append(page[is_full])
            yield _with_later_rows(page[~is_full], found.rows[~is_full], found.scores[~is_full])
            yield from _of_zero_rows(job, page[found.rows[:, 0] < 0])
        rows = np.concatenate(crowded)
    # No list can be cut off where it has only k rows to choose from.
    k = min(MAX_K, longest_filter)
    for page in job.pages(rows, k):
        for start in range(page[0] + 1, job.rows, k):
            found = job.search(page, Filter(only=np.arange(start, min(start + k, job.rows))), k=k)
            yield _with_later_rows(page, found.rows, found.scores)


def _with_later_rows(queries: RowNumbers, rows: RowNumbers, scores: NDArray[np.float64]) -> Pairs:
    is_later = rows > queries[:, None]
    return queries.repeat(is_later.sum(axis=1)), rows[is_later], scores[is_later]


def _of_zero_rows(job: _Job, alone: RowNumbers) -> Iterator[Pairs]:
    """A zero row's cosine is 0, which may be enough, yet its own list is empty even with no threshold."""
    is_cosine = str(job.options["metric"]).strip().lower() == "cosine"
    if not is_cosine or job.options["threshold"] > 0 or len(alone) == 0:
        return
    found = job.search(alone, Filter(only=np.array([job.rows - 1])), k=1, threshold=None)
    for row in alone[found.rows[:, 0] < 0]:
        second = np.arange(row + 1, job.rows)
        yield np.full_like(second, row), second, np.zeros(len(second))
