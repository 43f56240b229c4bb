"""From whatever the caller passes to `Elements`, with no number changed on the way.

`numpy.asarray` alone would drop a mask, and round a large integer that stands beside a float.
"""

from __future__ import annotations

import numbers
import re
import reprlib
import sys
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._columns import columns_of, is_list, is_vector
from ._elements import Elements, blocks_of
from ._errors import QdotError, invalid_input, invalid_option
from ._frames import choose

# Below this, float64 holds every integer.
SAFE_INTEGERS = 2.0**53
# As in the service, a type takes the narrowest dtype that holds all its values. These are by size in bytes.
FLOAT_DTYPES = {2: "float16", 4: "float32"}
INTEGER_DTYPES = {1: "float16", 2: "float32"}
# The one-byte types of ml_dtypes and PyTorch.
TINY_TYPE = re.compile(r"float[468]_e\dm\d[a-z0-9]*|u?int[124]")


def read_array(value: object, name: str, index: bool | None = None) -> Elements:
    """`index` is for a frame, as the option of that name is for a file."""
    return read_whole(choose(value, name, checked_index(index)).data, name)


def checked_index(index: object) -> bool | None:
    if index is None or isinstance(index, (bool, np.bool_)):
        return None if index is None else bool(index)
    raise invalid_option("index", "True or False", index)


def read_whole(value: object, name: str) -> Elements:
    if _is_masked(value):
        raise invalid_input(name, f"no mask on {name}", "a masked array; call filled() on it")
    if isinstance(value, np.ndarray):
        return _read_ndarray(np.asarray(value), name)
    torch = sys.modules.get("torch")
    if torch and isinstance(value, torch.Tensor):
        return _read_tensor(value, torch, name)
    if is_list(value):
        value = _with_plain_arrays(value, name)
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise _unreadable(value, name, error) from error
    if array.dtype == np.float64 and (np.abs(array) >= SAFE_INTEGERS).any():
        array = _unrounded(value, array)
    return _read_ndarray(array, name)


def _is_masked(value: object) -> bool:
    """Astropy and PyTorch have masked arrays of their own. The `mask` of pandas is a mere method."""
    return hasattr(value, "mask" if isinstance(value, np.ndarray) else "get_mask")


def _with_plain_arrays(items: Any, name: str) -> object:
    """A nested list in which every array has been read, so that none hides a mask or a foreign type."""
    if all(issubclass(kind, (numbers.Number, np.generic, str)) for kind in set(map(type, items))):
        return items

    def plain(item: object) -> object:
        if is_list(item):
            return _with_plain_arrays(item, name)
        if not hasattr(item, "__array__") or isinstance(item, np.generic):
            return item
        try:
            return read_array(item, name).without_bfloat16().array
        except QdotError as error:
            raise QdotError(error.code, f"in an item of {name}, {error.detail}", {"vector": name}) from None

    return [plain(item) for item in items]


def _unrounded(value: Any, array: NDArray[Any]) -> NDArray[Any]:
    """The elements as they were before NumPy gave them all one type."""
    if is_list(value):
        return np.asarray(value, dtype=object)
    if columns := columns_of(value):
        return np.stack([column.cells.astype(object) for column in columns], axis=1)
    return array


def _read_tensor(tensor: Any, torch: Any, name: str) -> Elements:
    type_name = str(tensor.dtype).rpartition(".")[2]
    try:
        plain = tensor.detach().cpu().resolve_conj().resolve_neg()
        if type_name == "bfloat16":
            return Elements.of(plain.view(torch.int16).numpy().view(np.uint16), "bfloat16")
        if TINY_TYPE.fullmatch(type_name):
            plain = plain.to(getattr(torch, _dtype_for_tiny(type_name)))
        return _read_ndarray(plain.numpy(), name)
    except (TypeError, RuntimeError) as error:
        raise _unreadable(tensor, name, error) from error


def _read_ndarray(array: NDArray[Any], name: str) -> Elements:
    kind, size, type_name = array.dtype.kind, array.dtype.itemsize, array.dtype.type.__name__
    if type_name == "bfloat16":
        bits = np.dtype(np.uint16)
        return Elements.of(array.view(bits if array.dtype.isnative else bits.newbyteorder()), "bfloat16")
    if TINY_TYPE.fullmatch(type_name):
        return Elements.of(array, _dtype_for_tiny(type_name))
    if kind == "O" and array.ndim == 1 and any(map(is_vector, array)):
        return _read_vectors(array, name)
    if kind == "O":
        return Elements.of(_read_objects(array, name), "float64")
    if kind not in "biuf":
        raise invalid_input(name, f"real numbers for {name}", f"the dtype {array.dtype}")
    if size > (8 if kind == "f" else 4):
        _require_float64_holds(array, name)
    return Elements.of(array, (FLOAT_DTYPES if kind == "f" else INTEGER_DTYPES).get(size, "float64"))


def _dtype_for_tiny(type_name: str) -> str:
    """Only a type with eight exponent bits reaches beyond float16."""
    return "float32" if "_e8" in type_name else "float16"


def _require_float64_holds(array: NDArray[Any], name: str) -> None:
    """For 64-bit integers and long doubles."""
    start = 0
    for block in blocks_of(array, 0, array.size):
        with np.errstate(all="ignore"):
            floats = block.astype(np.float64)
            changed = floats.astype(block.dtype) != block
        if block.dtype.kind == "f":
            # A NaN is left for the service to refuse.
            changed &= ~np.isnan(floats)
        else:
            # The largest integers round up out of range, and a saturating cast would bring them back.
            changed |= floats >= float(np.iinfo(block.dtype).max)
        if changed.any():
            raise _inexact(array, start + int(changed.argmax()), name)
        start += block.size


def _read_vectors(cells: NDArray[Any], name: str) -> Elements:
    """A column with a list in each cell."""
    length = len(next(filter(is_vector, cells)))
    for row, cell in enumerate(cells):
        if not is_vector(cell) or len(cell) != length:
            received = f"{len(cell)}" if is_vector(cell) else reprlib.repr(cell)
            raise invalid_input(name, f"a list of {length} numbers for {name}[{row}]", received, row=row)
    return read_whole(cells.tolist(), name)


def _read_objects(array: NDArray[Any], name: str) -> NDArray[np.float64]:
    floats = np.empty(array.size)
    for index, element in enumerate(array.flat):
        number: Any = element
        # NumPy would compare its own integers with a float by rounding them. Python compares exactly.
        if isinstance(number, (np.generic, np.ndarray)) and number.ndim == 0 and not _is_masked(number):
            number = number.item() if number.dtype.kind not in "mM" else None
        if not isinstance(number, (numbers.Real, Decimal)):
            if array.ndim == 0:
                advice = "; call toarray() on it" if hasattr(number, "toarray") else ""
                raise invalid_input(name, f"an array for {name}", f"a {type(element).__name__}{advice}")
            expected = f"a real number for {_subscripted(array, index, name)}"
            raise invalid_input(name, expected, reprlib.repr(element), index=index)
        try:
            nearest = float(number)
        except (OverflowError, ValueError):
            raise _inexact(array, index, name) from None
        if nearest == nearest and nearest != number:
            raise _inexact(array, index, name)
        floats[index] = nearest
    return floats.reshape(array.shape)


def _subscripted(array: NDArray[Any], index: int, name: str) -> str:
    return name + "".join(f"[{at}]" for at in np.unravel_index(index, array.shape or (1,)))


def _inexact(array: NDArray[Any], index: int, name: str) -> QdotError:
    element = array.flat[index]
    # Python refuses to print a very long integer.
    is_huge = isinstance(element, int) and element.bit_length() > 200
    received = f"an integer of {element.bit_length()} bits" if is_huge else str(element)
    expected = f"a number that float64 holds exactly for {_subscripted(array, index, name)}"
    return invalid_input(name, expected, f"{received}; to round it, convert to float64 first", index=index)


def _unreadable(value: object, name: str, error: Exception) -> QdotError:
    received = f"a {type(value).__name__} that NumPy cannot read: {error}"
    return invalid_input(name, f"an array for {name}", received)
