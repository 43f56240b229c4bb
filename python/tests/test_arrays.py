"""Every input is computed with exactly, or refused."""

import array
import io
import sys
import tracemalloc
from collections import deque
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from support import exact_dot, refusal, requests_of, scattered

from qdot import _elements

BIG = 2**53 + 1
WIDE_LONG_DOUBLE = pytest.mark.skipif(np.finfo(np.longdouble).nmant == 52, reason="long double is float64")


def as_received(client, values):
    """Each element as the service has it, by a product with the identity."""
    count = len(values)
    return client.store(np.eye(count)).dot(values, tolerance=0).values.tolist()


def top_precision(client, values):
    precisions = client.dot(values, values, selection="exact").precisions
    return max(precisions, key=precisions.get)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    "code, top",
    [("f8", "quad"), ("f4", "single"), ("f2", "half"), ("i1", "half"), ("u1", "half"), ("i2", "single")]
    + [("u2", "single"), ("i4", "quad"), ("u4", "quad")],
)
def test_the_extremes_of_each_dtype_arrive(client, order, code, top):
    dtype = np.dtype(order + code)
    limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    values = np.array([limits.min, limits.max, getattr(limits, "smallest_subnormal", 1), 3], dtype)
    assert as_received(client, values) == values.tolist()
    assert top_precision(client, values[3:]) == top


@pytest.mark.parametrize(
    "values",
    [
        np.array([2**53, -(2**63), 2**63 - 1024], np.int64),
        np.array([2**64 - 2048, 2**63], ">u8"),
        np.array([0.1, 1e308, 5e-324]).astype(np.longdouble),
        [2**53, 2**64, 10**22, 0.1, True],
        [2**63, -1],
        (Fraction(1, 4), Decimal("0.375"), np.float32(0.1).item(), 2**1000),
        np.array([2**60, 0.5], object),
        range(3),
        deque([1, 2.5]),
        array.array("f", [1.5, 2]),
    ],
    ids=lambda values: type(values).__name__,
)
def test_numbers_that_float64_holds_arrive(client, values):
    assert as_received(client, values) == (values.tolist() if hasattr(values, "tolist") else list(values))


def test_booleans_are_0_and_1_whatever_their_bytes(client):
    assert as_received(client, np.array([0, 1, 2, 255], np.uint8).view(bool)) == [0, 1, 1, 1]


@pytest.mark.parametrize(
    "values",
    [
        np.array([0, BIG]),
        np.array([0, -BIG], ">i8"),
        np.array([0, 2**63 - 1]),
        np.array([0, 2**64 - 1], np.uint64),
        [0, BIG],
        [0.5, BIG],
        (0.5, np.int64(BIG)),
        deque([0.5, BIG]),
        [-1, 2**63 + 1],
        [np.int64(1), np.uint64(BIG)],
        [0, 2**64 + 1],
        [0, 2**1024],
        [0, 10**5000],
        [[0.5], [BIG]],
        [np.nan, BIG],
        [0, Fraction(1, 3)],
        [0, Decimal("0.1")],
        [0, Decimal("1e400")],
        np.array([0.5, np.int64(BIG)], object),
        pytest.param(np.array([0, 1], np.longdouble) / 3, marks=WIDE_LONG_DOUBLE),
        pytest.param(np.array([0, 1e300], np.longdouble) ** 2, marks=WIDE_LONG_DOUBLE),
        pytest.param(np.array([0, 1e-300], np.longdouble) ** 2, marks=WIDE_LONG_DOUBLE),
        pytest.param([2**70, np.longdouble(1) / 3], marks=WIDE_LONG_DOUBLE),
    ],
    ids=lambda values: type(values).__name__,
)
def test_a_number_that_would_round_is_refused(client, values):
    with refusal("invalid_input", "float64 holds exactly for y[1]", vector="y", index=1):
        client.dot([1, 1], values)


def test_a_late_inexact_element_is_named_before_anything_is_sent(client):
    values = np.zeros((300, 400), np.int64, order="F")
    values[299, 7] = BIG
    with requests_of(client) as requests, refusal("invalid_input", "x[299][7]", index=299 * 400 + 7):
        client.dot(values, values)
    assert requests == []


@pytest.mark.parametrize(
    "values, words",
    [
        (np.array([1 + 0j]), "complex128"),
        ([2**70, 1j], "a real number for x[1]"),
        (["1"], "real numbers"),
        ("12", "real numbers"),
        (b"12", "real numbers"),
        (np.array(["1"], object), "a real number for x[0]"),
        ([1, None], "a real number for x[1]"),
        (np.array([1], "M8[ns]"), "datetime64"),
        (np.array([1], "m8[ns]"), "timedelta64"),
        (np.array([0.5, np.timedelta64(1, "ns")], object), "a real number for x[1]"),
        (np.zeros(1, "f8,f8"), "real numbers"),
        (np.zeros(1, "V2"), "real numbers"),
        ([[1, 2], [3]], "expected"),
        (None, "an array for x"),
        ({1, 2}, "an array for x"),
        (iter([1]), "an array for x"),
        (SimpleNamespace(toarray=None), "toarray()"),
        (np.ma.array([1.0, 2.0], mask=[0, 1]), "masked"),
        (np.ma.array([1.0, 2.0]), "masked"),
        (np.ma.masked, "masked"),
        ([[np.ma.array([1.0], mask=[1])]], "masked"),
        ([1.0, np.ma.masked], "masked"),
        ([np.array([0.5]), np.array([BIG])], "float64 holds exactly"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_what_is_no_array_of_real_numbers_is_refused(client, values, words):
    with refusal("invalid_input", words, vector="x"):
        client.dot(values, values)


@pytest.mark.parametrize("values", [[1, np.nan], np.array([1, np.inf], np.longdouble), [2**70, np.nan]])
def test_the_service_names_a_non_finite_element(client, values):
    with refusal("non_finite_input", "x[1]", vector="x", index=1):
        client.dot(values, [1, 1])


def unaligned(values):
    return np.frombuffer(b"." + values.tobytes(), values.dtype, offset=1).reshape(values.shape)


LAYOUTS = {
    "Fortran": np.asfortranarray,
    "reversed": lambda a: a[::-1, :, ::-1],
    "strided": lambda a: a[::2, 1:, ::3],
    "transposed": lambda a: a.transpose(2, 0, 1),
    "broadcast": lambda a: np.broadcast_to(a[0, 0], (3, 4, 11)),
    "big-endian and strided": lambda a: a.astype(">f4")[:, ::2],
    "unaligned": unaligned,
    "one column": lambda a: a[:, 2, 3],
    "numpy.matrix": lambda a: a[0].view(np.matrix).T,
    "field": lambda a: np.rec.fromarrays([a > 0, a])["f1"],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_is_read_by_rows(client, monkeypatch, layout):
    x = LAYOUTS[layout](scattered(1, 5, 7, 11))
    y = scattered(2, x.size)
    assert client.dot(x, y, tolerance=0).value == float(exact_dot(x, y))
    random = np.random.default_rng(3)
    for block in 1, 5, 11, 40, 200:
        monkeypatch.setattr(_elements, "BLOCK_ELEMENTS", block)
        for start, stop in np.sort(random.integers(0, x.size + 1, (10, 2))):
            cut = _elements.Elements.of(np.asarray(x), "float64").cut(start, stop)
            assert b"".join(cut.pieces()) == np.ravel(x)[start:stop].astype("<f8").tobytes()


def test_a_square_matrix_is_not_taken_for_its_transpose(client):
    a = scattered(4, 3, 3)
    assert client.dot(a, a.T, tolerance=0).value == float(exact_dot(a, a.T))
    bits = np.array([1, 2], np.uint16)
    assert client.dot(bits, bits.view(">u2")).value == 256 + 2 * 512


@pytest.mark.parametrize("empty", [[], np.zeros((0, 3), "f4"), np.zeros((3, 0), "i8").T, np.zeros(0, object)])
def test_empty_arrays_give_0(client, empty):
    result = client.dot(empty, np.zeros(0))
    assert (result.value, result.error_bound, result.n) == (0, 0, 0)


def test_a_scalar_is_one_element(client):
    assert client.dot(np.array(3, ">f4"), 2).value == client.dot(np.float16(3), [[2]]).value == 6
    with refusal("length_mismatch", "x has 1 elements and y has 2"):
        client.dot(3, [1, 2])
    with refusal("invalid_input", "float64 holds exactly"):
        client.dot(BIG, 1)


def test_unlike_lengths_and_shapes_are_refused(client):
    # As one raw body, these would be cut into equal halves.
    with refusal("length_mismatch"):
        client.dot(np.ones(1), np.ones(3))
    with refusal("shape_mismatch", "(2, 3) and y has shape (3, 2)"):
        client.dot(np.ones((2, 3)), np.ones((3, 2)))


@pytest.mark.parametrize(
    "view, most_bytes",
    [
        # Each reply is read through a buffer, which is 128 KiB from Python 3.14 on.
        (lambda a: a, 80_000 + 2 * io.DEFAULT_BUFFER_SIZE),
        (lambda a: a.T, 2_000_000),
        (lambda a: a.view("i4")[:, ::2], 2_000_000),
    ],
    ids=["in place", "transposed", "converted"],
)
def test_no_array_is_copied_whole(client, view, most_bytes):
    x, y = view(np.ones((1000, 1000))), np.ones(1_000_000)
    client.dot(x, y)
    tracemalloc.start()
    try:
        client.dot(x, y)
        assert tracemalloc.get_traced_memory()[1] < most_bytes
    finally:
        tracemalloc.stop()


def test_a_vector_with_itself_is_sent_once(client):
    x = scattered(5, 100)
    with requests_of(client) as requests:
        assert client.dot(x, x[:]) == client.dot(x, x.copy())
    assert [body.size for _, body in requests] == [800, 1600]


def test_a_table_does_not_round_its_integer_column(client):
    pandas = pytest.importorskip("pandas")
    assert client.dot(pandas.DataFrame({"a": [0.5], "b": [2**60]}), [0, 1]).value == 2**60
    with refusal("invalid_input", "x[0][1]"):
        client.dot(pandas.DataFrame({"a": [0.5], "b": [BIG]}), [0, 1])
    with refusal("invalid_input", "x[1]"):
        client.dot(pandas.Series([1, BIG], dtype="Int64"), [0, 1])


# 1, -3.140625, the largest bfloat16 and the least. Neither of the last two fits in float16.
BFLOAT16_BITS = np.array([0x3F80, 0xC049, 0x7F7F, 0x0001], np.uint16)
BFLOAT16_VALUES = (BFLOAT16_BITS.astype(np.uint32) << 16).view(np.float32).tolist()


def bfloat16_array():
    """Where ml_dtypes is missing, two opaque bytes under the name of its type stand in."""
    try:
        from ml_dtypes import bfloat16
    except ImportError:
        bfloat16 = np.dtype((type("bfloat16", (np.void,), {}), 2))
    return BFLOAT16_BITS.view(bfloat16)


class StandInTensor:
    """Like a PyTorch tensor with gradients, it gives NumPy only what is detached and not bfloat16."""

    def __init__(self, bits, dtype="torch.bfloat16", is_detached=False):
        self.bits, self.dtype, self.is_detached = bits, dtype, is_detached

    def __getitem__(self, index):
        return StandInTensor(self.bits[index])

    def __len__(self):
        return len(self.bits)

    def detach(self):
        return StandInTensor(self.bits, self.dtype, True)

    def view(self, dtype):
        return StandInTensor(self.bits.view(np.int16), dtype, self.is_detached)

    def numpy(self):
        if not self.is_detached or self.dtype == "torch.bfloat16":
            raise TypeError("Got unsupported ScalarType BFloat16")
        return self.bits

    cpu = resolve_conj = resolve_neg = lambda self: self
    __array__ = numpy


@pytest.fixture(params=["array", "tensor"])
def bfloat16s(request, monkeypatch):
    if request.param == "array":
        return bfloat16_array()
    try:
        import torch
    except ImportError:
        monkeypatch.setitem(sys.modules, "torch", SimpleNamespace(Tensor=StandInTensor, int16="torch.int16"))
        return StandInTensor(BFLOAT16_BITS)
    return torch.tensor(BFLOAT16_VALUES, dtype=torch.bfloat16, requires_grad=True)


def test_bfloat16_keeps_its_bits(client, bfloat16s):
    with requests_of(client) as requests:
        assert as_received(client, bfloat16s) == BFLOAT16_VALUES
    assert b"".join(requests[-1][1].pieces()) == BFLOAT16_BITS.astype("<u2").tobytes()
    assert as_received(client, bfloat16s[1::2]) == BFLOAT16_VALUES[1::2]
    assert top_precision(client, bfloat16s) == "half"
    assert client.dot(bfloat16s, np.float32([0, 2, 0, 0]), tolerance=0).value == -6.28125


def test_bfloat16_serves_as_rows_and_queries(client, bfloat16s):
    assert client.store([bfloat16s, bfloat16s]) == client.store(np.float32([BFLOAT16_VALUES] * 2))
    found = client.search(client.store(np.eye(4)), bfloat16s)
    assert found.scores.tolist() == [sorted(BFLOAT16_VALUES, reverse=True)]


def test_every_value_of_the_one_byte_types_arrives(client):
    ml_dtypes = pytest.importorskip("ml_dtypes")
    names = [name for name in dir(ml_dtypes) if name.startswith(("float", "int", "uint"))]
    assert len(names) > 8
    for name in names:
        values = np.arange(256, dtype=np.uint8).view(getattr(ml_dtypes, name))
        values = values[np.isfinite(values.astype(np.float64))]
        assert as_received(client, values) == values.astype(np.float64).tolist(), name


def test_tensors_of_every_kind(client):
    torch = pytest.importorskip("torch")
    values = torch.tensor([1.5, -2.0], requires_grad=True)
    lazily_negated = (-values * 1j).conj().imag
    for tensor in values, values.half(), values.to(torch.float8_e4m3fn), lazily_negated, list(values):
        assert as_received(client, tensor) == [1.5, -2]
    for tensor in values.to_sparse(), values * 1j, torch.tensor([1, BIG]), values.to("meta"):
        with refusal("invalid_input", vector="x"):
            client.dot(tensor, [1, 1])
