"""The best rows of stored matrices for each query."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ._arrays import read_array
from ._bodies import Body, npy_form
from ._collection import Collection, Filter, as_sent, read_row_numbers
from ._elements import Elements
from ._errors import Json, QdotError, add_to_first, invalid_input
from ._limits import room_for, stretches
from ._progress import Meter, Progress
from ._replies import NPY_MEDIA_TYPE, labelled_result_of, search_result_of
from ._results import SearchResult, common_backend
from ._shapes import rows_and_columns
from ._transport import Transport

# The service's default for k, and its limit.
DEFAULT_K, MAX_K = 10, 10_000


def read_queries(queries: object, index: bool | None = None) -> Elements:
    """A score depends on the numbers alone, so bfloat16 may be widened for the sake of .npy."""
    return read_array(queries, "x", index).without_bfloat16()


def require_queries_or_like(queries: object, like: object) -> None:
    if (queries is None) == (like is None):
        raise invalid_input("x", "either queries or like", "neither" if like is None else "both")


def read_like(transport: Transport, collection: Collection, like: object) -> NDArray[np.int64]:
    given = list(like) if isinstance(like, Iterable) and not isinstance(like, str) else [like]
    if given and all(isinstance(each, str) for each in given):
        return np.array(collection.rows_labelled(transport, given))
    return read_row_numbers(given, "like", collection.rows)


def search_collection(
    transport: Transport,
    collection: Collection,
    queries: Elements | NDArray[np.int64],
    allowed: Filter,
    options: Json,
    progress: Progress | None,
) -> SearchResult:
    """As `search`, with the labels if there are any."""
    count_allowed = None
    if any(matrix.labelled for matrix in collection.matrices):
        count_allowed = partial(allowed.count_among, collection.rows)
    return search(transport, collection.ids, queries, allowed, options, progress, count_allowed)


def search(
    transport: Transport,
    ids: list[str],
    queries: Elements | NDArray[np.int64],
    allowed: Filter,
    options: Json,
    progress: Progress | None = None,
    count_allowed: Callable[[], int] | None = None,
) -> SearchResult:
    """Queries that are integers name stored rows.

    `count_allowed` asks for labels. Only JSON has them, and it does not tell how far to pad a short list.
    """
    query: Json = {"matrices": ",".join(ids), **options}
    if isinstance(queries, Elements):
        vectors, (count, columns) = queries, rows_and_columns(queries, "x")
    else:
        vectors, count, columns, query["byRow"] = as_sent(queries), len(queries), 1, True
    query_bytes = columns * vectors.itemsize
    meter, filter_parts = Meter(progress, vectors.nbytes), allowed.parts()

    def body_of(batch: range) -> Body:
        x = vectors.cut(batch.start * columns, batch.stop * columns)
        return npy_form({"x": (x, (len(batch), columns)), **filter_parts})

    def search_batch(batch: range) -> SearchResult:
        accept = "application/json" if count_allowed else NPY_MEDIA_TYPE
        try:
            reply = transport.send("POST", "search", query, body_of(batch), accept=accept)
        except QdotError as error:
            _count_queries_from(batch.start, columns, error)
            raise
        meter.reach(batch.stop * query_bytes)
        if not count_allowed:
            return search_result_of(reply, len(batch))
        return labelled_result_of(reply, len(batch), min(int(options["k"] or DEFAULT_K), count_allowed()))

    other_bytes = body_of(range(0)).size
    room = room_for(transport, other_bytes + vectors.nbytes) - other_bytes
    step = len(stretches(count, query_bytes, room)[0])
    results: list[SearchResult] = []
    done = 0
    while done < count or not results:
        batch = range(done, min(done + step, count))
        try:
            results.append(search_batch(batch))
            done = batch.stop
        except QdotError as error:
            # The reply may be what is too large, or a proxy may have a limit of its own.
            if error.status != 413 or len(batch) <= 1:
                raise
            step = len(batch) // 2
    meter.finish()
    found = SearchResult(
        rows=np.concatenate([result.rows for result in results]),
        scores=np.concatenate([result.scores for result in results]),
        backend=common_backend(result.backend for result in results),
    )
    if not count_allowed:
        return found
    return replace(found, labels=[labels for result in results for labels in result.labels or []])


def _count_queries_from(first: int, columns: int, error: QdotError) -> None:
    """The index of an overflow is that of a query, and any other is that of an element of x."""
    if "index" in error.place:
        error.place["index"] += first if error.code == "overflow" else first * columns
        error.detail = add_to_first(r"(?<=query )\d+", first, error.detail)
