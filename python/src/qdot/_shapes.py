"""The service's rules for shapes. Raw bytes carry no shape, so it cannot apply them itself."""

from __future__ import annotations

from ._arrays import read_array
from ._bodies import Body, npy_form
from ._elements import Elements
from ._errors import QdotError


def read_pair(x_input: object, y_input: object, index: bool | None = None) -> tuple[Elements, Elements]:
    """A flat vector pairs with any shape. Two shapes that differ otherwise are likely a transposition."""
    x = read_array(x_input, "x", index)
    y = x if y_input is x_input else read_array(y_input, "y", index)
    require_equal_lengths(x.size, y.size)
    x_axes, y_axes = _long_axes(x), _long_axes(y)
    if len(x_axes) > 1 and len(y_axes) > 1 and x_axes != y_axes:
        raise _unlike_shapes(x, y, "the same shape, or a flat vector")
    return x, y


def require_equal_lengths(x_length: int, y_length: int) -> None:
    if x_length != y_length:
        detail = f"expected equal lengths, but x has {x_length} elements and y has {y_length}"
        raise QdotError("length_mismatch", detail)


def read_row_pairs(x_input: object, y_input: object, index: bool | None = None) -> tuple[Elements, Elements]:
    x = read_array(x_input, "x", index)
    y = x if y_input is x_input else read_array(y_input, "y", index)
    if rows_and_columns(x, "x") != rows_and_columns(y, "y"):
        raise _unlike_shapes(x, y, "the same shape")
    return x, y


def read_vector(x_input: object, name: str = "x") -> Elements:
    """Refuses several vectors, which flattened could have the right length by chance."""
    x = read_array(x_input, name)
    if len(_long_axes(x)) > 1:
        detail = f"expected one vector for {name}, received shape {x.array.shape}"
        raise QdotError("shape_mismatch", detail, {"vector": name})
    return x


def vectors_form(**given: object) -> Body:
    """Each is one vector, with a type of its own."""
    vectors = {name: read_vector(value, name).without_bfloat16() for name, value in given.items()}
    return npy_form({name: (vector, (vector.size,)) for name, vector in vectors.items()})


def rows_and_columns(elements: Elements, name: str) -> tuple[int, int]:
    """A vector is one row."""
    shape = elements.array.shape
    if len(shape) > 2:
        detail = f"expected one or two axes for {name}, received shape {shape}"
        raise QdotError("shape_mismatch", detail, {"vector": name})
    rows, columns = (1, 1, *shape)[-2:]
    return rows, columns


def _long_axes(elements: Elements) -> list[int]:
    return [size for size in elements.array.shape if size != 1]


def _unlike_shapes(x: Elements, y: Elements, expected: str) -> QdotError:
    detail = f"x has shape {x.array.shape} and y has shape {y.array.shape}; expected {expected}"
    return QdotError("shape_mismatch", detail)
