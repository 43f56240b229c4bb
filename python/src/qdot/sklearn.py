"""Exact nearest neighbours for scikit-learn's pipelines."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

try:
    from scipy.sparse import csr_matrix
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.utils import validation
except ImportError as error:
    raise ImportError("qdot.sklearn needs scikit-learn: pip install scikit-learn") from error

from ._client import Client
from ._errors import QdotError
from ._jobs import MOST_QUERIES, PAGE_ENTRIES
from ._results import Metric

__all__ = ["NeighborsTransformer"]

METRICS: dict[str, Metric] = {
    "euclidean": "l2",
    "minkowski": "l2",
    "l2": "l2",
    "sqeuclidean": "l2",
    "cosine": "cosine",
}


class NeighborsTransformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """As `sklearn.neighbors.KNeighborsTransformer`, from a qdot service. Ties go to the lower row.

    Args:
        n_neighbors: With mode="distance" there is one more, since a fitted row is its own nearest.
        mode: "distance", or "connectivity" for ones.
        metric: "euclidean", which is also "l2" and "minkowski"; "sqeuclidean"; or "cosine".
        client: By default `qdot.Client()`.

    Attributes:
        matrices_: The fitted rows on the service, named "qdot.sklearn". They stay until you delete them,
            and `transform` stores them again if it must.
    """

    def __init__(
        self,
        *,
        n_neighbors: int = 5,
        mode: str = "distance",
        metric: str = "euclidean",
        client: Client | None = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.mode = mode
        self.metric = metric
        self.client = client

    def fit(self, X: object, y: object = None) -> NeighborsTransformer:
        self._check_parameters()
        self._rows = self._checked(X, reset=True)
        self._client = self.client or Client()
        self._store()
        self.n_samples_fit_ = self._n_features_out = len(self._rows)
        return self

    def transform(self, X: object) -> Any:
        """A CSR matrix with a row for each of X and a column for each fitted row, nearest first."""
        validation.check_is_fitted(self)
        self._check_parameters()
        queries = self._checked(X, reset=False)
        k = self.n_neighbors + (self.mode == "distance")
        if k > self.n_samples_fit_:
            raise ValueError(f"expected at least {k} fitted rows, but n_samples_fit = {self.n_samples_fit_}")
        # The service refuses a zero query under cosine. To scikit-learn all rows are at 1 from it.
        asked = np.flatnonzero(queries.any(axis=1)) if self.metric == "cosine" else np.arange(len(queries))
        rows, scores = np.tile(np.arange(k), (len(queries), 1)), np.zeros((len(queries), k))
        step = min(MOST_QUERIES, max(1, PAGE_ENTRIES // k))
        for page in np.split(asked, range(step, len(asked), step)):
            rows[page], scores[page] = self._nearest(queries[page], k)
        starts = np.arange(0, rows.size + 1, k)
        shape = len(queries), self.n_samples_fit_
        return csr_matrix((self._weights(scores).ravel(), rows.ravel(), starts), shape=shape)

    def _check_parameters(self) -> None:
        if not isinstance(self.n_neighbors, numbers.Integral) or self.n_neighbors < 1:
            raise ValueError(f"expected an integer from 1 up for n_neighbors, received {self.n_neighbors!r}")
        for name, choices in ("mode", ["distance", "connectivity"]), ("metric", list(METRICS)):
            if (given := getattr(self, name)) not in choices:
                raise ValueError(f"expected one of {', '.join(choices)} for {name}, received {given!r}")

    def _checked(self, X: object, reset: bool) -> NDArray[Any]:
        # Before scikit-learn 1.6 this was a method.
        validate = getattr(validation, "validate_data", None) or type(self)._validate_data
        array: NDArray[Any] = validate(self, X, reset=reset, dtype=[np.float64, np.float32, np.float16])
        return array

    def _store(self) -> None:
        # The name gives an id of its own, so deleting these never deletes the same rows stored otherwise.
        self.matrices_ = self._client.store(self._rows, split=True, name="qdot.sklearn")

    def _nearest(self, queries: NDArray[Any], k: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        try:
            found = self._client.search(self.matrices_, queries, k=k, metric=METRICS[self.metric])
        except QdotError as error:
            if error.code != "matrix_not_found":
                raise
            self._store()
            found = self._client.search(self.matrices_, queries, k=k, metric=METRICS[self.metric])
        return found.rows, found.scores

    def _weights(self, scores: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.mode == "connectivity":
            return np.ones_like(scores)
        if self.metric == "cosine":
            return 1 - scores
        return scores if self.metric == "sqeuclidean" else np.sqrt(scores)
