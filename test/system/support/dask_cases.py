"""Runs the cases that dask.test.ts names on standard input, and answers each with a line of JSON."""

import json
import os
import signal
import sys
from pathlib import Path

import dask.array as da
import numpy as np
from distributed import Client, get_worker
from local_cluster import local_cluster
from qdot_dask import Refusal, Unavailable, dot

N = 24_000
CHUNK = 2_000
FOLDER = Path(sys.argv[1])
random = np.random.default_rng(1)
X, Y = random.standard_normal((2, N)) * 2.0 ** random.integers(-12, 12, (2, N))


def chunked(values, chunks=CHUNK):
    return da.from_array(values, chunks=chunks)


def replaced(values, changes):
    values = values.copy()
    values[list(changes)] = list(changes.values())
    return values


def on_second_pass(name, action):
    """X, whose seventh chunk goes through `action` on a worker when it is made for the second time."""
    tally = FOLDER / f"{name}.tally"

    def visit(chunk, block_id=None):
        if block_id != (6,):
            return chunk
        with tally.open("a") as file:
            file.write(".")
        return action(chunk) if tally.stat().st_size == 2 else chunk

    return chunked(X).map_blocks(visit, meta=X[:0])


def kill(name, pid, chunk):
    (FOLDER / f"{name}.pid").write_text(str(pid))
    os.kill(pid, signal.SIGKILL)
    return chunk


def watched(count):
    """Chunks that note, as they are made, how many elements their worker holds."""
    size = 120_000 // count

    def make(number):
        held = sum(getattr(value, "size", 0) for value in list(get_worker().data.values()))
        with (FOLDER / "held").open("a") as file:
            print(held, file=file)
        return np.full(size, 1 + number / 7)

    name = f"watched-{count}"
    return da.Array({(name, i): (make, i) for i in range(count)}, name, ((size,) * count,), dtype=float)


CASES = {
    "plain": lambda: (chunked(X), chunked(Y)),
    "cancelling": lambda: (chunked(np.r_[X, 1e-9, X]), chunked(np.r_[Y, 1e-9, -Y])),
    "unlike chunks": lambda: (chunked(X, ((0, 1, 9_999, 0, 14_000, 0),)), chunked(Y, 7_001)),
    "big-endian and strided": lambda: (chunked(X.astype(">f4"), 8_000), chunked(Y, 8_000)[::-1]),
    "integers and halves": lambda: (da.arange(N, chunks=8_000), chunked(Y.astype("f2"), 8_000)),
    "booleans": lambda: (chunked(X > 0, N), chunked(Y, 8_000)),
    "empty": lambda: (chunked(X[:0], ((0, 0),)), chunked(Y[:0])),
    # Unlike chunks, which Dask cannot fuse with their consumers.
    "watched": lambda: (watched(60), watched(40)),
    "non-finite": lambda: (
        chunked(replaced(X, {9_500: np.nan, 20_001: np.nan})),
        chunked(replaced(Y, {9_001: np.inf}), 7_001),
    ),
    "changed": lambda: (on_second_pass("changed", lambda chunk: -chunk), chunked(Y)),
    "too large": lambda: (da.ones(4_000_000, chunks=-1),) * 2,
    "masked": lambda: (da.ma.masked_less(chunked(X, N), 0), chunked(Y, N)),
    "unknown sizes": lambda: (chunked(X)[chunked(X) > 0],) * 2,
    "unequal": lambda: (chunked(X), chunked(Y[1:])),
    "matrix": lambda: (da.ones((2, 3)),) * 2,
    "complex": lambda: (chunked(X), chunked(Y * 1j)),
    "worker killed": lambda: (
        on_second_pass("worker", lambda chunk: kill("worker", os.getpid(), chunk)),
        chunked(Y),
    ),
    "service killed": lambda: (
        on_second_pass("service", lambda chunk: kill("service", int(os.environ["SERVICE_PID"]), chunk)),
        chunked(Y),
    ),
}


def answer(name, options, save):
    x, y = CASES[name]()
    if save:
        np.savez(FOLDER / "whole.npz", x=x.compute(scheduler="sync"), y=y.compute(scheduler="sync"))
    try:
        return dot(x, y, **options)
    except Refusal as refusal:
        return refusal.problem
    except (TypeError, ValueError, Unavailable) as error:
        return f"{type(error).__name__}: {error}"


if __name__ == "__main__":
    with local_cluster(json.loads(sys.argv[2])) as cluster, Client(cluster) as client:
        for line in sys.stdin:
            client.wait_for_workers(2)
            print(json.dumps(answer(**json.loads(line))), flush=True)
