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
    return [f"{release}: {line}" for release, line in pins if line not in found]


def test_the_client_keeps_its_names_signatures_and_values(tmp_path):
    assert lost_lines("qdot", tmp_path) == []


def test_qdot_dask_keeps_its_names_signatures_and_values(tmp_path):
    pytest.importorskip("distributed")
    assert lost_lines("qdot.dask", tmp_path) == []
