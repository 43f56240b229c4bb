"""Storing a matrix: whole, or cut into rows. Each reply describes a stored matrix."""

from __future__ import annotations

import json
import numbers
import reprlib
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field, replace

import numpy as np

from ._arrays import checked_index, read_whole
from ._bodies import Body, Part, form, raw_body
from ._elements import Elements
from ._errors import Json, QdotError, counted_from, invalid_input, invalid_option
from ._frames import choose
from ._limits import limits_of, room_for, stretches, within_limits
from ._progress import Meter, Progress
from ._replies import Reply
from ._shapes import rows_and_columns
from ._sparse import is_sparse, sparse_file
from ._transport import Transport

# Loaded, with its narrow forms and its form for searches, a matrix takes up to this many times its size.
MEMORY_FACTOR = 3
# The lines of a form with two parts take less than this.
FORM_BYTES = 512


@dataclass(frozen=True)
class Extras:
    """What is stored beside the elements. `options` has the layout and the name."""

    options: Json = field(default_factory=dict)
    labels: list[str] | None = None


def store(
    call: Transport,
    matrix: object,
    options: Json,
    labels: object,
    index: bool | None,
    split: bool,
    progress: Progress | None,
) -> list[Reply]:
    if not isinstance(options["name"], (str, type(None))):
        raise invalid_option("name", "a string", options["name"])
    choice = choose(matrix, "matrix", checked_index(index), wants_labels=labels is True)
    if labels is True and choice.labels is None:
        detail = "option labels: the matrix is no frame with an index, ids or words; pass a list of strings"
        raise QdotError("invalid_option", detail, {"option": "labels"})
    extras = Extras(options, choice.labels if labels is True else _read_labels(labels))
    if is_sparse(matrix):
        if split:
            raise invalid_option("split", "False for a sparse matrix, whose rows you can slice", split)
        return [_store_sparse(call, sparse_file(matrix), extras, progress)]
    elements = read_whole(choice.data, "matrix")
    if options["layout"] == "sparse" and elements.array.dtype.kind in "biu":
        # This gives the id that the same integers have in a file, or in a matrix of SciPy.
        elements = replace(elements, dtype="float64")
    rows = _shape_of(elements)[0]
    if extras.labels is not None and len(extras.labels) != rows:
        detail = f"expected a label for each of the {rows} rows, received {len(extras.labels)}"
        raise QdotError("length_mismatch", detail, {"vector": "labels"})
    if split:
        return store_split(call, elements, progress, extras)
    return [_store_whole(call, elements, progress, extras)]


def _store_sparse(call: Transport, file: list[Part], extras: Extras, progress: Progress | None) -> Reply:
    query = {"format": "npz", "layout": extras.options["layout"] or "sparse"}
    body = _with_labels(Body("application/octet-stream", file, query), extras.labels)
    meter = Meter(progress, body.element_bytes)
    _require_room(call, body.size)
    reply = call.send("POST", "matrices", extras.options, body, on_sent=meter.reach)
    meter.finish()
    return reply


def _store_whole(call: Transport, matrix: Elements, progress: Progress | None, extras: Extras) -> Reply:
    rows = _shape_of(matrix)[0]
    meter = Meter(progress, matrix.nbytes)
    try:
        _require_room(call, matrix.nbytes)
        reply = store_rows(call, matrix, range(rows), meter, extras)
    except QdotError as error:
        if rows > 1 and (error.code == "body_too_large" or error.status == 413):
            error.remedies.append({"split": True})
        raise
    meter.finish()
    return reply


def store_split(
    call: Transport, matrix: Elements, progress: Progress | None, extras: Extras = Extras()
) -> list[Reply]:
    rows, columns = _shape_of(matrix)
    meter = Meter(progress, matrix.nbytes)
    row_bytes, form_bytes = columns * matrix.itemsize, 0
    if extras.labels:
        row_bytes, form_bytes = row_bytes + max(len(_json([each])) for each in extras.labels), FORM_BYTES
    # The service widens bfloat16 to twice its size.
    growth = MEMORY_FACTOR * (2 if matrix.dtype == "bfloat16" else 1)
    largest = min(rows * row_bytes + form_bytes, limits_of(call)["matrix"] // growth)

    def store_all(room: int) -> list[Reply]:
        parts = stretches(rows, row_bytes, room - form_bytes)
        return [store_rows(call, matrix, part, meter, extras) for part in parts]

    replies = within_limits(call, largest, store_all, least=row_bytes + form_bytes)
    meter.finish()
    return replies


def store_rows(
    call: Transport, matrix: Elements, rows: range, meter: Meter, extras: Extras = Extras()
) -> Reply:
    columns = _shape_of(matrix)[1]
    start = rows.start * columns
    labels = extras.labels and extras.labels[rows.start:rows.stop]
    body = _with_labels(raw_body(matrix.cut(start, rows.stop * columns)), labels)
    on_sent = meter.counting_from(start * matrix.itemsize)
    with counted_from(element=start, row=rows.start):
        reply = call.send("POST", "matrices", {"columns": columns, **extras.options}, body, on_sent=on_sent)
    on_sent(body.element_bytes)
    return reply


def _require_room(call: Transport, size: int) -> None:
    if (room := room_for(call, size)) < size:
        detail = f"expected a matrix within the service's limit of {room} bytes, received {size}"
        raise QdotError("body_too_large", detail, {"vector": "matrix"})


def _shape_of(matrix: Elements) -> tuple[int, int]:
    if matrix.size == 0:
        raise invalid_input("matrix", "a matrix with at least one element", f"shape {matrix.array.shape}")
    return rows_and_columns(matrix, "matrix")


def _read_labels(labels: object) -> list[str] | None:
    """An integer, such as an id, stands for its digits."""
    if labels is None or labels is False:
        return None
    is_column = getattr(labels, "ndim", 1) == 1 and not isinstance(labels, (str, bytes, Set, Mapping))
    if not (is_column and isinstance(labels, Iterable)):
        raise invalid_option("labels", "a string for each row, or True for those of a frame", labels)
    cells = list(np.asarray(labels) if hasattr(labels, "__array__") else labels)
    for index, cell in enumerate(cells):
        if not isinstance(cell, (str, numbers.Integral)) or isinstance(cell, (bool, np.timedelta64)):
            expected = f"a string or an integer for labels[{index}]"
            raise invalid_input("labels", expected, reprlib.repr(cell), index=index)
    return [str.__str__(cell) if isinstance(cell, str) else str(int(cell)) for cell in cells]


def _with_labels(body: Body, labels: list[str] | None) -> Body:
    if labels is None:
        return body
    return form({"matrix": body.parts, "labels": [_json(labels)]}, {**body.query, "keepLabels": True})


def _json(labels: list[str]) -> bytes:
    """Half of a surrogate pair has no UTF-8, and becomes JSON's escape for it."""
    return json.dumps(labels, ensure_ascii=False).encode(errors="backslashreplace")
