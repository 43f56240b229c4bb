"""From a response to a result or an error. Whatever is not a whole reply of qdot is refused."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Json, QdotError
from ._results import Bin, DotResult, DotsResult, MatrixDotResult, ResidualResult, SearchResult

NPY_MEDIA_TYPE = "application/x-npy"
NDJSON_MEDIA_TYPE = "application/x-ndjson"
PLACE_FIELDS = ("vector", "row", "index", "option")
# These follow from the arrays, so no keyword argument sets them.
BODY_OPTIONS = ("b", "columns", "dtype", "format", "keepLabels", "n", "x", "x0", "xDtype", "y", "yDtype")


@dataclass(frozen=True)
class Reply:
    url: str
    status: int
    headers: Mapping[str, str]
    content: bytes

    @cached_property
    def fields(self) -> Any:
        return json.loads(self.content)


@contextmanager
def reading(reply: Reply) -> Iterator[None]:
    """Turns a field that is missing or of the wrong type into `unexpected_reply`."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, EOFError) as error:
        raise unexpected(reply) from error


def unexpected(reply: Reply) -> QdotError:
    words = re.sub(r"(<[^>]*>|\s)+", " ", reply.content[:4096].decode(errors="replace")).strip()
    text = repr(words[:200]) if words else "no text"
    detail = f"expected a reply of qdot from {reply.url}, received status {reply.status} with {text}"
    return QdotError("unexpected_reply", detail, status=reply.status)


def field_of(reply: Reply, name: str) -> Any:
    with reading(reply):
        return reply.fields[name]


def error_of(reply: Reply) -> QdotError:
    """The service's problem in the words of Python, or what a proxy sent in its place."""
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        problem = reply.fields
        remedies = [
            {_python_names(option): value for option, value in remedy.items()}
            for remedy in problem.get("remedies", [])
            if remedy.keys().isdisjoint(BODY_OPTIONS)
        ]
        # The service ends the detail with its remedies, written as a query.
        detail = problem["detail"].rsplit("; add ", 1)[0] if problem.get("remedies") else problem["detail"]
        place = {name: problem[name] for name in PLACE_FIELDS if name in problem}
        if "option" in place:
            place["option"] = _python_names(place["option"])
        if isinstance(problem["code"], str):
            return QdotError(problem["code"], _python_names(detail), place, remedies, reply.status)
    return unexpected(reply)


def _python_names(text: str) -> str:
    option = r"\b(abs|dot|matrix|max)(Tolerance|Iterations)\b"
    return re.sub(option, lambda words: "_".join(words.groups()).lower(), text)


def closing_line(head: Reply, chunks: Iterable[bytes], on_line: Callable[[Reply], None]) -> Reply:
    """Reads a stream of progress. A problem in it becomes the reply that it would have been at the start."""
    last = None
    for content in _lines_of(chunks):
        line = replace(head, content=content)
        with reading(line):
            if problem := line.fields.get("problem"):
                return replace(head, status=int(problem["status"]), content=json.dumps(problem).encode())
        on_line(line)
        last = line
    if last is None or "result" not in last.fields:
        raise QdotError("network_error", f"the reply from {head.url} ended before its result")
    return last


def _lines_of(chunks: Iterable[bytes]) -> Iterator[bytes]:
    pieces: list[bytes] = []
    for chunk in chunks:
        *ends, rest = chunk.split(b"\n")
        for end in ends:
            yield b"".join([*pieces, end])
            pieces = []
        pieces.append(rest)


def dot_result_of(reply: Reply, pairs: int, member: str | None = None) -> DotResult:
    """`member` names the result where it is only a part of the reply."""
    with reading(reply):
        document = reply.fields
        fields = document[member] if member else document
        result = DotResult(
            value=float(fields["value"]),
            error_bound=float(fields["errorBound"]),
            tolerance_met=fields["toleranceMet"],
            n=fields["n"],
            selection=fields["selection"],
            backend=fields["backend"],
            rounds=fields["rounds"],
            precisions=dict(fields["precisions"]),
            bins=tuple(map(_bin_of, fields["bins"])) if "bins" in fields else None,
            exact_value=float(fields["exactValue"]) if "exactValue" in fields else None,
            error=float(fields["error"]) if "error" in fields else None,
        )
    if result.n != pairs:
        detail = f"expected a result for {pairs} pairs, received one for {result.n}"
        raise QdotError("length_mismatch", detail)
    return result


def _bin_of(fields: Json) -> Bin:
    bound = float(fields["errorBound"])
    return Bin(fields["exponent"], fields["count"], fields["precision"], bound, fields.get("score"))


def dots_result_of(reply: Reply, rows: int) -> DotsResult:
    with reading(reply):
        values, bounds = _table_of(reply, rows, axes=2)
        tolerance_met = {"true": True, "false": False}[reply.headers["Qdot-Tolerance-Met"]]
        return DotsResult(values, bounds, tolerance_met, reply.headers["Qdot-Backend"])


def product_of(reply: Reply, rows: int) -> MatrixDotResult:
    result = dots_result_of(reply, rows)
    with reading(reply):
        counts = json.loads(reply.headers["Qdot-Rows-By-Bits"])
        return MatrixDotResult(**vars(result), rows_by_bits={int(bits): counts[bits] for bits in counts})


def search_result_of(reply: Reply, queries: int) -> SearchResult:
    with reading(reply):
        rows, scores = _table_of(reply, queries, axes=3)
        return SearchResult(rows.astype(np.int64), scores, reply.headers["Qdot-Backend"])


def labelled_result_of(reply: Reply, queries: int, length: int) -> SearchResult:
    """Pads the lists of a JSON reply to `length`."""
    rows, scores = np.full((queries, length), -1, np.int64), np.full((queries, length), np.nan)
    labels = []
    with reading(reply):
        fields = reply.fields
        for query in range(queries):
            taken = len(fields["rows"][query])
            rows[query, :taken], scores[query, :taken] = fields["rows"][query], fields["scores"][query]
            labels.append(fields["labels"][query] + [None] * (length - taken))
        return SearchResult(rows, scores, fields["backend"], labels)


def residual_of(reply: Reply, rows: int) -> ResidualResult:
    with reading(reply):
        fields = json.loads(reply.headers["Qdot-Result"])
        return ResidualResult(array_of(reply, (rows,)), float(fields["normBound"]), fields["backend"])


def array_of(reply: Reply, shape: tuple[int, ...], dtype: str = "float64") -> NDArray[Any]:
    with reading(reply):
        array: NDArray[Any] = np.lib.format.read_array(io.BytesIO(reply.content), allow_pickle=False)
    if array.dtype.name != dtype or array.shape != shape:
        raise unexpected(reply)
    return array


def _table_of(reply: Reply, rows: int, axes: int) -> NDArray[np.float64]:
    table: NDArray[np.float64] = np.lib.format.read_array(io.BytesIO(reply.content), allow_pickle=False)
    if table.dtype != "<f8" or table.ndim != axes or table.shape[:2] != (2, rows):
        raise unexpected(reply)
    return table
