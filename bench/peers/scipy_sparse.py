"""Makes the benchmark's sparse matrices, and times SciPy, PETSc and qdot's Python package on them.

Each line of input is a JSON request, and each line of output its reply.
"""

from __future__ import annotations

import importlib.util
import inspect
import json
import sys
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np
from scipy import io, sparse, spatial
from scipy.sparse import csgraph, linalg

import qdot

TOLERANCE = 1e-8
random = np.random.default_rng(1)


def hpccg(sides: list[int]) -> Any:
    box = sparse.identity(1, format="csr")
    for side in reversed(sides):
        box = sparse.kron(box, sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], shape=(side, side)), format="csr")
    box.eliminate_zeros()
    return 28 * sparse.identity(box.shape[0], format="csr") - box


def scaled(matrix: Any) -> Any:
    scale = sparse.diags(random.uniform(1, 2, matrix.shape[0]))
    return scale @ matrix @ scale


def truss(joints: int, axes: int) -> Any:
    """The stiffness of bars along the edges of an irregular mesh, each joint lightly sprung."""
    points = random.random((joints, axes))
    cells = spatial.Delaunay(points).simplices
    ends = [np.sort(cells[:, [a, b]], axis=1) for a in range(axes + 1) for b in range(a)]
    bars = np.unique(np.concatenate(ends), axis=0)
    spans = points[bars[:, 0]] - points[bars[:, 1]]
    spans /= np.linalg.norm(spans, axis=1, keepdims=True) ** 1.5
    columns = (axes * bars[:, :, None] + np.arange(axes)).ravel()
    rows = np.repeat(np.arange(len(bars)), 2 * axes)
    strains = sparse.csr_matrix((np.stack([spans, -spans], axis=1).ravel(), (rows, columns)))
    stiffness = (strains.T @ strains).tocsr()
    stiffness = stiffness + sparse.diags(1e-4 * stiffness.diagonal())
    order = csgraph.reverse_cuthill_mckee(stiffness.tocsr(), symmetric_mode=True)
    return stiffness[order][:, order]


def tiled(matrix: Any, entries: float) -> Any:
    return sparse.block_diag([matrix] * round(entries / matrix.nnz), format="csr")


def laplacian(hubs: list[int]) -> Any:
    vertices, edges = 10**6, 5 * 10**6
    first, second = random.integers(0, vertices, (2, edges))
    for degree in hubs:
        first = np.append(first, np.full(degree, random.integers(vertices)))
        second = np.append(second, random.choice(vertices, degree, replace=False))
    graph = sparse.csr_matrix((np.ones(len(first)), (first, second)), shape=(vertices, vertices))
    return csgraph.laplacian((graph + graph.T).sign())


MAKERS: dict[str, Callable[[], Any]] = {
    "hpccg": lambda: hpccg([100, 100, 100]),
    "scaled hpccg": lambda: scaled(hpccg([100, 100, 100])),
    "plane truss": lambda: tiled(truss(6000, 2), 2.5e7),
    "space truss": lambda: tiled(truss(4000, 3), 2.5e7),
    "graph": lambda: laplacian([]),
    "graph with hubs": lambda: laplacian([400_000 // rank for rank in range(1, 101)]),
    "tiled truss": lambda: tiled(truss(4000, 3), 1e7),
    "small truss": lambda: truss(6000, 2),
    "tiny truss": lambda: truss(500, 2),
}


class Case:
    def __init__(self, source: str, dtype: str) -> None:
        made = MAKERS[source]() if source in MAKERS else io.mmread(source)
        self.matrix = sparse.csr_matrix(made, dtype=dtype)
        self.matrix.sum_duplicates()
        self.matrix.eliminate_zeros()
        self.x = random.normal(size=self.matrix.shape[0]).astype(dtype)
        self.b = self.matrix @ self.x
        self.stored: Any = None
        self.in_petsc: Any = None

    def save(self, folder: str) -> None:
        for name in "indptr", "indices", "data":
            getattr(self.matrix, name).tofile(Path(folder) / name)
        self.x.tofile(Path(folder) / "x")

    def product(self) -> None:
        self.matrix @ self.x

    def scipy(self) -> int:
        steps: list[Any] = []
        inverse = 1 / self.matrix.diagonal()
        jacobi = linalg.LinearOperator(self.matrix.shape, lambda r: inverse * r, dtype=inverse.dtype)
        # SciPy 1.12 renamed the option.
        target = {"rtol" if "rtol" in inspect.signature(linalg.cg).parameters else "tol": TOLERANCE}
        _, failure = linalg.cg(self.matrix, self.b, M=jacobi, atol=0, callback=steps.append, **target)
        assert failure == 0
        return len(steps)

    def petsc(self) -> int:
        from petsc4py import PETSc

        if self.in_petsc is None:
            arrays = self.matrix.indptr, self.matrix.indices, self.matrix.data
            self.in_petsc = PETSc.Mat().createAIJ(self.matrix.shape, csr=arrays)
        solver = PETSc.KSP().create()
        solver.setOperators(self.in_petsc)
        solver.setType("cg")
        solver.getPC().setType("jacobi")
        solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        solver.setTolerances(rtol=TOLERANCE, atol=0, max_it=10**6)
        solver.solve(PETSc.Vec().createWithArray(self.b), self.in_petsc.createVecRight())
        assert solver.getConvergedReason() > 0
        return int(solver.getIterationNumber())

    def store(self, url: str) -> None:
        self.stored = qdot.Client(url).store(self.matrix)

    def qdot(self, **options: Any) -> int:
        solved = self.stored.solve(self.b, tolerance=TOLERANCE, **options)
        assert solved.converged
        return int(solved.iterations)


def main() -> None:
    for line in sys.stdin:
        request = json.loads(line)
        start = time.perf_counter()
        if request["call"] == "make":
            case = Case(**request["options"])
            result: Any = {"rows": case.matrix.shape[0], "entries": case.matrix.nnz}
        elif request["call"] == "has_petsc":
            result = importlib.util.find_spec("petsc4py") is not None
        else:
            result = getattr(case, request["call"])(**request["options"])
        milliseconds = 1000 * (time.perf_counter() - start)
        print(json.dumps({"milliseconds": milliseconds, "result": result}), flush=True)


main()
