"""How little precision conjugate gradient needs, on a Poisson problem. It needs SciPy and Matplotlib.

    python conjugate_gradient.py --url http://localhost:8080
"""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot
from numpy.typing import NDArray
from scipy import sparse

import qdot

Vector = NDArray[np.float64]

RELATIVE_RESIDUAL = 1e-8
TOLERANCES = [float(f"1e-{digits}") for digits in (1, 2, 3, 4, 5, 6, 7, 8, 9, 12)]
OPERAND_BITS = {"half": 16, "single": 32, "double": 64, "quad": 128}
# The width of every operand, and the significant bits that it has. Like qdot's half, none can overflow.
BASELINES = {64: 53, 32: 24, 16: 11}


def poisson(side: int) -> Any:
    """The five-point Laplacian on a square grid."""
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    return sparse.kronsum(line, line, format="csr")


def plain_iterations(a: Any, b: Vector, significant_bits: int) -> int:
    """Conjugate gradient in NumPy. Its dot products round every operand alike, and add in float64."""

    def rounded(vector: Vector) -> Any:
        fractions, exponents = np.frexp(vector)
        return np.ldexp(np.rint(np.ldexp(fractions, significant_bits)), exponents - significant_bits)

    x, r, p = np.zeros_like(b), b.copy(), b.copy()
    squared = rounded(r) @ rounded(r)
    for iteration in range(1, 10 * len(b)):
        ap = a @ p
        step = squared / (rounded(p) @ rounded(ap))
        x += step * p
        r -= step * ap
        if np.linalg.norm(b - a @ x) <= RELATIVE_RESIDUAL * np.linalg.norm(b):
            return iteration
        previous, squared = squared, rounded(r) @ rounded(r)
        p = r + squared / previous * p
    raise SystemExit(f"conjugate gradient did not converge with operands of {significant_bits} bits")


def mean_operand_bits(solved: qdot.SolveResult) -> float:
    pairs = solved.precisions or {}
    return sum(bits * pairs[name] for name, bits in OPERAND_BITS.items()) / sum(pairs.values())


def plot_sweep(runs: Mapping[float, qdot.SolveResult], plain: Mapping[int, int], title: str) -> Any:
    figure: Any = pyplot.figure(figsize=(7.2, 4.2), layout="constrained")
    axes = figure.add_subplot()
    points = [(mean_operand_bits(solved), solved.iterations) for solved in runs.values()]
    axes.plot(*zip(*points), "o-", color="#0072b2", linewidth=1, label="qdot, by dot_tolerance")
    for point, (tolerance, solved) in zip(points, runs.items()):
        label = f"{tolerance:.0e}".replace("e-0", "e-") + ("" if solved.converged else ", not converged")
        axes.annotate(label, point, xytext=(3, 5), textcoords="offset points", fontsize=8, rotation=35)
    axes.plot(*zip(*plain.items()), "D", color="#d55e00", label="NumPy, one width for all operands")
    highest = max(*plain.values(), *(iterations for _, iterations in points))
    axes.set(title=title, xlabel="mean operand bits", ylabel="iterations", ylim=(0, 1.15 * highest))
    axes.set_xlim(left=0)
    axes.legend(frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--url", help="the service; by default QDOT_URL")
    parser.add_argument("--side", type=int, default=100, help="the points on each side of the grid")
    parser.add_argument("--tolerances", type=float, nargs="+", default=TOLERANCES)
    parser.add_argument("--out", type=Path, default=Path("results"), help="the folder for the plots")
    arguments = parser.parse_args()

    a = poisson(arguments.side)
    b = a @ np.ones(a.shape[0])
    matrix = qdot.Client(arguments.url).store(a)
    print("dot products  iterations  mean operand bits")
    plain = {width: plain_iterations(a, b, bits) for width, bits in BASELINES.items()}
    for width, iterations in plain.items():
        print(f"{'NumPy':>12}  {iterations:>10}  {width:>17.1f}")
    runs = {}
    for tolerance in sorted(arguments.tolerances):
        solved = runs[tolerance] = matrix.solve(b, tolerance=RELATIVE_RESIDUAL, dot_tolerance=tolerance)
        print(f"{tolerance:>12.0e}  {solved.iterations:>10}  {mean_operand_bits(solved):>17.1f}", flush=True)

    as_quick = [each for each, solved in runs.items() if solved.converged and solved.iterations <= plain[64]]
    shown = max(as_quick, default=min(runs))
    print(f"\nAt a dot_tolerance of {shown:.0e}:\n{runs[shown]}")
    arguments.out.mkdir(parents=True, exist_ok=True)
    title = f"Conjugate gradient on a {arguments.side} × {arguments.side} Poisson problem"
    plot_sweep(runs, plain, title).savefig(arguments.out / "iterations.png")
    runs[shown].plot().savefig(arguments.out / "shares.png")
    print(f"\nThe plots are in {arguments.out}")


if __name__ == "__main__":
    main()
