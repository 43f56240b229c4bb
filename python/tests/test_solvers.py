import base64
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import time
from fractions import Fraction

import numpy as np
import pytest
import urllib3
from scripted import Scripted, answer, hang_up, stall
from support import ROOT, Service, exact_dot, exact_solution, problem, refusal, scattered

import qdot

pytestmark = pytest.mark.filterwarnings("error::qdot.QdotWarning")

A = np.diag(np.linspace(2.1, 5, 30)) - np.eye(30, k=1) - np.eye(30, k=-1)
B = scattered(1, 30)
# The power method swings between its two eigenvalues for ever.
ENDLESS = dict(max_iterations=2**50, history=False)


@pytest.fixture
def matrix(client):
    return client.store(A, layout="sparse")


def test_a_solve_proves_its_residual_and_its_error(client, matrix):
    solved = matrix.solve(B, tolerance=1e-10, verify=True)
    squares = sum((Fraction(b) - exact_dot(row, solved.x)) ** 2 for row, b in zip(A, B))
    assert squares <= Fraction(solved.residual_bound) ** 2 <= exact_dot(B, B) / 10**20
    errors = [abs(Fraction(x) - exact) for x, exact in zip(solved.x, exact_solution(A, B))]
    assert 0 < max(errors) <= solved.error_bound < 1e-6
    assert (solved.converged, solved.unproven, solved.precisions) == (True, None, None)
    assert [step.iteration for step in solved.history] == list(range(1, solved.iterations + 1))
    assert solved.x.flags.writeable and solved == pickle.loads(pickle.dumps(solved))
    assert client.store(A).solve(B[:, None], tolerance=1e-10, verify=True) == solved
    assert matrix.solve(B, solved.x, max_iterations=0).residual_bound == solved.residual_bound


@pytest.mark.parametrize(
    "method, options",
    [
        ("solve", dict(absTolerance=0.5, preconditioner="none")),
        ("solve", dict(selection="paper", dotTolerance=1e-4, matrixTolerance=0.01, backend="cpu")),
        ("eigenvalue", dict(tolerance=1e-3, dotTolerance=1e-9)),
        ("eigenvalue", dict(absTolerance=0.1, selection="paper", maxIterations=500)),
    ],
)
def test_options_and_fields_are_those_of_the_route(service, matrix, method, options):
    def snake(name):
        return re.sub("[A-Z]", lambda letter: f"_{letter[0].lower()}", name)

    body = json.dumps({"b" if method == "solve" else "x0": B.tolist(), "history": True, **options})
    url, headers = f"{service.url}/v1/matrices/{matrix.id}/{method}", {"Content-Type": "application/json"}
    expected = json.loads(urllib3.PoolManager().request("POST", url, body=body, headers=headers).data)
    result = getattr(matrix, method)(B, **{snake(name): value for name, value in options.items()})
    steps = [{name: each for name, each in vars(step).items() if each is not None} for step in result.history]
    fields = vars(result) | dict(x=result.x.tolist(), history=steps)
    assert {name: fields[snake(name)] for name in expected} == expected


def test_an_eigenvalue_is_enclosed_only_for_a_symmetric_matrix(client):
    found = client.store([[2, 1], [1, 2]]).eigenvalue()
    assert found.converged and abs(float(found) - 3) <= found.error_bound <= 3e-6
    assert client.store([[2, 1], [0, 1]]).eigenvalue().error_bound is None
    assert str(found).split()[:2] == ["value", repr(found.value)]


def test_a_result_that_did_not_converge_warns_at_the_line_of_the_call(matrix):
    for call in lambda: matrix.solve(B, max_iterations=2), lambda: matrix.eigenvalue(max_iterations=2):
        with pytest.warns(qdot.QdotWarning, match="not converge.* 2 iterations.*max_iterations") as caught:
            result = call()
        assert [each.filename for each in caught] == [__file__]
        assert (result.converged, result.stop) == (False, "iterations") and "NOT converged" in str(result)
    with pytest.warns(qdot.QdotWarning, match="'stalled'"):
        matrix.solve(B, tolerance=0, max_iterations=10_000)


def test_a_result_prints_what_is_proven_and_what_is_not(client, matrix):
    solved = matrix.solve(B, verify=True, dot_tolerance=1e-3, matrix_tolerance=1e-3)
    for text in str(solved), repr(solved), solved._repr_html_():
        assert repr(solved.error_bound) in text and "entries" in text and "Step(" not in text
    unproven = client.store(np.ones((3, 3)) + 0.1 * np.eye(3)).solve([1, 2, 3], verify=True)
    assert unproven.error_bound is None and "H-matrix" in unproven.unproven and "unproven" in str(unproven)


def test_refusals_name_the_arguments_of_python(client, matrix):
    with refusal("not_square"):
        client.store(A[:2]).eigenvalue()
    with refusal("not_symmetric"):
        client.store([[2, 1], [0, 2]]).solve([1, 1])
    with refusal("length_mismatch", vector="x0"):
        matrix.solve(B, [1, 2])
    with refusal("shape_mismatch", vector="b"):
        matrix.solve(B.reshape(15, 2))
    for option in "max_iterations", "matrix_tolerance", "dot_tolerance", "progress":
        with refusal("invalid_option", option, option=option):
            matrix.solve(B, **{option: -1})


def line(**fields):
    return json.dumps(fields).encode() + b"\n"


X = base64.b64encode(np.float64([1, 2]).tobytes()).decode()
FIELDS = dict(x=X, converged=True, stop="converged", iterations=9, residualBound=1e-9, backend="cpu")
RESULT = line(result=FIELDS)


def stream(*chunks, pause=0.0, then=lambda handler: handler.wfile.write(b"0\r\n\r\n")):
    def step(handler):
        handler.read()
        handler.send_response_only(200)
        handler.send_header("Content-Type", "application/x-ndjson")
        handler.send_header("Transfer-Encoding", "chunked")
        handler.end_headers()
        for chunk in chunks:
            handler.wfile.write(b"%x\r\n%b\r\n" % (len(chunk), chunk))
            time.sleep(pause)
        then(handler)

    return step


def solve_at(server, **options):
    return qdot.Matrix("0" * 64, 2, 2, "float64", qdot.Client(server.url)._transport).solve([1, 2], **options)


def test_the_bar_fills_by_digits_gained(capsys):
    residuals = [None, 1, 1e-2, 1e-6]
    lines = [line(iteration=at, residual=residual, target=1e-8) for at, residual in enumerate(residuals)]
    with Scripted(*[stream(*lines, RESULT[:30], RESULT[30:])] * 2) as server:
        assert solve_at(server, progress=True).x.tolist() == [1, 2]
        reports = []
        solve_at(server, progress=lambda *report: reports.append(report))
    assert reports == [(1, 1), (2, 1e-2), (3, 1e-6), (9, 1e-9)]
    out, err = capsys.readouterr()
    assert out == "" and "loading" in err and err.endswith("| iteration 9, residual 1.0e-09\n")
    assert [drawn.count("#") for drawn in err.split("\r")[2:]] == [0, 7, 22, 30]


def test_only_a_silence_times_a_solve_out():
    beat = line(iteration=1, residual=1)
    with Scripted(stream(*[beat] * 30, RESULT, pause=0.05), stream(beat, then=stall), stall) as server:
        assert solve_at(server, timeout=1).converged
        for _ in "after a line", "before any":
            with refusal("timeout", "0.2 s"):
                solve_at(server, timeout=0.2)


def test_a_problem_in_the_stream_is_raised_or_retried():
    def failing(code, status):
        return stream(line(iteration=0, residual=None), b'{"problem": %b}\n' % problem(code, status=status))

    with Scripted(failing("overloaded", 503), stream(RESULT), failing("overflow", 422)) as server:
        assert solve_at(server).converged
        with refusal("overflow") as caught:
            solve_at(server)
    assert caught.value.status == 422


@pytest.mark.parametrize(
    "step, code",
    [
        (stream(line(iteration=1, residual=1)), "network_error"),
        (stream(RESULT[:-9], then=hang_up), "network_error"),
        (stream(line(result=FIELDS | dict(x=X[:12]))), "unexpected_reply"),
        (stream(b"[1]\n"), "unexpected_reply"),
        (answer(content=b"<html>"), "unexpected_reply"),
    ],
)
def test_a_stream_must_be_whole(step, code):
    with Scripted(step) as server, refusal(code):
        solve_at(server)


def test_a_finished_solve_keeps_its_connection():
    with Scripted(stream(RESULT), stream(RESULT)) as server:
        matrix = qdot.Matrix("0" * 64, 2, 2, "float64", qdot.Client(server.url)._transport)
        assert matrix.solve([1, 2]) == matrix.solve([1, 2])
    assert server.connections == 1


def wait_until_no_solve_runs(service):
    for _ in range(600):
        metrics = urllib3.PoolManager().request("GET", f"{service.url}/metrics").data
        if re.search(rb"\nqdot_running_solves\S* (\d+)", metrics)[1] == b"0":
            return
        time.sleep(0.05)
    pytest.fail("the solve is still running")


def test_a_failure_in_progress_reaches_the_caller_and_ends_the_solve(service, client):
    def fail(_iteration, _residual):
        raise OSError("the caller's own")

    matrix = client.store(np.diag([1, -1]))
    with pytest.raises(OSError, match="the caller's own") as caught:
        matrix.eigenvalue(**ENDLESS, progress=fail)
    wait_until_no_solve_runs(service)
    assert caught.traceback and (matrix @ [1, 1]).tolist() == [1, -1]


def test_ctrl_c_ends_the_solve_while_python_lives_on(service):
    script = f"""
import signal, sys, qdot
signal.signal(signal.SIGINT, signal.default_int_handler)
matrix = qdot.Client({service.url!r}).store([[1, 0], [0, -1]])
try:
    matrix.eigenvalue(**{ENDLESS}, progress=True)
except KeyboardInterrupt as kept_as_in_a_notebook:
    sys.stdin.read()
    print(matrix @ [2, 3])"""
    pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    env = os.environ | dict(PYTHONPATH=str(ROOT / "python/src"))
    with subprocess.Popen([sys.executable, "-Bc", script], env=env, **pipes) as python:
        assert b"iteration" in python.stderr.read(500)
        python.send_signal(signal.SIGINT)
        wait_until_no_solve_runs(service)
        assert python.communicate()[0] == b"[ 2. -3.]\n"


def test_a_real_solve_outlasts_the_time_out_until_the_service_ends_it(tmp_path):
    with Service(tmp_path, QDOT_MAX_SOLVE_MS="3000") as service:
        matrix = qdot.Client(service.url).store(np.diag([1, -1]))
        with pytest.warns(qdot.QdotWarning, match="x0=result.x"):
            assert matrix.eigenvalue(**ENDLESS, timeout=2).stop == "time"


def test_the_plot_has_the_residuals_the_bound_and_the_precisions(client, matrix):
    pytest.importorskip("matplotlib")
    solved = matrix.solve(B, dot_tolerance=1e-3)
    upper, lower = solved.plot().axes
    assert list(upper.lines[0].get_ydata()) == [step.residual for step in solved.history]
    assert upper.lines[1].get_xydata().tolist() == [[solved.iterations, solved.residual_bound]]
    half = next(patch.get_data() for patch in lower.patches if patch.get_label() == "half")
    percents = [100 * step.precisions["half"] / (2 * len(B)) for step in solved.history]
    assert any(percents) and np.allclose(half.values - half.baseline, percents)
    # With exact dot products, with a residual of 0, and with no iteration.
    for result in matrix.eigenvalue(), client.store(np.eye(2)).solve([1, 2]), matrix.solve(0 * B):
        figure = result.plot()
        figure.canvas.draw()
        assert len(figure.axes) == 1
    with refusal("invalid_input", "history=False"):
        matrix.solve(B, history=False).plot()
