import datetime
import io
import json
import warnings
from contextlib import contextmanager
from decimal import Decimal

import numpy as np
import pytest
import urllib3
from support import refusal

import qdot

pandas = pytest.importorskip("pandas")

A, B = [0.5, -1.25, 3.0], [2.5, 0.125, -4.75]
ROWS = [list(row) for row in zip(A, B)]
IDS, WORDS = [101, 205, 309], ["cat", "dog", "fox"]
DAYS = [datetime.datetime(2024, 1, day) for day in (1, 2, 3)]


def left_out(name, cells, warning=None):
    return pytest.param({name: cells, "a": A, "b": B}, None, ROWS, warning, id=f"without {name!r}")


def kept(name, cells, index=None):
    rows = [[cell, *row] for cell, row in zip(cells, ROWS)]
    return pytest.param({name: cells, "a": A, "b": B}, index, rows, None, id=f"with {name!r}, {index}")


# The columns, the option `index`, the rows that they stand for, and words of the warning.
TABLES = [
    *(left_out(name, IDS, repr(name)) for name in ("id", "ID", "user_id", "userId", "uuid", "Unnamed: 0")),
    left_out("__index_level_0__", IDS, "index=False"),
    left_out("word", WORDS),
    left_out("id", WORDS),
    left_out("title", ["Emma", "1984", "Ulysses"]),
    left_out("day", DAYS),
    left_out("day", ["05.01.2024", "06.01.2024", "07.01.2024"]),
    left_out("notes", [None, None, None]),
    left_out("notes", [None, "checked", None]),
    left_out("spare", [np.nan] * 3, "no value in any row"),
    kept("id", IDS, index=False),
    kept("row", [0, 1, 2], index=False),
    kept("Id", [0.5, 1.5, 2.0]),
    kept("valid", [7, 0, 1]),
    kept("label", [0, 1, 0]),
    kept("x", [0.25, 1, 2]),
    kept("matrix", [0.25, 1, 2]),
    pytest.param({"a": A, "item_id": IDS, "b": B, "name": WORDS}, None, ROWS, "'item_id'", id="mixed"),
    pytest.param({"year": IDS, "a": A, "b": B}, True, ROWS, None, id="called an index"),
    pytest.param({"id": IDS, "embedding": ROWS}, None, ROWS, "frame['embedding']", id="lists"),
    pytest.param({"id": WORDS, "v": ROWS, "day": DAYS}, None, ROWS, None, id="lists beside words"),
    pytest.param({"score": A, "matrix": ROWS}, None, ROWS, "'score'", id="lists under the array's name"),
]
# pandas notes an index of its own in Parquet, so there these are in doubt.
COUNTERS = [left_out("index", [0, 1, 2], "'index'"), left_out("row", [1, 2, 3], "'row'")]


@contextmanager
def warning_of(words):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    ours = [each for each in caught if each.category is qdot.QdotWarning]
    assert [(words or "") in str(each.message) for each in ours] == [True] * bool(words), ours
    assert all(each.filename == __file__ for each in ours)


def store_file(service, client, content, **options):
    query = "&".join(f"{name}={json.dumps(value)}" for name, value in options.items() if value is not None)
    url = f"{service.url}/v1/matrices?{query}"
    reply = urllib3.PoolManager().request("POST", url, fields={"matrix": ("table", content)})
    assert reply.status < 300, reply.data
    return client.matrix(json.loads(reply.data)["id"])


@pytest.mark.parametrize("columns, index, rows, warning", TABLES + COUNTERS)
def test_a_frame_is_read_as_its_csv_is(service, client, columns, index, rows, warning):
    frame = pandas.DataFrame(columns)
    with warning_of(warning):
        matrix = client.store(frame, index=index)
    assert matrix.download().tolist() == rows
    if "matrix" not in columns or "score" in columns:
        assert matrix == store_file(service, client, frame.to_csv(index=False), index=index)


@pytest.mark.parametrize("columns, index, rows, warning", TABLES)
def test_frames_of_every_library_are_read_as_their_parquet_is(service, client, columns, index, rows, warning):
    arrow, polars = pytest.importorskip("pyarrow"), pytest.importorskip("polars")
    file = io.BytesIO()
    pandas.DataFrame(columns).to_parquet(file)
    stored = store_file(service, client, file.getvalue(), index=index)
    assert stored.download().tolist() == rows
    table = arrow.table(columns)
    backed = table.to_pandas(types_mapper=pandas.ArrowDtype, ignore_metadata=True)
    for frame in pandas.DataFrame(columns), table, table.to_batches()[0], polars.from_arrow(table), backed:
        with warning_of(warning):
            assert client.store(frame, index=index) == stored
        if columns.get("id") and index is None:
            assert client.store(frame, labels=True).labels() == list(map(str, columns["id"]))


@pytest.mark.parametrize(
    "columns",
    [
        {"id": IDS, "a": A, "b": B},
        {"name": WORDS, "notes": ["a", "b", "c"], "embedding": ROWS},
        {"text": WORDS, "doc_id": IDS, "embedding": ROWS},
        {"count": IDS, "embedding": ROWS},
    ],
)
def test_a_frame_has_the_labels_of_its_csv(service, client, columns):
    frame = pandas.DataFrame(columns)
    with warning_of(None):
        matrix = client.store(frame, labels=True)
    assert matrix == store_file(service, client, frame.to_csv(index=False), keepLabels=True)


def test_the_index_of_pandas_is_no_data_and_labels_the_rows(client):
    frame = pandas.DataFrame({"a": A, "b": B}, index=IDS)
    assert client.store(frame) == client.store(frame, index=False) == client.store(ROWS)
    assert client.store(frame, labels=True).labels() == ["101", "205", "309"]
    assert client.store(frame, labels=frame.index) == client.store(frame, labels=True)
    with refusal("invalid_option", "list of strings", option="labels"):
        client.store(frame.reset_index(drop=True), labels=True)


def test_ids_label_a_filtered_frame_with_all_their_digits(client):
    frame = pandas.DataFrame({"id": pandas.array([1, 2**62 + 1, None], "Int64"), "a": A, "b": B})
    assert client.store(frame[1:], labels=True).labels() == [str(2**62 + 1), ""]
    assert client.store(frame.set_axis(WORDS).drop(columns="id"), labels=True).labels() == WORDS


def test_what_is_left_keeps_its_type(client):
    rows = np.float32(ROWS)
    plain = pandas.DataFrame(rows).assign(name=WORDS, wait=pandas.to_timedelta(IDS, "s"))
    plain["month"] = pandas.period_range("2024-01", periods=3, freq="M")
    plain["kind"] = pandas.Categorical(WORDS)
    lists = pandas.DataFrame({"name": WORDS, "tags": [["a"], [], ["b", "c"]], "embedding": list(rows)})
    for frame in plain, lists, lists["embedding"], lists[["embedding"]]:
        assert client.store(frame) == client.store(rows)


@pytest.mark.parametrize(
    "columns",
    [
        {"id": IDS},
        {"x": [1, 2, 3], "y": [4, 5, 6]},
        {"a": pandas.Series([*map(np.array, A)], dtype=object), "b": B},
        {"flag": [False, True, True], "a": A},
        {"price": [Decimal("0.5"), Decimal(2), Decimal(3)], "a": pandas.array(A, "Float64")},
        {"size": pandas.Categorical([8, 16, 8]), "n": pandas.array(IDS, "Int64")},
    ],
)
def test_plain_numbers_are_read_as_they_stand(client, columns):
    frame = pandas.DataFrame(columns)
    with warning_of(None):
        assert client.store(frame).download().tolist() == frame.to_numpy().tolist()


def test_a_column_that_counts_under_another_name_stays_with_a_warning(client):
    frame = pandas.DataFrame({"step": [1, 2, 3], "a": A, "b": B})
    for index, columns, warning in (None, 3, "counts the rows"), (False, 3, None), (True, 2, None):
        with warning_of(warning):
            assert client.store(frame, index=index).columns == columns


def test_ids_that_a_merge_made_floats_are_ids(client):
    with warning_of("'id'"):
        assert client.store(pandas.DataFrame({"id": [7, None, 9], "a": A, "b": B})) == client.store(ROWS)


@pytest.mark.parametrize(
    "columns, words",
    [
        ({"index": [4, 7, 9], "a": A, "b": B}, "pass index=True or index=False"),
        ({"id": IDS, "name": WORDS}, "pass index=False"),
        ({"name": WORDS, "city": WORDS}, "expected numbers or lists"),
        ({"score": A, "embedding": ROWS}, "such as frame['embedding']"),
        ({"u": ROWS, "v": ROWS}, "'u', 'v'"),
        ({"n": IDS, "embedding": ["AAAA", "BBBB", "CCCC"]}, "'embedding'"),
        ({"score": A, "e": list(map(str, ROWS))}, "json.loads"),
        ({"a": A, "b": ["1.5", "2kg", "n/a"]}, "numbers alone in the column 'b'"),
        ({"a": A, "b": [1.5, "?", 2]}, "numbers alone in the column 'b'"),
        ({"a": A, "b": ["true", "false", "true"]}, "numbers alone in the column 'b'"),
        ({"a": A, "b": [1j, 2j, 3j]}, "real numbers"),
        ({"v": [[1, 2], [3], [4, 5]]}, "2 numbers for matrix[1], received 1"),
        ({"v": [None, [1, 2], [4, 5]]}, "matrix[0], received None"),
        ({"v": [[0.5, 2**53 + 1]] * 3}, "matrix[0][1]"),
        ({"name": WORDS, "a": A, "n": [1, 2**53 + 1, 5]}, "matrix[1][1]"),
    ],
)
def test_a_doubtful_frame_is_refused(client, columns, words):
    with refusal("invalid_input", words, vector="matrix"):
        client.store(pandas.DataFrame(columns))


def test_a_missing_value_does_not_cost_its_column(client):
    for columns in {"a": A, "b": [1, None, 2]}, {"a": [1.5], "b": [np.nan]}:
        with refusal("non_finite_input"):
            client.store(pandas.DataFrame(columns))


@pytest.mark.parametrize("index", [None, False])
def test_every_call_has_the_rules(client, index):
    frame = pandas.DataFrame({"id": IDS, "a": A, "b": B})
    rows = frame.to_numpy()[:, index is None:]
    matrix = client.store(rows)
    for call, other in (client.dot, rows), (client.dots, rows), (client.search, matrix):
        with warning_of("'id'" if index is None else None):
            assert call(other, frame, index=index) == call(other, rows.copy())
    with warning_of("'id'" if index is None else None):
        assert len(client.search(matrix, frame[:0], index=index).rows) == 0
    with refusal("invalid_option", option="index"):
        client.store(frame, index="id")
