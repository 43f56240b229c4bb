"""Stored matrices."""

from __future__ import annotations

import re
import reprlib
from dataclasses import dataclass, field
from typing import Any, Literal, NoReturn

import numpy as np
from numpy.typing import NDArray

from ._bodies import raw_body
from ._download import download_dense, download_labels, download_sparse, read_rows
from ._errors import Json, QdotError
from ._products import multiply
from ._progress import SolverProgress
from ._replies import NPY_MEDIA_TYPE, Reply, field_of, product_of, reading, residual_of, unexpected
from ._results import Backend, MatrixDotResult, ResidualResult, Selection
from ._shapes import read_vector, vectors_form
from ._solutions import EigenvalueResult, SolveResult
from ._solvers import eigenvalue, solve
from ._transport import Transport


@dataclass(frozen=True)
class Matrix:
    """A matrix that a service stores. `Client.store` and `Client.matrix` give one.

    `matrix @ x` is the correctly rounded product, for a vector or for one in each column, as in NumPy.

    Attributes:
        layout: "dense" or "sparse".
        entries: The number of non-zero entries of a sparse matrix.
        labelled: Whether its rows have labels.
    """

    id: str
    rows: int
    columns: int
    dtype: str
    _transport: Transport = field(repr=False, compare=False)
    layout: str = "dense"
    entries: int | None = None
    name: str | None = None
    labelled: bool = False

    # Without this, NumPy would take the matrix in `array @ matrix` for a scalar.
    __array_ufunc__ = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def __matmul__(self, x: object) -> NDArray[np.float64]:
        return multiply(self._transport, self.id, self.shape, x)

    def __rmatmul__(self, x: object) -> NoReturn:
        raise TypeError("a stored matrix must stand to the left of @; for x @ A, store A.T and use that @ x")

    def dot(
        self,
        x: object,
        *,
        tolerance: float | None = None,
        abs_tolerance: float | None = None,
        selection: Literal["budget", "exact"] | None = None,
        backend: Backend | None = None,
        timeout: float | None = None,
        retries: int | None = None,
    ) -> MatrixDotResult:
        """Each row times x, with its own bound. The options are those of `Client.dot`, for each row.

        In a solver, use `matrix @ x`. By default each value here may be off by 1e-6 of itself, which
        quietly spoils a solver: a residual that is computed from such values is not the true one.
        """
        options: Json = {"tolerance": tolerance, "absTolerance": abs_tolerance}
        options |= {"selection": selection, "backend": backend}
        reply = self._transport.for_call(timeout, retries).send(
            "POST", f"matrices/{self.id}/dot", options, raw_body(read_vector(x)), accept=NPY_MEDIA_TYPE
        )
        return product_of(reply, self.rows)

    def residual(
        self,
        x: object,
        b: object,
        *,
        backend: Backend | None = None,
        timeout: float | None = None,
        retries: int | None = None,
    ) -> ResidualResult:
        """b − A·x with one rounding in each row, however far it cancels. `b - matrix @ x` rounds twice."""
        options, body = {"backend": backend}, vectors_form(x=x, b=b)
        reply = self._transport.for_call(timeout, retries).send(
            "POST", f"matrices/{self.id}/residual", options, body, accept=NPY_MEDIA_TYPE
        )
        return residual_of(reply, self.rows)

    def solve(
        self,
        b: object,
        x0: object = None,
        *,
        tolerance: float | None = None,
        abs_tolerance: float | None = None,
        preconditioner: Literal["jacobi", "none"] | None = None,
        max_iterations: int | None = None,
        verify: bool | None = None,
        selection: Selection | None = None,
        dot_tolerance: float | None = None,
        matrix_tolerance: float | None = None,
        history: bool = True,
        backend: Backend | None = None,
        progress: SolverProgress = None,
        timeout: float | None = None,
        retries: int | None = None,
    ) -> SolveResult:
        """Solves A·x = b by conjugate gradient, for a symmetric and positive definite A.

        A result that did not converge comes with a warning. Ctrl-C stops the work in the service too.

        Args:
            x0: The start, 0 by default.
            tolerance: The target for ‖b − A·x‖₂, as a share of ‖b‖₂. 1e-8 by default.
            abs_tolerance: An absolute target. The looser of the two applies.
            preconditioner: "jacobi" (the default) divides by the diagonal. "none" does not.
            max_iterations: 10 times the rows by default, and at least 100. 0 only judges x0.
            verify: True also tries to prove `error_bound`.
            selection: As for `Client.dot`, for each iteration's two dot products. "exact" by default.
            dot_tolerance: The tolerance of those. Given alone, it means the selection "budget".
            matrix_tolerance: Iterates with each entry at the lowest precision that this allows.
            history: False leaves out the record of each iteration, which `plot` needs.
            progress: True draws a bar on stderr. A function gets the iteration and its residual.
        """
        options: Json = dict(tolerance=tolerance, absTolerance=abs_tolerance, maxIterations=max_iterations)
        options |= dict(selection=selection, dotTolerance=dot_tolerance, history=history, backend=backend)
        options |= dict(preconditioner=preconditioner, verify=verify, matrixTolerance=matrix_tolerance)
        return solve(self._transport.for_call(timeout, retries), self.id, self.rows, b, x0, options, progress)

    def eigenvalue(
        self,
        x0: object = None,
        *,
        tolerance: float | None = None,
        abs_tolerance: float | None = None,
        max_iterations: int | None = None,
        selection: Selection | None = None,
        dot_tolerance: float | None = None,
        history: bool = True,
        backend: Backend | None = None,
        progress: SolverProgress = None,
        timeout: float | None = None,
        retries: int | None = None,
    ) -> EigenvalueResult:
        """The eigenvalue of greatest magnitude, by the power method. Other options are as for `solve`.

        Args:
            x0: The start, a fixed pseudo-random vector by default.
            tolerance: The target for ‖A·x − value·x‖₂ / ‖x‖₂, as a share of |value|. 1e-6 by default.
            max_iterations: 10,000 by default.
        """
        options: Json = dict(tolerance=tolerance, absTolerance=abs_tolerance, maxIterations=max_iterations)
        options |= dict(selection=selection, dotTolerance=dot_tolerance, history=history, backend=backend)
        call = self._transport.for_call(timeout, retries)
        return eigenvalue(call, self.id, self.rows, x0, options, progress)

    def as_operator(self) -> Any:
        """A `LinearOperator` for SciPy's solvers, with the products of `@`. It has no transpose."""
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator(self.shape, matvec=self.__matmul__, matmat=self.__matmul__, dtype=np.float64)

    def download(
        self, rows: object = None, *, timeout: float | None = None, retries: int | None = None
    ) -> Any:
        """The elements, bit for bit: all rows, or these in this order.

        A dense matrix gives a NumPy array, and a sparse one a `scipy.sparse.csr_array`. Where SciPy is not
        installed, that is a plain object with the same `shape`, `indptr`, `indices` and `data`.
        """
        call = self._transport.for_call(timeout, retries)
        download = download_sparse if self.layout == "sparse" else download_dense
        return download(call, self.id, self.shape, self.dtype, read_rows(rows, self.rows))

    def labels(
        self, rows: object = None, *, timeout: float | None = None, retries: int | None = None
    ) -> list[str] | None:
        """The labels of all rows, or of these in this order. None if it was stored with none."""
        call, numbers = self._transport.for_call(timeout, retries), read_rows(rows, self.rows)
        return download_labels(call, self.id, self.rows, numbers) if self.labelled else None

    def delete(self, *, timeout: float | None = None, retries: int | None = None) -> None:
        """Removes it from the service, for everyone who stored the same elements."""
        reply = self._transport.for_call(timeout, retries).send("DELETE", f"matrices/{self.id}")
        if reply.status != 204:
            raise unexpected(reply)


def id_of(matrix: object) -> str:
    """Checked here, since a URL would resolve an id such as ".." to another route."""
    given = matrix.id if isinstance(matrix, Matrix) else matrix
    if isinstance(given, str) and re.fullmatch("[0-9a-f]{64}", given):
        return given
    detail = f"expected a stored matrix or its id of 64 hexadecimal digits, received {reprlib.repr(given)}"
    raise QdotError("matrix_not_found", detail)


def describe(call: Transport, owner: Transport, matrix: object) -> Matrix:
    """`call` has the settings of this call, and `owner` those that the matrix keeps."""
    return matrix_of(call.send("GET", f"matrices/{id_of(matrix)}"), owner)


def list_all(call: Transport, owner: Transport) -> list[Matrix]:
    reply = call.send("GET", "matrices")
    with reading(reply):
        return [_from_fields(fields, owner) for fields in field_of(reply, "matrices")]


def matrix_of(reply: Reply, owner: Transport) -> Matrix:
    with reading(reply):
        return _from_fields(reply.fields, owner)


def _from_fields(fields: Json, owner: Transport) -> Matrix:
    others = {name: fields[name] for name in ("layout", "entries", "name", "labelled") if name in fields}
    return Matrix(fields["id"], fields["rows"], fields["columns"], fields["dtype"], owner, **others)
