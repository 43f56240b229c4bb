"""On a real cluster of two worker processes, each with a service, a key and a data folder of its own."""

import os
import signal
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
from scripted import Scripted, answer, hang_up
from support import Service, refusal, scattered

import qdot

distributed = pytest.importorskip("distributed")
import dask  # noqa: E402
import dask.array as da  # noqa: E402
from local_cluster import local_cluster  # noqa: E402

import qdot.dask  # noqa: E402

X, Y = scattered(1, 2, 12_000)
# Few distinct scores, so that most ranks are settled by row number.
TIED = np.random.default_rng(2).integers(-1, 2, (600, 4)).astype("f4")
ROWS, QUERIES = scattered(3, 600, 32), scattered(4, 5, 32)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        stack.enter_context(dask.config.set({"temporary-directory": str(tmp_path_factory.mktemp("dask"))}))
        environments = []
        for key in "the-key-of-service-0", "the-key-of-service-1":
            settings = dict(QDOT_API_KEYS=key, QDOT_MAX_BODY_BYTES="60000")
            service = stack.enter_context(Service(tmp_path_factory.mktemp("worker"), **settings))
            environments.append(dict(QDOT_URL=service.url, QDOT_API_KEY=key))
        client = stack.enter_context(distributed.Client(stack.enter_context(local_cluster(environments))))
        services = [qdot.Client(each["QDOT_URL"], api_key=each["QDOT_API_KEY"]) for each in environments]
        yield SimpleNamespace(client=client, services=services)


@pytest.fixture(autouse=True)
def two_workers_and_no_matrices(cluster):
    cluster.client.wait_for_workers(2, timeout=120)
    for service in cluster.services:
        for matrix in service.matrices():
            matrix.delete()


def rows_held(cluster):
    return [sum(matrix.rows for matrix in service.matrices()) for service in cluster.services]


def tallied(values, chunks, tally, second_time=lambda chunk: chunk):
    """Notes each chunk that is computed. Chunk 3 goes through `second_time` when it is computed again."""

    def visit(chunk, block_id=None):
        with open(tally, "a") as file:
            print(block_id[0], file=file)
        is_second = block_id[0] == 3 and tally.read_text().split().count("3") == 2
        return second_time(chunk) if is_second else chunk

    return da.from_array(values, chunks).map_blocks(visit, meta=values[:0])


def killer():
    # Defined within a function, so that a worker need not import this file.
    return lambda _chunk=None: os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.parametrize(
    "x, x_chunks, y, y_chunks, options",
    [
        (X, ((0, 1, 4999, 0, 7000),), Y.astype(">f4"), 3001, dict(tolerance=1e-2, abs_tolerance=1e3)),
        (np.r_[X, 1e-9, X], 9000, np.r_[Y, 1e-9, -Y], 9000, dict(verify=True, backend="cpu")),
        (X, -1, np.arange(12_000), -1, dict(selection="exact")),
        (X[:0], 1, Y[:0], 1, dict(bins=False)),
    ],
    ids=["unlike chunks", "cancelling", "a chunk beyond the limit", "empty"],
)
def test_dot_gives_the_result_of_one_call(client, x, x_chunks, y, y_chunks, options):
    result = qdot.dask.dot(da.from_array(x, x_chunks), da.from_array(y, y_chunks), **options)
    assert result == client.dot(x, y, **options)


def test_dot_outlives_a_worker(client, tmp_path):
    x = tallied(X, 2000, tmp_path / "tally", killer())
    assert qdot.dask.dot(x, da.from_array(Y, 2000)) == client.dot(X, Y)
    assert (tmp_path / "tally").read_text().split().count("3") == 3


def test_dot_refuses_bad_input(tmp_path):
    x, bad = da.from_array(X, 5000), X.copy()
    bad[[9001, 11_000]] = np.nan
    with refusal("non_finite_input", "y[9001]", index=9001):
        qdot.dask.dot(x, da.from_array(bad, 5000))
    with refusal("invalid_input", "y[7000]", index=7000):
        qdot.dask.dot(x, da.from_array((np.arange(12_000) == 7000) * (2**53 + 1), 5000))
    with refusal("shard_mismatch"):
        qdot.dask.dot(tallied(X, 3000, tmp_path / "changed", np.negative), da.from_array(Y, 3000))
    with refusal("invalid_option", option="tolerance"):
        qdot.dask.dot(tallied(X, 3000, tmp_path / "untouched"), x, tolerance=-1)
    assert not (tmp_path / "untouched").exists()
    for y, code, words in [
        (da.ma.masked_less(x, 0), "invalid_input", "masked"),
        (x * 1j, "invalid_input", "complex"),
        (x[x > 0], "invalid_input", "compute_chunk_sizes"),
        (X, "invalid_input", "a Dask array"),
        (x[1:], "length_mismatch", "11999"),
        (da.ones((2, 3)), "shape_mismatch", "(2, 3)"),
    ]:
        with refusal(code, words):
            qdot.dask.dot(x, y)


@pytest.mark.parametrize("rows, queries", [(ROWS, QUERIES), (TIED, np.eye(4) - 1)], ids=["real", "tied"])
def test_a_search_gives_the_answer_of_one_service(cluster, client, rows, queries):
    chunks = (70, 0, 1, 29, 300, 100, 100), 3
    stored, whole = qdot.dask.store(da.from_array(rows, chunks)), client.store(rows)
    assert (stored.rows, stored.columns) == rows.shape and sum(rows_held(cluster)) == 600
    for options in [
        {},
        dict(metric="cosine", k=150),
        dict(metric="l2", k=1000),
        dict(k=20, only=[599, 70, 0, 70, *range(90, 420, 7)]),
        dict(only=[]),
        dict(metric="cosine", threshold=0.3, k=40, exclude=[599, 70, *range(90, 420, 3)]),
        dict(threshold=1, k=10_000, only=range(60, 110), exclude=[70]),
    ]:
        assert qdot.dask.search(stored, queries, **options) == client.search(whole, queries, **options)
        options["like"] = [599, 70, 70, 3]
        assert qdot.dask.search(stored, **options) == client.search(whole, **options)


def test_a_zero_row_is_like_no_other(cluster, client):
    rows = np.float32([[1, 0], [0, 0], [1, 1]])
    for like in [1, 0], [1], []:
        found = qdot.dask.search(da.from_array(rows, 2), like=like, metric="cosine")
        assert found == client.search(client.store(rows), like=like, metric="cosine")


def test_a_search_takes_an_array_in_more_matrices_than_one_request_can_name(client):
    """The body limit makes each row a matrix, and equal rows share an id."""
    rows, query = np.outer(np.arange(103) % 3, np.ones(4000)), np.ones(4000)
    found = qdot.dask.search(da.from_array(rows, -1), query, k=50)
    assert found == client.search(client.store(rows), query, k=50)


def test_chunks_are_stored_once_and_again_only_if_lost(cluster, client, tmp_path):
    tally, expected = tmp_path / "tally", client.search(client.store(ROWS), QUERIES)
    stored = qdot.dask.store(tallied(ROWS, (50, 32), tally))
    assert min(rows_held(cluster)) > 0
    assert qdot.dask.search(stored, QUERIES) == expected
    assert len(tally.read_text().split()) == 12

    cluster.services[0].matrices()[0].delete()
    for _ in range(2):
        assert qdot.dask.search(stored, QUERIES) == expected
        assert len(tally.read_text().split()) == 13

    other = cluster.services[0].store([[1.0]])
    stored.delete()
    assert [service.matrices() for service in cluster.services] == [[other], []]


def test_a_search_outlives_a_worker(cluster, client, tmp_path):
    """One worker is killed between searches, and another while it makes up for the loss."""
    tally, expected = tmp_path / "tally", client.search(client.store(ROWS), QUERIES, metric="cosine")
    stored = qdot.dask.store(tallied(ROWS, (50, 32), tally, killer()))
    holder = stored._parts[3]
    os.kill(cluster.client.run(os.getpid)[holder.worker], signal.SIGKILL)
    # The nanny starts a new worker beside the same service, which must not be able to help.
    for service in cluster.services:
        if holder.id in (matrix.id for matrix in service.matrices()):
            for matrix in service.matrices():
                matrix.delete()
    assert qdot.dask.search(stored, QUERIES, metric="cosine") == expected
    assert tally.read_text().split().count("3") == 3


def test_a_search_refuses_bad_input(tmp_path):
    rows, bad = da.from_array(ROWS, (300, 32)), ROWS.copy()
    bad[590, 7] = np.inf
    with refusal("non_finite_input", "[590][7]", index=590 * 32 + 7):
        qdot.dask.store(da.from_array(bad, (300, 32)))
    for queries, options, code, words in [
        (QUERIES[:, 1:], {}, "length_mismatch", "32"),
        (QUERIES, dict(only=[0, 600]), "invalid_input", "only[1]"),
        (QUERIES, dict(only=[0.5]), "invalid_input", "only[0]"),
        (QUERIES, dict(metric="L2"), "invalid_option", "metric"),
        (QUERIES, dict(k="3"), "invalid_option", "option k"),
        (0 * QUERIES, dict(metric="cosine"), "invalid_input", "query 0 is zero"),
    ]:
        with refusal(code, words):
            qdot.dask.search(rows, queries, **options)
    stored = qdot.dask.store(tallied(ROWS, (150, 32), tmp_path / "changed", np.negative))
    stored.delete()
    with refusal("shard_mismatch", "rows 450 to 599"):
        qdot.dask.search(stored, QUERIES)


def test_a_task_is_retried_while_its_service_gives_no_answer(cluster):
    def point_at(url):
        from qdot.dask import _tasks

        _tasks.PAUSE_SECONDS = 0
        os.environ["QDOT_URL"], before = url, os.environ["QDOT_URL"]
        return before

    x = da.ones(3)
    with Scripted(answer(502, b"Bad Gateway"), hang_up, hang_up, hang_up, hang_up) as broken:
        urls = cluster.client.run(point_at, broken.url)
        try:
            with refusal("network_error", broken.url):
                qdot.dask.dot(x, x, retries=1)
        finally:
            for address, url in urls.items():
                cluster.client.run(point_at, url, workers=[address])
    assert len(broken.requests) > 1
    assert qdot.dask.dot(x, x).value == 3
