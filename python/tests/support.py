"""Real services, scripted stand-ins for one, and exact arithmetic."""

import json
import os
import re
import subprocess
import time
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import qdot

ROOT = Path(__file__).resolve().parents[2]


class Service:
    """qdot as built in this checkout, on a free loopback port, storing in `folder`."""

    def __init__(self, folder, **settings):
        self.log = folder / "log"
        own = dict(HOST="127.0.0.1", PORT="0", LOG_LEVEL="info", QDOT_DATA_DIR=str(folder / "data"))
        with self.log.open("w") as log:
            command = ["node", str(ROOT / "dist/cli/main.js"), "serve"]
            self.process = subprocess.Popen(command, env=os.environ | own | settings, stdout=log, stderr=log)
        while not (address := re.search(r'listening at (http:[^"\s]+)["\s]', self.log.read_text())):
            assert self.process.poll() is None, self.log.read_text()
            time.sleep(0.02)
        self.url = address[1]

    def __enter__(self):
        return self

    def __exit__(self, *_exception):
        self.process.kill()
        self.process.wait()


@contextmanager
def refusal(code, words="", **place):
    with pytest.raises(qdot.QdotError) as caught:
        yield caught
    assert caught.value.code == code, caught.value
    assert words in str(caught.value)
    assert place.items() <= caught.value.place.items()


def exact_dot(x, y):
    return sum(Fraction(a) * Fraction(b) for a, b in zip(np.ravel(x).tolist(), np.ravel(y).tolist()))


def exact_solution(a, b):
    """Gaussian elimination in fractions, for a matrix that needs no pivoting."""
    rows = np.array([[*map(Fraction, row)] for row in np.column_stack([a, b]).tolist()])
    for at in range(len(rows)):
        rows[at] /= rows[at, at]
        for other in np.flatnonzero(rows[:, at]):
            rows[other] -= rows[at] * rows[other, at] * int(other != at)
    return rows[:, -1].tolist()


def scattered(seed, *shape):
    """Numbers of both signs over many exponents."""
    random = np.random.default_rng(seed)
    return random.standard_normal(shape) * 2.0 ** random.integers(-12, 12, shape)


@contextmanager
def requests_of(client):
    """The route and the body of each request that the client makes meanwhile."""
    requests = []
    transport = client._transport

    def send(method, route, options=None, body=None, **more):
        requests.append((route, body))
        return type(transport).send(transport, method, route, options, body, **more)

    transport.send = send
    try:
        yield requests
    finally:
        del transport.send


def problem(code, detail="as scripted", **fields):
    return json.dumps({"code": code, "detail": detail, **fields}).encode()
