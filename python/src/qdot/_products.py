"""Correctly rounded products of a stored matrix, in the shapes of `numpy.matmul`."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ._arrays import read_array
from ._bodies import raw_body
from ._elements import Elements
from ._errors import QdotError, add_to_first
from ._limits import stretches, within_limits
from ._replies import NPY_MEDIA_TYPE, array_of
from ._transport import Transport

REPLY_ITEM_BYTES = 8


def multiply(transport: Transport, id: str, shape: tuple[int, int], given: object) -> NDArray[np.float64]:
    """`given` is a vector, a matrix with one in each column, or a stack of such matrices."""
    rows, columns = shape
    x = read_array(given, "x")
    has_columns = x.array.ndim > 1
    by_rows = np.swapaxes(x.array, -1, -2) if has_columns else x.array
    if by_rows.shape[-1:] != (columns,):
        expected = f"shape ({columns},) or ({columns}, k) for x, as the matrix has shape {shape}"
        raise QdotError("length_mismatch", f"expected {expected}, received {x.array.shape}", {"vector": "x"})
    vectors = Elements.of(by_rows, x.dtype)
    count = vectors.size // columns
    # The reply counts against the service's limits too.
    bytes_each = max(columns * x.itemsize, rows * REPLY_ITEM_BYTES)
    values, query = np.empty((count, rows)), {"columns": columns}

    def multiply_all(room: int) -> None:
        for batch in stretches(count, bytes_each, room):
            body = raw_body(vectors.cut(batch.start * columns, batch.stop * columns))
            try:
                reply = transport.send("POST", f"matrices/{id}/dots", query, body, accept=NPY_MEDIA_TYPE)
            except QdotError as error:
                error.detail = add_to_first(r"(?<=for vector )\d+", batch.start, error.detail)
                raise
            values[batch.start:batch.stop] = array_of(reply, (len(batch), rows))

    try:
        if count == 1:
            multiply_all(bytes_each)
        elif count > 1:
            within_limits(transport, count * bytes_each, multiply_all, least=bytes_each)
    except QdotError as error:
        if error.code == "non_finite_input" and has_columns:
            _refuse_non_finite(x, error.status)
        raise
    values = values.reshape(*by_rows.shape[:-1], rows)
    return np.swapaxes(values, -1, -2) if has_columns else values


def _refuse_non_finite(x: Elements, status: int | None) -> None:
    """The service counts the elements as they were sent, by columns and in batches."""
    array = x.without_bfloat16().array.astype(np.float64)
    for index in np.flatnonzero(~np.isfinite(array))[:1].tolist():
        place = "".join(f"[{at}]" for at in np.unravel_index(index, array.shape))
        detail = f"x{place} is {array.flat[index]}; expected a finite number"
        raise QdotError("non_finite_input", detail, {"vector": "x", "index": index}, status=status) from None
