"""A search over the rows of a Dask array, as the caller drives it."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable
from functools import partial
from itertools import accumulate
from typing import Any, TypeVar, get_args

import numpy as np
from dask.array.core import Array
from distributed import Client
from numpy.typing import NDArray

from .._collection import Filter, read_row_numbers
from .._errors import Json, QdotError, invalid_input, invalid_option
from .._results import Backend, Metric, SearchResult, common_backend
from .._search import MAX_K, read_queries, require_queries_or_like
from .._shapes import rows_and_columns
from ._parts import (
    Answer,
    Part,
    Question,
    delete_held,
    merge,
    search_held,
    store_again_and_search,
    store_chunk,
)
from ._tasks import TASK_RETRIES, Workers, require_known_chunks

Key = TypeVar("Key")


class StoredRows:
    """The rows of a Dask array, held by the workers' services. `store` gives them."""

    def __init__(self, array: Array, parts: list[Part]) -> None:
        self.rows: int = array.shape[0]
        self.columns: int = array.shape[1]
        # Kept to compute a chunk again when its service is lost.
        self._array = array
        self._parts = parts

    def __repr__(self) -> str:
        return f"<qdot.dask.StoredRows of {self.rows:,} × {self.columns:,} in {len(self._parts):,} matrices>"

    def delete(self, *, client: Client | None = None) -> None:
        """Removes the matrices from the service of every worker. A later search would store them again."""
        Workers(client, retries=0).on_all(partial(delete_held, ids={part.id for part in self._parts}))

    def _search(self, workers: Workers, question: Question) -> SearchResult:
        parts = self._parts
        by_worker = _grouped(parts, lambda part: part.worker)
        answers: list[Answer] = workers.on_each(
            {at: partial(search_held, parts=held, question=question) for at, held in by_worker.items()}
        )
        searched = {part.rows for answer in answers for part in answer.parts}
        if lost := _grouped((part for part in parts if part.rows not in searched), lambda part: part.chunk):
            starts = _chunk_starts(self._array)
            work = partial(
                store_again_and_search, lost=[(starts[at], lost[at]) for at in lost], question=question
            )
            answers += workers.on_chunks(work, self._array.blocks[list(lost)])
        placed = (part for answer in answers for part in answer.parts)
        self._parts = sorted(placed, key=lambda part: part.rows.start)
        return merge([found for answer in answers for found in answer.lists], question.options)


def store(array: Array, *, client: Client | None = None, retries: int = TASK_RETRIES) -> StoredRows:
    """Stores each chunk of rows with the service of the worker that computes it.

    `client` and `retries` are as for `dot`.
    """
    require_known_chunks(array, "matrix", axes=2)
    if array.size == 0:
        raise invalid_input("matrix", "a matrix with at least one element", f"shape {array.shape}")
    whole_rows: Any = (array.chunks[0], (array.shape[1],))
    array = array.rechunk(whole_rows)
    by_chunk = Workers(client, retries).on_chunks(partial(store_chunk, starts=_chunk_starts(array)), array)
    return StoredRows(array, [part for parts in by_chunk for part in parts])


def search(
    rows: StoredRows | Array,
    queries: object = None,
    *,
    like: object = None,
    k: int = 10,
    metric: Metric = "dot",
    threshold: float | None = None,
    only: object = None,
    exclude: object = None,
    backend: Backend | None = None,
    client: Client | None = None,
    retries: int = TASK_RETRIES,
) -> SearchResult:
    """The result of `qdot.Client.search` on one service that held all of the rows, bit for bit.

    Args:
        rows: What `store` gave. A Dask array is stored first, at every call, and stays stored.
        like: Row numbers. The chunks that hold them are computed again.
    """
    if not isinstance(rows, StoredRows):
        require_known_chunks(rows, "matrix", axes=2)
    count, columns = (rows.rows, rows.columns) if isinstance(rows, StoredRows) else rows.shape
    # The merge relies on these two, so no other spelling that the service takes will do.
    if not isinstance(k, numbers.Integral) or isinstance(k, bool) or k < 1:
        raise invalid_option("k", "an integer from 1 up", k)
    if metric not in get_args(Metric):
        raise invalid_option("metric", f"one of {', '.join(get_args(Metric))}", metric)
    require_queries_or_like(queries, like)
    given = Filter.read(only, exclude, count)
    allowed = Filter(*(None if each is None else np.unique(each) for each in (given.only, given.exclude)))
    options = {"k": k, "metric": metric, "threshold": threshold, "backend": backend}
    if like is None:
        x = read_queries(queries)
        if (length := rows_and_columns(x, "x")[1]) != columns:
            detail = f"expected queries of {columns} elements, as in each row, received {length}"
            raise QdotError("length_mismatch", detail, {"vector": "x"})
    else:
        own = read_row_numbers(like, "like", count)
    stored = rows if isinstance(rows, StoredRows) else store(rows, client=client, retries=retries)
    ask = partial(stored._search, Workers(client, retries))
    if like is None:
        return ask(Question(x, allowed, options))
    vectors = stored._array[own].compute(scheduler=client)
    return _search_like(ask, own, vectors, allowed, options, min(k, allowed.count_among(count)))


def _search_like(
    ask: Callable[[Question], SearchResult],
    own: NDArray[np.int64],
    vectors: NDArray[Any],
    allowed: Filter,
    options: Json,
    length: int,
) -> SearchResult:
    """No service holds all of the rows, so they go as vectors, and each list gets a place for its own row."""
    rows, scores = np.full((len(own), length), -1, np.int64), np.full((len(own), length), np.nan)
    asked = np.flatnonzero(vectors.any(axis=1)) if options["metric"] == "cosine" else np.arange(len(own))
    if options["k"] != MAX_K or len(asked) == 0:
        k = options["k"] + (options["k"] != MAX_K)
        answers = [(asked, ask(Question(read_queries(vectors[asked]), allowed, options | {"k": k})))]
    else:
        # There is no place to spare, so each row is left out by a search of its own.
        excluded = own[:0] if allowed.exclude is None else allowed.exclude
        answers = []
        for batch in asked[:, None]:
            others = Filter(allowed.only, np.union1d(excluded, own[batch]))
            answers.append((batch, ask(Question(read_queries(vectors[batch]), others, options))))
    for batch, found in answers:
        for query, its_rows, its_scores in zip(batch, found.rows, found.scores):
            kept = np.flatnonzero(its_rows != own[query])[:length]
            rows[query, :len(kept)], scores[query, :len(kept)] = its_rows[kept], its_scores[kept]
    return SearchResult(rows, scores, common_backend(found.backend for _, found in answers))


def _chunk_starts(array: Array) -> list[int]:
    return list(accumulate(map(int, array.chunks[0]), initial=0))


def _grouped(parts: Iterable[Part], key: Callable[[Part], Key]) -> dict[Key, list[Part]]:
    groups: dict[Key, list[Part]] = {}
    for part in parts:
        groups.setdefault(key(part), []).append(part)
    return groups
