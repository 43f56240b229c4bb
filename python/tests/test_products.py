from fractions import Fraction

import numpy as np
import pytest
from support import exact_dot, exact_solution, refusal, requests_of, scattered

A = scattered(1, 7, 5) * (np.random.default_rng(2).random((7, 5)) < 0.7)


@pytest.fixture(params=["dense", "sparse"])
def matrix(client, request):
    return client.store(A, layout=request.param)


def rounded_product(a, x):
    return np.apply_along_axis(lambda each: [float(exact_dot(row, each)) for row in a], -min(x.ndim, 2), x)


@pytest.mark.parametrize("shape", [(5,), (5, 1), (5, 5), (5, 3), (2, 5, 3)])
@pytest.mark.parametrize("dtype", ["f8", "f4", ">f8", "i2"])
def test_a_product_is_correctly_rounded_in_the_shape_of_numpy(matrix, shape, dtype):
    x = scattered(3, *shape).astype(dtype)
    for given in x, np.asfortranarray(x), x.tolist():
        product = matrix @ given
        assert (product.shape, product.dtype) == ((A @ x).shape, np.float64)
        assert product.tolist() == rounded_product(A, x).tolist()


def test_no_columns_and_wrong_shapes(matrix):
    assert (matrix @ np.ones((5, 0))).shape == (7, 0)
    for shape in (), (7,), (10,), (1, 5), (3, 5):
        with refusal("length_mismatch", "shape (5,) or (5, k)"):
            matrix @ np.ones(shape)
    for left in np.ones(7), np.ones((7, 7)), [1] * 7:
        with pytest.raises(TypeError, match="left of @"):
            left @ matrix


def test_many_columns_go_in_batches_and_a_fault_keeps_its_place(small_client):
    a, x = scattered(4, 3, 100), scattered(5, 100, 150)
    matrix = small_client.store(a)
    with requests_of(small_client) as requests:
        assert (matrix @ x).tolist() == rounded_product(a, x).tolist()
    assert len(requests) > 2
    x[7, 140] = np.nan
    with refusal("non_finite_input", "x[7][140]", index=7 * 150 + 140):
        matrix @ x
    x[:, 140] = 1e308
    with refusal("overflow", "vector 140"):
        matrix @ x


def test_the_exact_selection_is_the_product_with_bounds(matrix):
    x = scattered(6, 5)
    product = matrix.dot(x, selection="exact")
    assert product.values.tolist() == (matrix @ x).tolist()
    for row, value, bound in zip(A, product.values, product.error_bounds):
        assert abs(Fraction(value) - exact_dot(row, x)) <= bound <= np.spacing(abs(value))


def test_a_residual_is_rounded_once(matrix):
    x = scattered(7, 5).astype("f4")
    b = matrix @ x
    exact = [Fraction(value) - exact_dot(row, x) for row, value in zip(A, b)]
    residual = matrix.residual(x, b[:, None])
    assert residual.values.tolist() == list(map(float, exact)) and residual.values.any()
    assert 1 <= Fraction(residual.norm_bound) ** 2 / sum(each**2 for each in exact) < 1 + 1e-8
    assert repr(residual.norm_bound) in str(residual)
    with refusal("length_mismatch", vector="b"):
        matrix.residual(x, x)
    with refusal("shape_mismatch", vector="b"):
        matrix.residual(x, np.ones((7, 2)))


def test_the_solvers_of_scipy_take_the_operator(client):
    linalg = pytest.importorskip("scipy.sparse.linalg")
    a = np.random.default_rng(8).random((12, 12)) + 6 * np.eye(12)
    operator = client.store(a, layout="sparse").as_operator()
    x, failure = linalg.gmres(operator, a @ np.ones(12), atol=0)
    assert failure == 0 and np.allclose(x, 1, atol=1e-3)
    assert (operator @ a).tolist() == rounded_product(a, a).tolist()


def test_refinement_with_the_residual_reaches_the_last_bit(client):
    """Diffusion through layers whose conductances span ten digits. A float64 residual gains nothing."""
    linalg = pytest.importorskip("scipy.sparse.linalg")
    from scipy import sparse

    random = np.random.default_rng(9)
    links = 10 ** random.uniform(0, 10, 41)
    links[[0, -1]] = 1
    a = sparse.diags([-links[1:-1], links[:-1] + links[1:], -links[1:-1]], [-1, 0, 1], format="csc")
    b, matrix, factors = random.random(40), client.store(a), linalg.splu(a)
    exact = np.array(exact_solution(a.toarray(), b), float)

    def ulps_after_refining(residual):
        x = factors.solve(b)
        for _ in range(5):
            x += factors.solve(residual(x))
        return np.max(np.abs(x - exact) / np.spacing(exact))

    assert ulps_after_refining(lambda x: matrix.residual(x, b).values) <= 1
    assert ulps_after_refining(lambda x: b - a @ x) > 1e6
