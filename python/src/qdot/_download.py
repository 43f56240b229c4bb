"""Reading a stored matrix back."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import read_array
from ._errors import invalid_option
from ._replies import Reply, array_of, field_of, reading, unexpected
from ._transport import Transport

# Their numbers go in the URL, of which proxies take 8 KiB.
ROWS_IN_A_REQUEST = 700


def read_rows(rows: object, count: int) -> list[int] | None:
    if rows is None:
        return None
    expected = f"a list of row numbers from 0 to {count - 1}"
    array = read_array(rows, "rows").without_bfloat16().array
    if array.ndim != 1 or array.dtype.kind == "b":
        raise invalid_option("rows", expected, rows)
    numbers = array.astype(np.float64)
    is_row = (numbers >= 0) & (numbers < count) & (numbers == np.floor(numbers))
    if not is_row.all():
        raise invalid_option("rows", expected, array[is_row.argmin()].item())
    return [int(number) for number in numbers]


def download_dense(
    call: Transport, id: str, shape: tuple[int, int], dtype: str, rows: list[int] | None
) -> NDArray[Any]:
    replies = _replies(call, f"matrices/{id}/data", shape[0], rows)
    blocks = [array_of(reply, (count, shape[1]), dtype) for reply, count in replies]
    return blocks[0] if len(blocks) == 1 else np.concatenate([np.empty((0, shape[1]), dtype), *blocks])


def download_sparse(
    call: Transport, id: str, shape: tuple[int, int], dtype: str, rows: list[int] | None
) -> Any:
    lengths, indices, data = [np.zeros(1, np.int32)], [np.empty(0, np.int32)], [np.empty(0, dtype)]
    for reply, count in _replies(call, f"matrices/{id}/data", shape[0], rows):
        try:
            with reading(reply), np.load(io.BytesIO(reply.content), allow_pickle=False) as file:
                lengths.append(np.diff(file["indptr"]).reshape(count))
                indices.append(file["indices"])
                data.append(file["data"])
        except zipfile.BadZipFile as error:
            raise unexpected(reply) from error
    indptr = np.concatenate(lengths).cumsum(dtype=np.int32 if sum(map(len, data)) < 2**31 else np.int64)
    arrays = dict(data=_joined(data), indices=_joined(indices), indptr=indptr)
    shape = (len(indptr) - 1, shape[1])
    try:
        from scipy import sparse
    except ImportError:
        return SimpleNamespace(shape=shape, **arrays)
    return sparse.csr_array(tuple(arrays.values()), shape=shape)


def download_labels(call: Transport, id: str, count: int, rows: list[int] | None) -> list[str]:
    labels: list[str] = []
    for reply, size in _replies(call, f"matrices/{id}/labels", count, rows):
        batch = field_of(reply, "labels")
        if not isinstance(batch, list) or len(batch) != size:
            raise unexpected(reply)
        labels += batch
    return labels


def _joined(pieces: list[NDArray[Any]]) -> NDArray[Any]:
    """The first piece is empty, and gives the dtype where there is no other."""
    return pieces[1] if len(pieces) == 2 else np.concatenate(pieces)


def _replies(call: Transport, route: str, count: int, rows: list[int] | None) -> Iterator[tuple[Reply, int]]:
    """Each with the number of rows that it should hold."""
    if rows is None:
        yield call.send("GET", route, accept="*/*"), count
        return
    for start in range(0, len(rows), ROWS_IN_A_REQUEST):
        batch = rows[start:start + ROWS_IN_A_REQUEST]
        yield call.send("GET", route, {"rows": ",".join(map(str, batch))}, accept="*/*"), len(batch)
