"""Times one dot product of generated chunks on two workers and two services. Needs Linux and a build.

PYTHONPATH=examples python3 bench/shards/scale.py N [CHUNK]
"""

import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from tempfile import NamedTemporaryFile

from dask.array.creation import arange
from distributed import Client
from local_cluster import local_cluster
from qdot_dask import dot


@contextmanager
def service() -> Iterator[tuple[int, str]]:
    command = ["node", str(Path(__file__).parents[2] / "dist/cli/main.js"), "serve"]
    env = {**os.environ, "HOST": "127.0.0.1", "PORT": "0", "LOG_LEVEL": "info"}
    with NamedTemporaryFile() as log, subprocess.Popen(command, env=env, stdout=log) as process:
        try:
            while not (found := re.search(r'listening at (http:[^"\s]+)["\s]', Path(log.name).read_text())):
                if process.poll() is not None:
                    sys.exit(f"qdot exited before it listened:\n{Path(log.name).read_text()}")
                time.sleep(0.1)
            yield process.pid, found[1]
        finally:
            process.kill()


def peak_mebibytes(pid: int) -> int:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) // 1024


def main(n: int, chunk: int = 2_000_000) -> None:
    x = arange(n, chunks=chunk, dtype="float64")
    y = arange(n, -n, -2, chunks=chunk, dtype="float64")
    # The sum of i (n - 2i) for i below n.
    exact = n * n * (n - 1) // 2 - n * (n - 1) * (2 * n - 1) // 3
    with service() as (first_pid, first_url), service() as (second_pid, second_url):
        environments = [{"QDOT_URL": first_url}, {"QDOT_URL": second_url}]
        with local_cluster(environments) as cluster, Client(cluster) as client:
            started = time.perf_counter()
            reply = dot(x, y, bins=False)
            print(f"{time.perf_counter() - started:.1f} s, load {os.getloadavg()[0]:.1f}: {reply}")
            print("peak MiB of the caller and scheduler:", peak_mebibytes(os.getpid()))
            print("of the workers:", *map(peak_mebibytes, client.run(os.getpid).values()))
            print("of the services:", peak_mebibytes(first_pid), peak_mebibytes(second_pid))
    error = abs(Fraction(float(reply["value"])) - exact)
    print(f"error against the closed form: {float(error):.3g}")
    if error > reply["errorBound"]:
        sys.exit("the error exceeds the bound")


if __name__ == "__main__":
    main(*(int(float(argument)) for argument in sys.argv[1:]))
