import io
import json
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import urllib3
from support import ROOT, refusal, scattered

sparse = pytest.importorskip("scipy.sparse")

A = scattered(1, 6, 8) * (np.random.default_rng(2).random((6, 8)) < 0.4)
FORMATS = ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"]
# SciPy has had arrays of one axis since 1.13, and of more since 1.15.
SCIPY = tuple(map(int, sys.modules["scipy"].__version__.split(".")[:2]))


@pytest.mark.parametrize("kind", ["matrix", "array"])
@pytest.mark.parametrize("format", FORMATS)
def test_every_format_gives_one_matrix(client, format, kind):
    make = getattr(sparse, f"{format}_{kind}")
    given = make(A, blocksize=(3, 2)) if format == "bsr" else make(A)
    before = pickle.dumps(given)
    matrix = client.store(given)
    assert pickle.dumps(given) == before
    assert matrix == client.store(A, layout="sparse")
    assert (matrix.layout, matrix.shape, matrix.entries) == ("sparse", (6, 8), np.count_nonzero(A))
    assert matrix.download().toarray().tolist() == A.tolist()
    assert client.store(given, layout="dense") == client.store(A + 0)
    assert client.store(make((3, 4))).download().toarray().tolist() == np.zeros((3, 4)).tolist()


@pytest.mark.parametrize("dtype", "? i1 u1 i2 u2 i4 u4 i8 u8 f4 f8 g".split())
def test_every_dtype_gives_the_matrix_of_its_file(service, client, dtype):
    dense = np.array([[0, 100, 0], [1, 0, 7]], dtype)
    file = io.BytesIO()
    sparse.save_npz(file, sparse.csr_matrix(dense))
    url = f"{service.url}/v1/matrices?layout=sparse"
    reply = urllib3.PoolManager().request("POST", url, fields={"matrix": ("a.npz", file.getvalue())})
    matrix = client.store(sparse.csr_matrix(dense))
    assert matrix.id == json.loads(reply.data)["id"] == client.store(dense, layout="sparse").id
    assert matrix.download().dtype == matrix.dtype == ("float32" if dtype == "f4" else "float64")
    assert (matrix.download().toarray() == dense).all()


def test_repeats_are_added_exactly_and_the_caller_keeps_them(client):
    data, indices = [1e16, 5, 1, 0, -1e16, 2, -2], [2, 0, 2, 1, 2, 1, 1]
    csr = sparse.csr_matrix((data, indices, [0, 5, 7]), shape=(2, 3))
    coo = sparse.coo_matrix((data, ([0] * 5 + [1] * 2, indices)), shape=(2, 3))
    for given in csr, coo:
        matrix = client.store(given)
        assert (matrix.entries, matrix.download().toarray().tolist()) == (2, [[5, 0, 1], [0, 0, 0]])
        assert given.data.tolist() == data
    assert csr.indices.tolist() == indices
    for dtype, total in (bool, 1), (np.int8, 200):
        twice = sparse.coo_matrix((np.array([100, 100], dtype), ([0, 0], [0, 0])))
        assert client.store(twice).download()[0, 0] == total


def test_the_arrays_may_lie_in_any_way(client):
    given = sparse.csr_matrix(A)
    given.data = np.append(given.data, np.nan).astype(">f8").repeat(2)[::2]
    given.indices, given.indptr = np.append(given.indices, 99).astype("i8"), given.indptr.astype(">i8")
    assert client.store(given) == client.store(A, layout="sparse")


def test_one_axis_is_one_row(client):
    row = np.array([0, 1.5, 0, -2])
    for make in sparse.coo_array, sparse.csr_array, sparse.dok_array:
        given = make(row if SCIPY >= (1, 14) else row[None])
        assert client.store(given) == client.store(row, layout="sparse")
    with refusal("shape_mismatch", "one or two axes"):
        cube = np.ones((2, 2, 2))
        client.store(sparse.coo_array(cube) if SCIPY >= (1, 15) else cube)


def test_a_bad_sparse_matrix_is_refused_and_nothing_is_stored(client, small_client):
    before = client.matrices()
    with refusal("invalid_input", "real numbers", vector="matrix"):
        client.store(sparse.csr_matrix(A * 1j))
    with refusal("invalid_input", "matrix.data[1]"):
        client.store(sparse.csr_matrix([[1, 2**53 + 1]]))
    with refusal("non_finite_input", "[1][0]"):
        client.store(sparse.csc_matrix([[1, 2], [np.inf, 0]]))
    with refusal("invalid_input", "at least one element"):
        client.store(sparse.csr_matrix((0, 3)))
    wild = sparse.csr_matrix([[1.0, 0]])
    wild.indices = np.array([2**32 + 1])
    with refusal("invalid_input", str(2**32 + 1)):
        client.store(wild)
    with refusal("invalid_option", option="split"):
        client.store(sparse.csr_matrix(A), split=True)
    with refusal("length_mismatch"):
        client.store(sparse.csr_matrix(A), labels=["one"])
    with refusal("body_too_large") as caught:
        small_client.store(sparse.identity(10_000, format="csr"))
    assert caught.value.remedies == [] and client.matrices() == before


def test_storing_copies_no_array(client):
    given = sparse.diags([1.0, 2.0, 3.0], [-1, 0, 1], shape=(200_000,) * 2, format="csr")
    reports = []
    tracemalloc.start()
    matrix = client.store(given, progress=lambda *report: reports.append(report))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < given.indptr.nbytes
    assert reports == sorted(reports) and reports[-1][0] == reports[-1][1] > given.data.nbytes
    assert (matrix.download() != given).nnz == 0


def test_rows_and_labels_come_back_in_the_order_asked(client):
    labels = [f"ряд {row}\n" for row in range(6)]
    for given in A, sparse.csr_matrix(A):
        matrix = client.store(given, name="a & b?", labels=np.array(labels))
        assert (matrix.name, matrix.labelled, matrix.labels()) == ("a & b?", True, labels)
        assert client.matrix(matrix.id) == matrix
        for rows in [], [5, 0, 5], np.arange(3000) % 6:
            assert sparse.csr_matrix(matrix.download(rows)).toarray().tolist() == A[rows].tolist()
            assert matrix.labels(rows) == [labels[row] for row in rows]
        for rows in [6], [-1], [0.5], [True], 3:
            with refusal("invalid_option", "from 0 to 5", option="rows"):
                matrix.download(rows)


def test_a_sparse_matrix_is_downloaded_without_scipy(service, client):
    matrix = client.store([[0, 2.0], [3, 0]], layout="sparse")
    script = f"""
import sys; sys.modules["scipy"] = None; sys.path.insert(0, {str(ROOT / "python/src")!r})
import qdot
a = qdot.Client({service.url!r}).matrix({matrix.id!r}).download()
print(a.shape, a.indptr, a.indices, a.data)"""
    assert subprocess.check_output([sys.executable, "-Bc", script]) == b"(2, 2) [0 1 2] [1 0] [2. 3.]\n"
