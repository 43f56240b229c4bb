from __future__ import annotations

import re
import reprlib
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

Json = dict[str, Any]


class QdotError(Exception):
    """A failure that the caller can act on. Match on `code`, which is stable.

    Attributes:
        code: One of the service's codes, or `timeout`, `network_error` or `unexpected_reply`.
        detail: What was expected, what came, and where.
        place: The `vector`, `row`, `index` or `option` at fault, where there is one.
        remedies: Sets of keyword arguments, each of which would mend the call.
        status: The HTTP status, where a reply came.
    """

    __module__ = "qdot"

    def __init__(
        self,
        code: str,
        detail: str,
        place: Json | None = None,
        remedies: Sequence[Json] = (),
        status: int | None = None,
    ) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail
        self.place = place or {}
        self.remedies = list(remedies)
        self.status = status

    def __repr__(self) -> str:
        return f"QdotError({self.code!r}, {self.detail!r})"

    def __str__(self) -> str:
        ways = [", ".join(f"{name}={value!r}" for name, value in way.items()) for way in self.remedies]
        return f"{self.code}: {self.detail}" + (f"; pass {' or '.join(ways)}" if ways else "")


class QdotWarning(UserWarning):
    """A call gave a result that may not be the one that was meant."""

    __module__ = "qdot"


def warn(message: str) -> None:
    """Names the line that called this package, however deep in it the cause was found."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, QdotWarning, level)


def invalid_option(option: str, expected: str, received: object) -> QdotError:
    detail = f"option {option}: expected {expected}, received {reprlib.repr(received)}"
    return QdotError("invalid_option", detail, {"option": option})


def invalid_input(vector: str, expected: str, received: str, **place: int) -> QdotError:
    detail = f"expected {expected}, received {received}"
    return QdotError("invalid_input", detail, {"vector": vector, **place})


@contextmanager
def counted_from(*, element: int = 0, row: int | None = None) -> Iterator[None]:
    """Renumbers the place of a refusal, for a piece of an array that starts at this element and row."""
    try:
        yield
    except QdotError as error:
        if row is not None and "row" in error.place:
            # The index beside a row counts within that row.
            error.place["row"] += row
            error.detail = add_to_first(r"(?<=row )\d+", row, error.detail)
        elif "index" in error.place:
            error.place["index"] += element
            error.detail = add_to_first(r"(?<=\[)\d+(?=\])", element if row is None else row, error.detail)
        raise


def add_to_first(pattern: str, offset: int, text: str) -> str:
    return re.sub(pattern, lambda number: str(int(number[0]) + offset), text, count=1)
