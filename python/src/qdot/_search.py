"""The best rows of stored matrices for each query."""

from __future__ import annotations

from collections.abc import Iterable, Set

import numpy as np

from ._arrays import read_array
from ._bodies import Body, npy_form
from ._elements import Elements
from ._errors import Json, QdotError, add_to_first, invalid_input, invalid_option
from ._limits import stretches, within_limits
from ._matrix import id_of
from ._progress import Meter, Progress
from ._replies import NPY_MEDIA_TYPE, search_result_of
from ._results import SearchResult, common_backend
from ._shapes import rows_and_columns
from ._transport import Transport


def read_ids(matrices: object) -> list[str]:
    if isinstance(matrices, Set):
        raise invalid_option("matrices", "a list, whose order numbers the rows", type(matrices))
    if isinstance(matrices, Iterable) and not isinstance(matrices, str):
        return [id_of(matrix) for matrix in matrices]
    return [id_of(matrices)]


def read_queries(queries: object, index: bool | None = None) -> Elements:
    """A score depends on the numbers alone, so bfloat16 may be widened for the sake of .npy."""
    return read_array(queries, "x", index).without_bfloat16()


def read_only(only: object) -> Elements | None:
    if only is None:
        return None
    numbers = read_array(list(only) if isinstance(only, Set) else only, "only").without_bfloat16()
    if numbers.array.dtype.kind == "b":
        # These would pass for the rows 0 and 1.
        raise invalid_input("only", "row numbers for only", "booleans; pass numpy.flatnonzero(mask)")
    if numbers.array.ndim > 1:
        raise invalid_input("only", "one list of row numbers for all queries", f"shape {numbers.array.shape}")
    return numbers


def search(
    transport: Transport,
    ids: list[str],
    queries: Elements,
    only: Elements | None,
    options: Json,
    progress: Progress | None,
) -> SearchResult:
    count, columns = rows_and_columns(queries, "x")
    query_bytes = columns * queries.itemsize
    meter = Meter(progress, queries.nbytes)

    def body_of(batch: range) -> Body:
        x = queries.cut(batch.start * columns, batch.stop * columns)
        return npy_form({"x": (x, (len(batch), columns)), **({"only": (only, (only.size,))} if only else {})})

    def search_batch(batch: range) -> SearchResult:
        query = {"matrices": ",".join(ids), **options}
        try:
            reply = transport.send("POST", "search", query, body_of(batch), accept=NPY_MEDIA_TYPE)
        except QdotError as error:
            _count_queries_from(batch.start, columns, error)
            raise
        meter.reach(batch.stop * query_bytes)
        return search_result_of(reply, len(batch))

    def search_all(room: int) -> list[SearchResult]:
        return [search_batch(batch) for batch in stretches(count, query_bytes, room - other_bytes)]

    other_bytes = body_of(range(0)).size
    results = within_limits(transport, other_bytes + queries.nbytes, search_all, other_bytes + query_bytes)
    meter.finish()
    return SearchResult(
        rows=np.concatenate([result.rows for result in results]),
        scores=np.concatenate([result.scores for result in results]),
        backend=common_backend(result.backend for result in results),
    )


def _count_queries_from(first: int, columns: int, error: QdotError) -> None:
    """The index of an overflow is that of a query, and any other in x is that of an element."""
    if "index" in error.place and error.place.get("vector") != "only":
        error.place["index"] += first if error.code == "overflow" else first * columns
        error.detail = add_to_first(r"(?<=query )\d+", first, error.detail)
