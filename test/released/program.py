"""Prints what a module of the Python package promises, one fact to a line. Add to it, and change no line.

usage: QDOT_URL=URL python program.py qdot|qdot.dask
"""

import dataclasses
import importlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

import qdot

X = np.array([1e8, 1.1, -1e8, 0.003, 0])
Y = np.array([1e8, 1.3, 1e8, 0.007, 5])
ROWS = np.array([[1, 0.1], [0, 2], [-3, 0.7], [1, 0.1]], "f4")
PROTOCOLS = {"__init__", "__enter__", "__exit__", "__float__", "_repr_html_"}


def signature_of(name: str, function: Any) -> Iterator[str]:
    """A new optional parameter adds lines, and any other change loses one."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    required = [each.name for each in parameters if each.default is each.empty]
    yield f"{name} requires {', '.join(required) or 'nothing'}"
    for place, each in enumerate(parameters):
        yield f"{name} takes {each.name}"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {each.name} at {place}"
        if each.default is not each.empty:
            yield f"{name} takes {each.name}={each.default!r}"


def names_of(module: Any) -> Iterator[str]:
    for name in module.__all__:
        yield f"{name} is exported"
        exported = getattr(module, name)
        if inspect.isfunction(exported):
            yield from signature_of(name, exported)
            continue
        for member, function in inspect.getmembers(exported, inspect.isfunction):
            # Users get the other classes from calls, and never construct them.
            if member == "__init__" and name not in ("Client", "QdotError"):
                continue
            if member in PROTOCOLS or not member.startswith("_"):
                yield from signature_of(f"{name}.{member}", function)


def facts_of(name: str, value: Any) -> Iterator[str]:
    """A new field adds lines. The repr of a float has all of its bits."""
    if isinstance(value, np.ndarray):
        yield f"{name} = {value.dtype} {value.tolist()!r}"
    elif isinstance(value, (list, tuple)):
        yield f"{name} is a {type(value).__name__} of {len(value)}"
        for index, item in enumerate(value):
            yield from facts_of(f"{name}[{index}]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from facts_of(f"{name}[{key!r}]", item)
    elif dataclasses.is_dataclass(value):
        yield f"{name} is a {type(value).__name__}"
        for field in dataclasses.fields(value):
            if not field.name.startswith("_"):
                yield from facts_of(f"{name}.{field.name}", getattr(value, field.name))
    else:
        yield f"{name} = {value!r}"


def failure_of(call: Callable[[], object]) -> object:
    try:
        return call()
    except qdot.QdotError as error:
        return dict(code=error.code, place=error.place, status=error.status, detail=type(error.detail))


def use_client(client: qdot.Client) -> Iterator[tuple[str, object]]:
    yield "dot", client.dot(X, Y, tolerance=0.01, abs_tolerance=1e-9, backend="cpu", verify=True)
    yield "paper", client.dot(X[:2], Y[:2], selection="paper", timeout=60, retries=1)
    yield "exact", client.dot(X, Y, selection="exact")
    inputs = [ROWS, ROWS.astype("f2"), ROWS.astype(">f8").T, np.arange(5, dtype="i1"), [Fraction(1, 4), 3]]
    yield "inputs", [float(client.dot(each, each, bins=False)) for each in inputs]
    yield "dots", client.dots(ROWS, ROWS[::-1], tolerance=1e-3)
    yield "pickled", pickle.loads(pickle.dumps(client)).dot(X, Y).value
    yield "info", client.info()["storesMatrices"]
    yield "non-finite", failure_of(lambda: client.dot([1, 2], [3, np.inf]))
    yield "rounded", failure_of(lambda: client.dot([1, 2**53 + 1], [3, 4]))

    sent: list[bool] = []
    matrix = client.store(ROWS, progress=lambda done, total: sent.append(done == total))
    parts = client.store([[0.5, 0.5]], split=True)
    yield "stored", [matrix, parts, client.matrix(matrix.id) == matrix, sent[-1]]
    yield "listed", [each.id for each in client.matrices()]
    yield "product", matrix.dot([0.3, 1], tolerance=0.01)
    yield "search", client.search(matrix.id, [0.3, 1])
    yield "cosine", client.search([matrix, *parts], ROWS, k=3, metric="cosine", only=[4, 0, 3, 2])
    yield "l2", client.search(matrix, ROWS, k=2, metric="l2")
    matrix.delete()
    yield "deleted", failure_of(lambda: client.matrix(matrix.id))

    study = client.study(tolerance=0.01)
    yield "study", [study.dot(X, Y, "x.y"), study.dot(ROWS, ROWS, label="r.r"), study.calls[0][0]]
    yield "summary", study.summary()


def use_dask() -> Iterator[tuple[str, object]]:
    import dask.array as da
    import distributed

    from qdot.dask import dot, search, store

    with distributed.Client(processes=False, dashboard_address=None) as cluster:
        x, y = da.from_array(X, 2), da.from_array(Y, 3)
        yield "dot", dot(x, y, tolerance=0.01, verify=True, client=cluster)
        yield "exact", dot(x, y, selection="exact")
        rows = store(da.from_array(ROWS, (3, 2)))
        yield "stored", [rows.rows, rows.columns]
        yield "search", search(rows, ROWS, k=2, metric="cosine", only=[0, 2, 3])
        rows.delete()
        yield "deleted", qdot.Client().matrices()


if __name__ == "__main__":
    print(*names_of(importlib.import_module(sys.argv[1])), sep="\n")
    with qdot.Client() as client:
        for name, value in use_dask() if sys.argv[1] == "qdot.dask" else use_client(client):
            print(*facts_of(name, value), sep="\n")
