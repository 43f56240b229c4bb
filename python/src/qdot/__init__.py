"""Approximate dot products with a proven error bound, from a qdot service. Start with `Client`."""

from ._client import Client
from ._errors import QdotError, QdotWarning
from ._matrix import Matrix
from ._results import (
    Bin,
    DotResult,
    DotsResult,
    MatrixDotResult,
    NeighborsResult,
    PairsResult,
    ResidualResult,
    SearchResult,
)
from ._solutions import EigenvalueResult, SolveResult
from ._study import Study, StudySummary

__version__ = "0.2.0"

__all__ = [
    "Bin",
    "Client",
    "DotResult",
    "DotsResult",
    "EigenvalueResult",
    "Matrix",
    "MatrixDotResult",
    "NeighborsResult",
    "PairsResult",
    "QdotError",
    "QdotWarning",
    "ResidualResult",
    "SearchResult",
    "SolveResult",
    "Study",
    "StudySummary",
]
