"""The two solvers. Their replies always stream, so a time-out can tell a long solve from a dead service."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np

from ._bodies import Body, json_body
from ._errors import Json, warn
from ._progress import SolverProgress, following
from ._replies import NDJSON_MEDIA_TYPE, Reply, reading
from ._shapes import vectors_form
from ._solutions import EigenvalueResult, SolveResult, Step
from ._transport import Transport

# What to do about each way of stopping short.
SOLVE_ADVICE = {
    "iterations": "raise max_iterations, or go on with x0=result.x",
    "time": "the service's time ran out, or it is stopping; go on with x0=result.x",
    "stalled": "restarts no longer help, so the target may be nearer than float64 can come",
    "breakdown": "the matrix may not be positive definite, or an approximation is too coarse",
}
EIGENVALUE_ADVICE = SOLVE_ADVICE | {"breakdown": "dot_tolerance is too coarse"}


def solve(
    call: Transport, id: str, rows: int, b: object, x0: object, options: Json, progress: SolverProgress
) -> SolveResult:
    body = vectors_form(b=b) if x0 is None else vectors_form(b=b, x0=x0)
    reply = _run(call, f"matrices/{id}/solve", body, options, progress)
    with reading(reply):
        fields = reply.fields["result"]
        result = SolveResult(
            **_shared_fields(fields, rows), unproven=fields.get("unproven"), entries=fields.get("entries")
        )
    _warn_if_short("solve", result, SOLVE_ADVICE)
    return result


def eigenvalue(
    call: Transport, id: str, rows: int, x0: object, options: Json, progress: SolverProgress
) -> EigenvalueResult:
    body = json_body({}) if x0 is None else vectors_form(x0=x0)
    reply = _run(call, f"matrices/{id}/eigenvalue", body, options, progress)
    with reading(reply):
        fields = reply.fields["result"]
        result = EigenvalueResult(**_shared_fields(fields, rows), value=float(fields["value"]))
    _warn_if_short("eigenvalue", result, EIGENVALUE_ADVICE)
    return result


def _run(call: Transport, route: str, body: Body, options: Json, progress: SolverProgress) -> Reply:
    with following(progress) as show:

        def on_line(line: Reply) -> None:
            """The closing line says where the run ended, and the others where it is."""
            with reading(line):
                fields = line.fields.get("result", line.fields)
                iteration = int(fields["iterations" if "result" in line.fields else "iteration"])
                residual = fields["residualBound" if "result" in line.fields else "residual"]
                # Nothing is nearer to its target than a result that has converged.
                target = residual if fields.get("converged") else fields.get("target")
                numbers = [None if each is None else float(each) for each in (residual, target)]
            show(iteration, numbers[0], numbers[1])

        return call.send("POST", route, options, body, accept=NDJSON_MEDIA_TYPE, on_line=on_line)


def _shared_fields(fields: Json, rows: int) -> dict[str, Any]:
    x = np.frombuffer(base64.b64decode(fields["x"]), "<f8").reshape(rows)
    return dict(
        x=x.astype(np.float64),
        converged=fields["converged"] is True,
        stop=fields["stop"],
        iterations=fields["iterations"],
        residual_bound=float(fields["residualBound"]),
        error_bound=None if fields.get("errorBound") is None else float(fields["errorBound"]),
        backend=fields["backend"],
        precisions=fields.get("precisions"),
        history=tuple(map(_step_of, fields["history"])) if "history" in fields else None,
    )


def _step_of(fields: Json) -> Step:
    return Step(fields["iteration"], float(fields["residual"]), fields.get("precisions"))


def _warn_if_short(method: str, result: SolveResult | EigenvalueResult, advice: dict[str, str]) -> None:
    if not result.converged:
        state = f"residual_bound is {result.residual_bound!r} after {result.iterations:,} iterations"
        why = "; ".join(filter(None, [f"stop is {result.stop!r}", advice.get(result.stop)]))
        warn(f"{method} did not converge: {state}, and {why}")
