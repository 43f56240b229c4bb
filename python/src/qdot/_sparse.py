"""A matrix of scipy.sparse, as the .npz that `save_npz` would write, made with no copy of its arrays.

The service sorts the entries and adds up repeats, exactly. SciPy would round them, and do so in place.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ._arrays import read_array
from ._bodies import Part, npz_file
from ._elements import Elements
from ._errors import QdotError, invalid_input

# The formats that the service reads, with the members that say where their entries lie.
PLACES = {
    "csr": ("indptr", "indices"),
    "csc": ("indptr", "indices"),
    "bsr": ("indptr", "indices"),
    "coo": ("row", "col"),
    "dia": ("offsets",),
}


def is_sparse(value: object) -> bool:
    return hasattr(type(value), "tocsr")


def sparse_file(matrix: Any) -> list[Part]:
    shape = tuple(matrix.shape)
    if len(shape) > 2:
        detail = f"expected one or two axes for matrix, received shape {shape}"
        raise QdotError("shape_mismatch", detail, {"vector": "matrix"})
    if 0 in shape:
        raise invalid_input("matrix", "a matrix with at least one element", f"shape {shape}")
    # The arrays of the package `sparse` share SciPy's names, but may stand on another value than 0.
    if getattr(matrix, "format", None) not in PLACES or hasattr(matrix, "fill_value"):
        matrix = matrix.tocoo() if hasattr(matrix, "tocoo") and len(shape) == 1 else matrix.tocsr()
    members = {name: getattr(matrix, name) for name in ("data", *PLACES[matrix.format])}
    if "indptr" in members:
        # There may be spare room after the last entry.
        members |= {name: members[name][: members["indptr"][-1]] for name in ("data", "indices")}
    data = _values(members.pop("data"))
    places = {name: _indices(each) for name, each in members.items()}
    layout = {"shape": _indices((1, *shape)[-2:]), "format": Elements.of(np.array(matrix.format, "S3"), "S3")}
    return npz_file({**layout, **places, "data": data})


def _values(data: Any) -> Elements:
    """As in a file, float32 stays, booleans add up to true, and all else is float64."""
    try:
        array = read_array(data, "matrix.data").without_bfloat16().array
    except QdotError as error:
        raise QdotError(error.code, error.detail, {"vector": "matrix"}) from None
    return Elements.of(array, array.dtype.name if array.dtype.name in ("float32", "bool") else "float64")


def _indices(given: Any) -> Elements:
    """Four bytes each, unless one would then wrap round and pass for another."""
    array = np.asarray(given)
    fits = -(2**31) <= array.min(initial=0) and array.max(initial=0) < 2**31
    return Elements.of(array, "int32" if fits else "int64")
