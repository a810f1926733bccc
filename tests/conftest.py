from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import minsum_server
from minsum import _watchdog
from minsum_server.compute.threads import set_thread_count, thread_count

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep each file's tests in one process, and all that use Neo4j together, so that no server starts twice."""
    for item in items:
        uses_neo4j = "neo4j_pair" in item.fixturenames or item.get_closest_marker("neo4j")
        item.add_marker(pytest.mark.xdist_group("neo4j" if uses_neo4j else item.path.stem))


@pytest.fixture(scope="session")
def client():
    with minsum_server.embedded() as client:
        yield client


@pytest.fixture
def impatient_client(monkeypatch):
    """Clients give up on a silent server after about four seconds instead of a minute."""
    monkeypatch.setattr(_watchdog, "QUIET_SECONDS", 0.2)
    monkeypatch.setattr(_watchdog, "PROBE_SECONDS", 2.0)


@pytest.fixture
def two_threads():
    before = thread_count()
    set_thread_count(2)
    yield
    set_thread_count(before)


@pytest.fixture(scope="session")
def public_data():
    """Public graphs, which are not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data folder is absent")
    return folder
