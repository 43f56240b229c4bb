"""Request bodies that refer to their arrays, and can be sent any number of times."""

from __future__ import annotations

import io
import json
import secrets
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Union

import numpy as np

from ._elements import NUMPY_TYPES, Elements
from ._errors import Json

Part = Union[bytes, Elements]


@dataclass(frozen=True)
class Body:
    content_type: str
    parts: Sequence[Part]
    # The options that say how to read it.
    query: Json = field(default_factory=dict)

    @property
    def size(self) -> int:
        return sum(len(part) if isinstance(part, bytes) else part.nbytes for part in self.parts)

    @property
    def element_bytes(self) -> int:
        """The size without the lines of a form."""
        return sum(part.nbytes for part in self.parts if isinstance(part, Elements))

    def pieces(self, on_sent: Callable[[int], None] | None = None) -> Iterator[bytes | memoryview]:
        """`on_sent` gets the count of element bytes that have gone so far."""
        sent = 0
        for part in self.parts:
            if isinstance(part, bytes):
                yield part
                continue
            for piece in part.pieces():
                yield piece
                sent += len(piece)
                if on_sent:
                    on_sent(sent)


def json_body(document: Json) -> Body:
    return Body("application/json", [json.dumps(document).encode()])


def raw_body(*arrays: Elements, **query: str) -> Body:
    return Body("application/octet-stream", arrays, {"format": "raw", "dtype": arrays[0].dtype, **query})


def pair_body(x: Elements, y: Elements) -> Body:
    if x.is_same_memory(y):
        return raw_body(x, y="x")
    if x.dtype == y.dtype:
        return raw_body(x, y)
    return form({"x": [x], "y": [y]}, {"format": "raw", "xDtype": x.dtype, "yDtype": y.dtype})


def npy_form(arrays: dict[str, tuple[Elements, tuple[int, ...]]]) -> Body:
    """A .npy file for each array and its shape. None may be of bfloat16."""
    return form({name: [_npy_header(each, shape), each] for name, (each, shape) in arrays.items()}, {})


def _npy_header(elements: Elements, shape: tuple[int, ...]) -> bytes:
    header = io.BytesIO()
    fields = {"descr": NUMPY_TYPES[elements.dtype].str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


class _Written(io.RawIOBase):
    """What `zipfile` writes while `keeps` is set."""

    def __init__(self) -> None:
        self.parts: list[Part] = []
        self.keeps = True

    def write(self, data: Any) -> int:
        if self.keeps:
            self.parts.append(bytes(data))
        return len(data)


def npz_file(arrays: dict[str, Elements]) -> list[Part]:
    """An archive that refers to its arrays. They are read once here, for its checksums."""
    written: Any = _Written()
    with zipfile.ZipFile(written, "w") as archive:
        for name, elements in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                member.write(_npy_header(elements, elements.array.shape))
                written.keeps = False
                for piece in elements.pieces():
                    member.write(piece)
                written.keeps = True
                written.parts.append(elements)
    return list(written.parts)


def form(files: Mapping[str, Sequence[Part]], query: Json) -> Body:
    # Too long to occur in the data by chance, so the data need not be searched for it.
    boundary = secrets.token_hex(20)
    parts: list[Part] = []
    for name, contents in files.items():
        opening = f'--{boundary}\r\nContent-Disposition: form-data; name="{name}"; filename="{name}"\r\n\r\n'
        parts += [opening.encode(), *contents, b"\r\n"]
    parts.append(f"--{boundary}--\r\n".encode())
    return Body(f"multipart/form-data; boundary={boundary}", parts, query)
