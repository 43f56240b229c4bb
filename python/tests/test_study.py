import math
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import ROOT, refusal

import qdot

# At a tolerance of 0.01 these take half, perforated and zero.
X, Y = [3, 0.001, 0], [5, 0.002, 7]


@pytest.fixture
def study(client):
    study = client.study(tolerance=0.01)
    study.dot(X, Y, "x·y")
    study.dot([1], [1], label="<one>")
    study.dot(X, Y, "x·y")
    return study


def test_dot_gives_a_float_under_the_options_of_the_study(client):
    value = client.study(tolerance=0.01).dot(X, Y)
    assert type(value) is float and value == 15
    assert client.study(selection="exact").dot(X, Y) == 15.000002
    assert client.study(abs_tolerance=1000).dot(X, Y) == 0
    with refusal("invalid_option", option="label"):
        client.study().dot(X, Y, [0])


@pytest.mark.parametrize("x_shape", [(4,), (1, 4), (4, 1), (2, 2)])
@pytest.mark.parametrize("y_shape", [(4,), (1, 4), (4, 1), (2, 2)])
def test_dot_warns_unless_numpy_gives_the_same_sum(client, x_shape, y_shape):
    x, y = np.arange(4).reshape(x_shape), np.ones(y_shape)
    is_one_sum = x.shape[-1] == len(y) and np.dot(x, y).size == 1
    for given in x, x.tolist():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", qdot.QdotWarning)
            assert client.study(selection="exact").dot(given, y) == 6
        places = [each.filename for each in caught if "flattened" in str(each.message)]
        assert places == [__file__] * (not is_one_sum)


def test_the_summary_adds_up_the_pairs(study):
    summary = study.summary()
    assert (summary.calls, summary.pairs, summary.tolerance_missed) == (3, 7, 0)
    assert summary.shares == dict(zero=2 / 7, perforated=2 / 7, half=3 / 7, single=0, double=0, quad=0)
    assert summary.mean_operand_bits == pytest.approx(3 * 16 / 7)
    assert summary.worst_bound == 0.01563262939453125
    # The bound of 1·1 in half precision, which is the smaller one.
    assert summary.worst_relative_bound == pytest.approx(2**-9)
    assert {label: each.pairs for label, each in summary.by_label.items()} == {"x·y": 6, "<one>": 1}


def test_the_summary_prints_its_bounds_rounded_up(study):
    lines = [line.split() for line in str(study.summary()).splitlines()]
    assert lines[0] == ["x·y", "<one>", "all"]
    assert ["half", "33.3%", "100.0%", "42.9%"] in lines
    assert ["worst", "bound", "1.57e-02", "1.96e-03", "1.57e-02"] in lines
    assert "&lt;one&gt;" in study.summary()._repr_html_()


def test_a_missed_tolerance_shows(client):
    study = client.study(selection="paper")
    assert study.dot([1e8, 1, -1e8], [1e8, 1, 1e8]) == 0
    summary = study.summary()
    assert (summary.tolerance_missed, summary.worst_relative_bound, summary.by_label) == (1, math.inf, {})
    assert "inf" in str(summary)


def test_a_refused_call_is_not_recorded(client):
    study = client.study()
    with refusal("non_finite_input"):
        study.dot(math.nan, 1)
    assert study.summary().calls == 0 and "calls" in str(study.summary())


def test_threads_share_a_study(client):
    study = client.study()
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(study.dot, range(40), range(40)))
    assert study.summary().pairs == 40


def drawn(axes):
    """The share of each precision at each step."""
    steps = {patch.get_label(): patch.get_data() for patch in axes.patches}
    return {name: (step.values - step.baseline).round(1).tolist() for name, step in steps.items()}


def test_the_plot_has_the_shares_of_each_call(study):
    pytest.importorskip("matplotlib")
    study.dot([0], [0], "x·y")
    figure = study.plot()
    assert [axes.get_title() for axes in figure.axes] == ["x·y", "<one>"]
    assert drawn(figure.axes[0])["zero"] == [33.3, 33.3, 100] and drawn(figure.axes[1])["half"] == [100]
    assert [text.get_text() for text in figure.axes[1].get_legend().texts] == ["half", "perforated", "zero"]


def test_the_plot_joins_calls_too_many_to_see(client):
    pytest.importorskip("matplotlib")
    study = client.study(tolerance=0.01)
    with refusal("invalid_input", "no calls"):
        study.plot()
    study.dot(0, 0)
    study.dot(1, 1)
    study.calls *= 1000
    assert drawn(study.plot().axes[0])["half"] == [50] * 1000


def test_the_extras_are_loaded_only_when_used():
    script = "import sys, qdot; print(*{'dask', 'matplotlib', 'scipy'} & sys.modules.keys())"
    assert run_python("-c", script) == "\n"


def run_python(*arguments):
    environment = os.environ | {"PYTHONPATH": os.path.dirname(qdot.__path__[0])}
    return subprocess.check_output([sys.executable, *arguments], env=environment, text=True)


def test_the_example_takes_the_iterations_of_numpy_at_1e_9(service, tmp_path):
    pytest.importorskip("matplotlib")
    pytest.importorskip("scipy")
    example = ROOT / "python/examples/conjugate_gradient.py"
    output = run_python(example, "--url", service.url, "--out", tmp_path, "--tolerances", "1e-6", "1e-9")
    table = np.array([line.split()[1:] for line in output.splitlines()[1:6]], float)
    (double, single, half, tight, loose), bits = table.T
    assert double == single == tight == 183 < loose < half
    assert bits[:3].tolist() == [64, 32, 16] and 32 < bits[4] < bits[3] < 64
    for name in "iterations.png", "shares.png":
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")
