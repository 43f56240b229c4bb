import hashlib
import io
from fractions import Fraction

import numpy as np
import pytest
from support import Service, exact_dot, refusal, requests_of, scattered

import qdot

A = scattered(1, 400, 64)


def test_a_matrix_is_stored_multiplied_found_and_deleted(client):
    matrix = client.store(np.asfortranarray(A[:20]))
    file = io.BytesIO()
    np.save(file, A[:20])
    assert matrix.id == hashlib.sha256(file.getvalue()).hexdigest()
    assert (matrix.rows, matrix.columns, matrix.dtype) == (20, 64, "float64")
    assert client.matrix(matrix.id) == matrix and matrix in client.matrices()

    product = client.matrix(matrix.id).dot(A[21], abs_tolerance=1e5)
    for row, value, bound in zip(A, product.values, product.error_bounds):
        assert abs(Fraction(value) - exact_dot(row, A[21])) <= bound <= 1e5
    assert product.tolerance_met and product.rows_by_bits == {16: 20, 32: 0, 64: 0}

    matrix.delete()
    assert matrix not in client.matrices()
    with refusal("matrix_not_found", matrix.id):
        matrix.dot(A[0])


def test_wrong_shapes_and_ids_are_refused(client):
    with refusal("invalid_input", "at least one element"):
        client.store(np.ones((3, 0)))
    with refusal("shape_mismatch", "one or two axes"):
        client.store(np.ones((2, 2, 2)))
    matrix = client.store([1, 2, 3, 4])
    assert matrix.dot([[1], [1], [1], [1]]).values.tolist() == [10]
    with refusal("shape_mismatch", "one vector"):
        matrix.dot(np.ones((2, 2)))
    with refusal("length_mismatch"):
        matrix.dot([1, 2])
    with requests_of(client) as requests, refusal("matrix_not_found"):
        client.matrix("../info")
    assert requests == []


@pytest.mark.parametrize("matrix", [A, np.ones((3000, 64))], ids=["refused by the service", "not sent"])
def test_a_large_matrix_is_not_cut_unasked(small_client, matrix):
    before = small_client.matrices()
    with refusal("body_too_large", "; pass split=True"):
        small_client.store(matrix)
    assert small_client.matrices() == before


def test_a_split_matrix_gives_the_results_of_a_whole_one(client, small_client):
    reports = []
    parts = small_client.store(A, split=True, progress=lambda *report: reports.append(report))
    whole = client.store(A)
    assert [part.rows for part in parts] == [97, 97, 97, 97, 12]
    assert reports == [(512 * rows, A.nbytes) for rows in (97, 194, 291, 388, 400)]
    assert [value for part in parts for value in part.dot(A[0]).values] == whole.dot(A[0]).values.tolist()
    # The queries do not fit in one request either.
    assert small_client.search(parts, A, metric="l2") == client.search(whole, A, metric="l2")
    assert client.store(A, split=True) == [whole]


def test_a_split_heeds_the_memory_for_matrices(tmp_path):
    with Service(tmp_path, QDOT_MAX_MATRIX_MEMORY_BYTES="200000") as service:
        client = qdot.Client(service.url)
        with refusal("body_too_large", "split=True"):
            client.store(A)
        assert client.search(client.store(A, split=True), A[399], metric="l2", k=1).rows.tolist() == [[399]]


def test_a_row_beyond_the_limit_is_refused_at_once(small_client):
    with requests_of(small_client) as requests, refusal("body_too_large"):
        small_client.store(np.ones((2, 10_000)), split=True)
    assert [route for route, _ in requests].count("matrices") == 1


def test_a_split_names_a_bad_element_in_the_whole_matrix(small_client):
    bad = A.copy()
    bad[300, 5] = np.nan
    with refusal("non_finite_input", "[300][5]", index=300 * 64 + 5):
        small_client.store(bad, split=True)


def test_a_search_gives_the_exact_best_rows(client):
    first, second = A[:30], A[30:50].astype("f4")
    rows, queries = [*first, *second], A[50:53]
    found = client.search([client.store(first), client.store(second).id], queries, k=4)
    for query, numbers, scores in zip(queries, found.rows, found.scores):
        best = sorted((-float(exact_dot(row, query)), number) for number, row in enumerate(rows))[:4]
        assert list(zip(-scores, numbers)) == best
    assert found.rows.dtype == np.int64 and found.rows.shape == (3, 4)


@pytest.mark.parametrize("only", [[2, 0, 2], {0, 2}, range(0, 3, 2), np.uint8([0, 2])])
def test_only_picks_the_rows_to_choose_from(client, only):
    matrix = client.store([[1, 0], [3, 4], [0, 2]])
    found = client.search(matrix, np.float16([3, 4]), metric="cosine", only=only)
    assert (found.rows.tolist(), found.scores.tolist()) == ([[2, 0]], [[0.8, 0.6]])


def test_searches_for_nothing_give_empty_lists(client):
    matrix = client.store(A)
    assert client.search(matrix, A[:2], only=[]).rows.shape == (2, 0)
    assert len(client.search(matrix, A[:0]).rows) == 0


def test_a_doubtful_search_is_refused(client):
    matrix = client.store(A)
    with refusal("invalid_input", "flatnonzero"):
        client.search(matrix, A[0], only=A[:, 0] > 0)
    with refusal("invalid_input", "one list"):
        client.search(matrix, A[:2], only=[[1], [2]])
    with refusal("length_mismatch") as caught:
        client.search(matrix, A[:2].ravel())
    assert "columns=" not in str(caught.value)
    with refusal("invalid_option", "order"):
        client.search({matrix}, A[0])
    with refusal("matrix_not_found", "a stored matrix"):
        client.search(A, A[0])
    with refusal("invalid_option", option="k"):
        client.search(matrix, A[0], k=2.5)


@pytest.mark.parametrize(
    "query, options", [(np.nan, {}), (0, dict(metric="cosine")), (1e308, {}), (1, dict(only=[0, 99]))]
)
def test_a_search_names_a_bad_query_alike_however_it_is_cut(client, small_client, query, options):
    queries = A.copy()
    queries[333] = query
    errors = []
    for caller in client, small_client:
        with pytest.raises(qdot.QdotError) as caught:
            caller.search(caller.store(np.ones((2, 64))), queries, **options)
        errors.append(vars(caught.value))
    assert errors[0] == errors[1]
    assert ("only[1]" if "only" in options else "query 333") in errors[0]["detail"]


@pytest.mark.parametrize("dtype", ["f8", "f4", "f2"])
def test_a_download_has_the_bits_that_were_stored(client, dtype):
    given = np.array([[-0.0, 0.1], [np.finfo(dtype).smallest_subnormal, 3]], dtype)
    matrix = client.store(given)
    assert (matrix.layout, matrix.entries, matrix.name, matrix.labels()) == ("dense", None, None, None)
    back = matrix.download()
    assert (back.dtype, back.shape, back.tobytes()) == (given.dtype, given.shape, given.tobytes())
    assert back.flags.writeable


def test_each_part_of_a_split_has_its_own_labels(small_client):
    labels = [f"{row:0100}" for row in range(len(A))]
    with requests_of(small_client) as requests:
        parts = small_client.store(A, split=True, name="parts", labels=labels)
    assert [route for route, _ in requests].count("matrices") == len(parts) > 4
    assert [label for part in parts for label in part.labels()] == labels
    assert {part.name for part in parts} == {"parts"}


def test_labels_are_strings_or_integers(client):
    rows = np.ones((2, 1))
    assert client.store(rows, labels=(np.int64(2**62 + 1), "b")).labels() == [str(2**62 + 1), "b"]
    for labels in "ab", {"a", "b"}, 2, np.array([["a"], ["b"]]):
        with refusal("invalid_option", option="labels"):
            client.store(rows, labels=labels)
    for label in None, 1.5, b"b", True:
        with refusal("invalid_input", "labels[1]"):
            client.store(rows, labels=["a", label])
    assert client.store(rows, labels=["", "\ud800"]).labels() == ["", "\ud800"]
    with refusal("length_mismatch", "2 rows"):
        client.store(rows, labels=[])
    for options in dict(name=""), dict(name=5), dict(layout="csr"):
        with refusal("invalid_option", option=next(iter(options))):
            client.store(rows, **options)
