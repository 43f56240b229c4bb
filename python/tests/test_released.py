"""Replays what each recorded release of this package promised."""

import os
import subprocess
import sys

import pytest
from support import ROOT, Service

RELEASED = ROOT / "test/released"


def lost_lines(module, folder):
    recordings = sorted(RELEASED.glob(f"*/python-{module}.txt"))
    assert recordings
    with Service(folder) as service:
        env = os.environ | dict(PYTHONPATH=str(ROOT / "python/src"), QDOT_URL=service.url)
        command = [sys.executable, "-B", str(RELEASED / "program.py"), module]
        found = subprocess.check_output(command, env=env, cwd=folder, text=True).splitlines()
    pins = [(path.parent.name, line) for path in recordings for line in path.read_text().splitlines()]
    return [f"{release}: {line}" for release, line in pins if not is_kept(line, found)]


def is_kept(line, found):
    """A call that requires fewer of its parameters than it did still takes every call that it took."""
    name, requires, parameters = line.partition(" requires ")
    now = [each.partition(requires)[2] for each in found if requires and each.startswith(name + requires)]
    return line in found or any(set(each.split(", ")) < set(parameters.split(", ")) for each in now)


def test_a_parameter_may_become_optional_but_not_required():
    assert is_kept("f requires a, b", ["f requires a"])
    assert not is_kept("f requires a", ["f requires a, b"]) and not is_kept("f requires a", ["g requires a"])


def test_the_client_keeps_its_names_signatures_and_values(tmp_path):
    assert lost_lines("qdot", tmp_path) == []


def test_qdot_dask_keeps_its_names_signatures_and_values(tmp_path):
    pytest.importorskip("distributed")
    assert lost_lines("qdot.dask", tmp_path) == []
