"""An array's elements, as the bytes that the service reads."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# NumPy has no bfloat16, so such an array is held as its bits.
NUMPY_TYPES: dict[str, np.dtype[Any]] = {
    "float64": np.dtype("<f8"),
    "float32": np.dtype("<f4"),
    "float16": np.dtype("<f2"),
    "bfloat16": np.dtype("<u2"),
    # These are for the members of a sparse matrix.
    "bool": np.dtype("?"),
    "int32": np.dtype("<i4"),
    "int64": np.dtype("<i8"),
    "S3": np.dtype("S3"),
}

# A block that has to be converted stays in the cache until it is sent.
BLOCK_ELEMENTS = 2**16
# Progress is reported between pieces.
PIECE_BYTES = 2**22


@dataclass(frozen=True, eq=False)
class Elements:
    """The elements of `array` from `start` to `stop`, counted by rows. `dtype` holds each one exactly."""

    array: NDArray[Any]
    dtype: str
    start: int
    stop: int

    @staticmethod
    def of(array: NDArray[Any], dtype: str) -> Elements:
        return Elements(array, dtype, 0, array.size)

    @property
    def size(self) -> int:
        return self.stop - self.start

    @property
    def itemsize(self) -> int:
        return NUMPY_TYPES[self.dtype].itemsize

    @property
    def nbytes(self) -> int:
        return self.size * self.itemsize

    def cut(self, start: int, stop: int) -> Elements:
        return Elements(self.array, self.dtype, self.start + start, min(self.start + stop, self.stop))

    def is_same_memory(self, other: Elements) -> bool:
        return self._identity() == other._identity()

    def _identity(self) -> tuple[object, ...]:
        array = self.array
        address = array.__array_interface__["data"][0]
        return address, array.shape, array.strides, array.dtype, self.dtype, self.start, self.stop

    def without_bfloat16(self) -> Elements:
        """The same numbers in a type that NumPy has. A bfloat16 is the top half of a float32."""
        if self.dtype != "bfloat16":
            return self
        bits = self.array.astype(np.uint32)
        bits <<= np.uint32(16)
        return Elements(bits.view(np.float32), "float32", self.start, self.stop)

    def pieces(self) -> Iterator[memoryview]:
        """Views of the array's own memory if that has the right form, and else converted blocks."""
        wanted = NUMPY_TYPES[self.dtype]
        if self.array.dtype == wanted and self.array.flags.c_contiguous:
            memory = self.array.reshape(-1)[self.start:self.stop].view(np.uint8).data
            for at in range(0, len(memory), PIECE_BYTES):
                yield memory[at:at + PIECE_BYTES]
        else:
            for block in blocks_of(self.array, self.start, self.stop):
                yield block.astype(wanted).view(np.uint8).data


def blocks_of(array: NDArray[Any], start: int, stop: int) -> Iterator[NDArray[Any]]:
    """A stretch of the array, counted by rows, in flat blocks. No more than a block is ever copied."""
    if start >= stop:
        return
    if array.ndim == 1 or array.flags.c_contiguous:
        flat = array.reshape(-1)
        for at in range(start, stop, BLOCK_ELEMENTS):
            yield flat[at:min(at + BLOCK_ELEMENTS, stop)]
        return
    row_size = array.size // len(array)
    while start < stop:
        row, within = divmod(start, row_size)
        whole_rows = 0 if within else min(stop - start, BLOCK_ELEMENTS) // row_size
        if whole_rows:
            yield array[row:row + whole_rows].reshape(-1)
            start += whole_rows * row_size
        else:
            end = min(within + stop - start, row_size)
            yield from blocks_of(array[row], within, end)
            start += end - within
