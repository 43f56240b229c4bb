import os

import pytest

import qdot

pytest.register_assert_rewrite("support")
from support import Service  # noqa: E402

os.environ["MPLBACKEND"] = "Agg"
for setting in "QDOT_URL", "QDOT_API_KEY":
    os.environ.pop(setting, None)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail if a test is skipped")
    parser.addoption("--may-lack", action="append", default=[], help="a module whose tests may be skipped")


def pytest_sessionfinish(session):
    options = session.config.option
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    excuses = [f"could not import {module!r}" for module in options.may_lack]
    for report in reporter.stats.get("skipped", []) if options.no_skips else []:
        if not any(excuse in report.longrepr[2] for excuse in excuses):
            reporter.write_line(f"\nNo test may be skipped, but this was: {report.nodeid}")
            session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_report_header():
    import numpy
    import urllib3

    return f"NumPy {numpy.__version__}, urllib3 {urllib3.__version__}"


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service")) as service:
        yield service


@pytest.fixture(scope="session")
def small_service(tmp_path_factory):
    """It takes bodies of up to 50,000 bytes, and needs a key."""
    settings = dict(QDOT_MAX_BODY_BYTES="50000", QDOT_API_KEYS="the-key-of-the-small-service")
    with Service(tmp_path_factory.mktemp("small-service"), **settings) as service:
        service.key = settings["QDOT_API_KEYS"]
        yield service


@pytest.fixture
def client(service):
    with qdot.Client(service.url) as client:
        yield client


@pytest.fixture
def small_client(small_service):
    with qdot.Client(small_service.url, api_key=small_service.key) as client:
        yield client
