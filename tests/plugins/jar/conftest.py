import pytest

from scripts.neo4j_server import NEWEST, OLDEST
from tests.plugins.jar.roads import CREATE, PROJECT


@pytest.fixture(params=[OLDEST, NEWEST], ids=lambda release: release.version)
def empty(request, neo4j_pair):
    return neo4j_pair(request.param)


@pytest.fixture
def roads(empty):
    """A database with the roads, projected as 'roads'."""
    empty.run(CREATE)
    empty.run(PROJECT)
    return empty
