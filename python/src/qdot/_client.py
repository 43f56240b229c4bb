from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Literal, overload

from ._collection import Filter, read_collection
from ._dot import dot, dot_options
from ._dots import dots
from ._jobs import neighbors, pairs
from ._matrix import Matrix, describe, list_all, matrix_of
from ._progress import Progress, RowProgress
from ._replies import field_of
from ._results import (
    Backend,
    DotResult,
    DotsResult,
    Layout,
    Metric,
    NeighborsResult,
    PairsResult,
    SearchResult,
    Selection,
)
from ._search import DEFAULT_K, read_like, read_queries, require_queries_or_like, search_collection
from ._shapes import read_pair, read_row_pairs
from ._store import store
from ._study import Study
from ._transport import DEFAULT_RETRIES, DEFAULT_TIMEOUT_SECONDS, Transport


class Client:
    """Calls a qdot service. Every failure is a `QdotError`.

    An array is whatever `numpy.asarray` takes, or a PyTorch tensor. It is never rounded, and must not
    change until the call returns. A client may be shared by threads, inherited by a fork, and pickled.

    A data frame is read as a file is: its ids, words and dates are no data, and a column of lists is. A
    warning names any numbers that are left out. `index=False` keeps them, and `index=True` leaves out
    the first column too.

    Args:
        url: By default `QDOT_URL`, or else http://127.0.0.1:8080. It may have a proxy's path.
        api_key: By default `QDOT_API_KEY`. "" sends none.
        timeout: The seconds that a request may take, retries included. `math.inf` sets no limit.
            A solver may take longer, and times out only after a silence of this length.
        retries: How often a request is sent again after a 503.
        headers: Sent with every request.

    A call's own `timeout` and `retries` replace these. Its `progress` is a function that gets the bytes
    sent so far and their total.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        timeout: float = DEFAULT_TIMEOUT_SECONDS,
        retries: int = DEFAULT_RETRIES,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        self._transport = Transport(url, api_key, {} if headers is None else headers, timeout, retries)

    def __repr__(self) -> str:
        return f"qdot.Client({self._transport.url!r})"

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the kept connections. A later call opens a new one."""
        self._transport.close()

    def dot(
        self,
        x: object,
        y: object,
        *,
        tolerance: float | None = None,
        abs_tolerance: float | None = None,
        selection: Selection | None = None,
        backend: Backend | None = None,
        bins: bool | None = None,
        verify: bool | None = None,
        index: bool | None = None,
        progress: Progress | None = None,
        timeout: float | None = None,
        retries: int | None = None,
    ) -> DotResult:
        """x·y with a proven bound. Arrays are flattened by rows, as in `numpy.vdot`.

        Vectors that fit in no request go in shards, and give the same bits.

        Args:
            tolerance: The relative error allowed, 1e-6 by default. 0 asks for correct rounding.
            abs_tolerance: The absolute error allowed. The looser of the two applies.
            selection: "budget" refines until the bound proves the tolerance, "paper" applies the paper's
                rule once, and "exact" gives the correctly rounded value with no breakdown.
            backend: Where to compute. A named backend is used, or the call is refused.
            bins: False leaves the bins out of the result.
            verify: True adds the exact value and the true error.
        """
        options = dot_options(tolerance, abs_tolerance, selection, backend, bins, verify)
        return dot(self._transport.for_call(timeout, retries), *read_pair(x, y, index), options, progress)

    def dots(
        self,
        x: object,
        y: object,
        *,
        tolerance: float | None = None,
        abs_tolerance: float | None = None,
        selection: Selection | None = None,
        backend: Backend | None = None,
        index: bool | None = None,
        progress: Progress | None = None,
        timeout: float | None = None,
        retries: int | None = None,
    ) -> DotsResult:
        """Row i of x with row i of y, like `numpy.vecdot`. The options are those of `dot`, for each row."""
        options = dot_options(tolerance, abs_tolerance, selection, backend)
        call = self._transport.for_call(timeout, retries)
        return dots(call, *read_row_pairs(x, y, index), options, progress)

    def study(
        self,
        *,
        tolerance: float | None = None,
        abs_tolerance: float | None = None,
        selection: Selection | None = None,
        backend: Backend | None = None,
    ) -> Study:
        """A record of the precisions that a solver's dot products take with these options of `dot`."""
        options: dict[str, Any] = dict(tolerance=tolerance, abs_tolerance=abs_tolerance, selection=selection)
        return Study(partial(self.dot, **options, backend=backend, bins=False))

    @overload
    def store(
        self,
        matrix: object,
        *,
        split: Literal[False] = False,
        layout: Layout | None = None,
        name: str | None = None,
        labels: Iterable[str | int] | bool | None = None,
        index: bool | None = None,
        progress: Progress | None = None,
        timeout: float | None = None,
        retries: int | None = None,
    ) -> Matrix:
        ...

    @overload
    def store(
        self,
        matrix: object,
        *,
        split: Literal[True],
        layout: Layout | None = None,
        name: str | None = None,
        labels: Iterable[str | int] | bool | None = None,
        index: bool | None = None,
        progress: Progress | None = None,
        timeout: float | None = None,
        retries: int | None = None,
    ) -> list[Matrix]:
        ...

    def store(
        self,
        matrix: object,
        *,
        split: bool = False,
        layout: Layout | None = None,
        name: str | None = None,
        labels: Iterable[str | int] | bool | None = None,
        index: bool | None = None,
        progress: Progress | None = None,
        timeout: float | None = None,
        retries: int | None = None,
    ) -> Matrix | list[Matrix]:
        """Stores a matrix for products, solves and searches. Its id follows from all that is stored.

        Args:
            matrix: An array, a data frame, or any matrix or array of `scipy.sparse`.
            split: True cuts the rows into as many matrices as the service's limits need, and gives a list.
            layout: "sparse" keeps only the non-zero entries, and is the default for a sparse matrix.
            name: Up to 200 characters, to know it by in a list.
            labels: A string for each row. True takes those of a frame: its index, its ids or its words.
        """
        call, options = self._transport.for_call(timeout, retries), {"layout": layout, "name": name}
        replies = store(call, matrix, options, labels, index, split, progress)
        stored = [matrix_of(reply, self._transport) for reply in replies]
        return stored if split else stored[0]

    def matrix(self, id: str, *, timeout: float | None = None, retries: int | None = None) -> Matrix:
        """The matrix that is stored under this id."""
        return describe(self._transport.for_call(timeout, retries), self._transport, id)

    def matrices(self, *, timeout: float | None = None, retries: int | None = None) -> list[Matrix]:
        """All stored matrices but the damaged ones, in order of id."""
        return list_all(self._transport.for_call(timeout, retries), self._transport)

    def search(
        self,
        matrices: Matrix | str | Iterable[Matrix | str],
        queries: object = None,
        *,
        like: object = None,
        k: int | None = None,
        metric: Metric | None = None,
        threshold: float | None = None,
        only: object = None,
        exclude: object = None,
        backend: Backend | None = None,
        index: bool | None = None,
        progress: Progress | None = None,
        timeout: float | None = None,
        retries: int | None = None,
    ) -> SearchResult:
        """The true best rows for each query, in order of score and then of row number.

        Args:
            matrices: Stored matrices or their ids. Their rows are numbered on from one to the next.
            queries: One query, or one in each row. Either way the result has a list for each.
            like: In place of queries, stored rows, by number or label. Each is left out of its own list.
            k: The length of a list, 10 by default.
            metric: "dot" (the default) or "cosine", highest first; or "l2", the squared distance.
            threshold: The least score to give, or under "l2" the greatest. `k` still caps a list.
            only: The row numbers to choose from.
            exclude: The row numbers to leave out.
        """
        call = self._transport.for_call(timeout, retries)
        options = {"k": k, "metric": metric, "threshold": threshold, "backend": backend}
        require_queries_or_like(queries, like)
        collection = read_collection(call, matrices)
        ask = partial(search_collection, call, collection, options=options, progress=progress)
        allowed = Filter.read(only, exclude, collection.rows)
        if like is None:
            return ask(read_queries(queries, index), allowed)
        return ask(read_like(call, collection, like), allowed)

    def neighbors(
        self,
        matrices: Matrix | str | Iterable[Matrix | str],
        k: int = DEFAULT_K,
        *,
        metric: Metric | None = None,
        threshold: float | None = None,
        backend: Backend | None = None,
        progress: RowProgress = None,
        timeout: float | None = None,
        retries: int | None = None,
    ) -> NeighborsResult:
        """The k best other rows for every row, in as many requests as that takes.

        The options are those of `search`. `progress` is True for a bar, or a function of the rows that are
        done and their total.
        """
        call = self._transport.for_call(timeout, retries)
        options = {"metric": metric, "threshold": threshold, "backend": backend}
        return neighbors(call, read_collection(call, matrices), k, options, progress)

    def pairs(
        self,
        matrices: Matrix | str | Iterable[Matrix | str],
        threshold: float,
        *,
        metric: Metric | None = None,
        backend: Backend | None = None,
        progress: RowProgress = None,
        timeout: float | None = None,
        retries: int | None = None,
    ) -> PairsResult:
        """Every pair of rows whose score is at least the threshold, or under "l2" at most, each once.

        The options are those of `neighbors`. No pair is cut off, so a loose threshold gives very many.
        """
        call = self._transport.for_call(timeout, retries)
        options = {"metric": metric, "threshold": threshold, "backend": backend}
        return pairs(call, read_collection(call, matrices), options, progress)

    def info(self, *, timeout: float | None = None, retries: int | None = None) -> dict[str, Any]:
        """The reply of /v1/info: the service's version, backends and limits."""
        reply = self._transport.for_call(timeout, retries).send("GET", "info")
        field_of(reply, "backends")
        info: dict[str, Any] = json.loads(reply.content)
        return info
