import numpy as np
import pytest
from support import Service, refusal

import qdot
from qdot import _jobs

WORDS = np.float32([[1, 0], [3, 4], [0, 2]])
# Small integers, so that NumPy's scores are exact and many of them tie.
ROWS = np.random.default_rng(1).integers(-3, 4, (700, 4)).astype(np.float32)
ROWS[[5, 400, 699]] = 0
DOTS = (ROWS @ ROWS.T).astype(np.float64)
DISTANCES = DOTS.diagonal()[:, None] + DOTS.diagonal() - 2 * DOTS


@pytest.fixture
def short_pages(monkeypatch):
    monkeypatch.setattr(_jobs, "MOST_QUERIES", 256)


def test_labels_come_with_the_rows_and_print_as_text(client):
    words, plain = client.store(WORDS, labels=["cat", "dog", "\x1b[2J<b>"]), client.store([[1.0, 1.0]])
    found = client.search([words.id, plain.id], like="dog", metric="cosine", threshold=0.7)
    assert found.rows.tolist() == [[3, 2, -1, -1]] and np.isnan(found.scores[0, 2:]).all()
    assert found.labels == [[None, "\x1b[2J<b>", None, None]]
    assert "\x1b" not in str(found) and "<b>" not in found._repr_html_() and len(str(found).splitlines()) == 3
    assert client.search(plain, [1, 0]).labels is None
    with refusal("invalid_input", "'cow'"):
        client.search(words, like=["dog", "cow"])


@pytest.mark.parametrize("options", [{}, dict(exclude=[1, 1]), dict(only=[0, 1, 1], exclude=[1, 2], k=2)])
def test_labels_change_nothing_else(client, options):
    labelled, plain = client.store(WORDS, labels=["a", "b", "c"]), client.store(WORDS)
    found, expected = (client.search(each, like=[2, 0], threshold=1, **options) for each in (labelled, plain))
    assert qdot.SearchResult(found.rows, found.scores, found.backend) == expected


def test_a_doubtful_search_by_row_is_refused(client):
    matrix = client.store(WORDS)
    for options, words in [
        ({}, "neither"),
        (dict(queries=[1, 0], like=[0]), "both"),
        (dict(like=[0, 3]), "from 0 to 2 for like[1]"),
        (dict(like=[0], exclude=[0.5]), "exclude[0]"),
        (dict(like=np.array([True, False, True])), "booleans"),
    ]:
        with refusal("invalid_input", words):
            client.search(matrix, **options)
    with refusal("invalid_option", "threshold"):
        client.pairs(matrix, None)
    with refusal("invalid_option", "option k"):
        client.neighbors(matrix, k=0)


def test_neighbors_are_the_best_other_rows(client, short_pages, capsys):
    matrices, told = [client.store(ROWS[:300]), client.store(ROWS[300:])], []
    graph = client.neighbors(matrices, k=7, metric="l2", progress=lambda *count: told.append(count))
    best = np.argsort(DISTANCES + np.diag(np.full(700, np.inf)), kind="stable")[:, :7]
    assert (graph.rows == best).all() and (graph.scores == np.take_along_axis(DISTANCES, best, 1)).all()
    assert told == [(256, 700), (512, 700), (700, 700)]
    client.neighbors(matrices, progress=True)
    assert "100% |####" in capsys.readouterr().err


def test_a_graph_keeps_scores_of_zero_and_drops_padding(client):
    pytest.importorskip("scipy")
    graph = client.neighbors(client.store([[1.0, 0], [0, 0], [1, 0]]), metric="cosine")
    assert graph.rows.tolist() == [[2, 1], [-1, -1], [0, 1]]
    assert graph.to_sparse().nnz == 4
    assert graph.to_sparse().toarray().tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize(
    "metric, threshold, chosen",
    [
        ("l2", 2, DISTANCES <= 2),
        ("l2", -1, DISTANCES < 0),
        ("dot", 12, DOTS >= 12),
        ("dot", -9, DOTS >= -9),
        ("cosine", 0, DOTS >= 0),
    ],
)
def test_pairs_are_each_given_once(small_client, short_pages, metric, threshold, chosen):
    found = small_client.pairs(small_client.store(ROWS), threshold, metric=metric)
    first, second = np.nonzero(np.triu(chosen, 1))
    assert np.array_equal(found.first, first) and np.array_equal(found.second, second)
    if metric != "cosine":
        assert np.array_equal(found.scores, (DOTS if metric == "dot" else DISTANCES)[first, second])


def test_no_pair_is_cut_off_by_the_longest_list_or_the_memory_budget(tmp_path):
    rows = np.full((10_500, 1), 0.001)
    rows[[3, 9000]] = 2000
    with Service(tmp_path, QDOT_MAX_INFLIGHT_BYTES="6000000", QDOT_MAX_BODY_BYTES="100000") as service:
        client = qdot.Client(service.url)
        matrix = client.store(rows)
        found = client.pairs(matrix, 1)
        assert client.neighbors(client.store(ROWS), k=699).rows.shape == (700, 699)
    expected = sorted({(min(hub, row), max(hub, row)) for hub in (3, 9000) for row in range(10_500)})
    assert list(zip(found.first, found.second)) == [pair for pair in expected if pair[0] != pair[1]]


def test_an_overflow_names_its_row(client, short_pages):
    with refusal("overflow", "row 300 ", index=300):
        client.pairs(client.store(np.r_[np.zeros(300), 1e200, 1e200][:, None]), 1)
