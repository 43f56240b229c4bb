from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from dask.array.core import Array
from distributed import Client

from .._dot import dot_options
from .._errors import Json, counted_from
from .._limits import limits_of
from .._results import Backend, DotResult, Selection
from .._shapes import read_pair, require_equal_lengths
from .._shards import check_options, combine, cut_into_shards, send_shard, sum_until_proven
from .._transport import Transport
from ._tasks import TASK_RETRIES, Workers, require_known_chunks


def dot(
    x: Array,
    y: Array,
    *,
    tolerance: float | None = None,
    abs_tolerance: float | None = None,
    selection: Selection | None = None,
    backend: Backend | None = None,
    bins: bool | None = None,
    verify: bool | None = None,
    client: Client | None = None,
    retries: int = TASK_RETRIES,
) -> DotResult:
    """The result of `qdot.Client.dot` for the whole vectors, bit for bit.

    Every pass computes the chunks again, so they must come out the same.

    Args:
        client: The cluster's client. By default the current one.
        retries: How often Dask runs a task again whose service gave no answer.
    """
    require_known_chunks(x, "x", axes=1)
    require_known_chunks(y, "y", axes=1)
    require_equal_lengths(len(x), len(y))
    workers = Workers(client, retries)
    options = dot_options(tolerance, abs_tolerance, selection, backend, bins, verify)
    empty_result = workers.on_any(partial(check_options, options=options))
    if len(x) == 0:
        return empty_result

    # Both are cut wherever either is, so that no chunk grows.
    edges = np.union1d(np.cumsum([0, *x.chunks[0]]), np.cumsum(y.chunks[0]))
    sizes: Any = (tuple(np.diff(edges).tolist()),)
    vectors = x.rechunk(sizes), y.rechunk(sizes)

    def make_pass(plan: str | None) -> list[str]:
        by_chunk = workers.on_chunks(partial(_send_chunk, starts=edges, options=options, plan=plan), *vectors)
        return [string for strings in by_chunk for string in strings]

    def next_step(sums: list[str]) -> str | DotResult:
        return workers.on_any(partial(combine, options=options, pairs=len(x), profiles=profiles, sums=sums))

    profiles = make_pass(None)
    return sum_until_proven(next_step, make_pass)


def _send_chunk(
    transport: Transport, number: int, *chunks: object, starts: Any, options: Json, plan: str | None
) -> list[str]:
    """A chunk that fits in no request goes as several shards, which the limit cuts alike in every pass."""
    strings = []
    with counted_from(element=int(starts[number])):
        x, y = read_pair(chunks[0], chunks[1])
        for shard in cut_into_shards(x, y, limits_of(transport)["body"]):
            with counted_from(element=shard[0].start):
                strings.append(send_shard(transport, *shard, options, plan))
    return strings
