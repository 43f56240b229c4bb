import pickle

import numpy as np
import pytest

pytest.importorskip("sklearn")
from sklearn.base import clone  # noqa: E402
from sklearn.cluster import DBSCAN  # noqa: E402
from sklearn.datasets import make_blobs, make_swiss_roll  # noqa: E402
from sklearn.manifold import TSNE, Isomap  # noqa: E402
from sklearn.neighbors import KNeighborsClassifier, KNeighborsTransformer  # noqa: E402
from sklearn.pipeline import make_pipeline  # noqa: E402

from qdot.sklearn import NeighborsTransformer  # noqa: E402

BLOBS, KINDS = make_blobs(150, 6, centers=3, random_state=0)
ROLL = make_swiss_roll(200, random_state=0)[0]


@pytest.mark.parametrize("mode", ["distance", "connectivity"])
@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cosine"])
def test_the_graph_is_that_of_scikit_learn(client, mode, metric):
    options = dict(n_neighbors=7, mode=mode, metric=metric)
    ours, theirs = NeighborsTransformer(**options, client=client), KNeighborsTransformer(**options)
    for call in lambda each: each.fit_transform(BLOBS), lambda each: each.transform(BLOBS[:20] + 0.5):
        graph, expected = call(ours), call(theirs)
        assert (graph.format, graph.shape, graph.dtype) == ("csr", expected.shape, expected.dtype)
        assert (graph.indptr == expected.indptr).all() and (graph.indices == expected.indices).all()
        np.testing.assert_allclose(graph.data, expected.data, atol=1e-12)
    assert len(ours.get_feature_names_out()) == len(BLOBS)


@pytest.mark.parametrize(
    "rows, last",
    [
        (BLOBS, DBSCAN(eps=2, metric="precomputed")),
        (ROLL, Isomap(n_neighbors=10, metric="precomputed", eigen_solver="dense")),
    ],
    ids=["DBSCAN", "Isomap"],
)
def test_a_pipeline_gives_the_same(client, rows, last):
    def run(first):
        pipeline = clone(make_pipeline(first, last))
        if isinstance(last, DBSCAN):
            return pipeline.fit_predict(rows)
        return abs(pipeline.fit(rows).transform(rows[:50] + 0.1))

    found = run(NeighborsTransformer(n_neighbors=10, client=client))
    np.testing.assert_allclose(found, run(KNeighborsTransformer(n_neighbors=10)), atol=1e-7)
    assert len(np.unique(found)) > 2


def test_tsne_keeps_the_blobs_apart(service, monkeypatch):
    monkeypatch.setenv("QDOT_URL", service.url)
    tsne = TSNE(metric="precomputed", init="random", perplexity=5, random_state=0)
    points = make_pipeline(NeighborsTransformer(n_neighbors=17), tsne).fit_transform(BLOBS[:60])
    assert KNeighborsClassifier(3).fit(points, KINDS[:60]).score(points, KINDS[:60]) > 0.95


def test_a_pickle_outlives_its_stored_rows(client):
    fitted = NeighborsTransformer(client=client).fit(BLOBS)
    expected = fitted.transform(BLOBS)
    fitted.matrices_[0].delete()
    assert (pickle.loads(pickle.dumps(fitted)).transform(BLOBS) != expected).nnz == 0


def test_a_zero_row_is_at_one_from_all_under_cosine(client):
    transformer = NeighborsTransformer(n_neighbors=1, metric="cosine", client=client)
    assert transformer.fit_transform([[0, 0], [0, 3]]).toarray().tolist() == [[1, 1], [1, 0]]


@pytest.mark.parametrize(
    "options, words",
    [(dict(metric="manhattan"), "metric"), (dict(mode="x"), "mode"), (dict(n_neighbors=150), "151")],
)
def test_bad_parameters_are_refused(client, options, words):
    with pytest.raises(ValueError, match=words):
        NeighborsTransformer(**options, client=client).fit_transform(BLOBS)
