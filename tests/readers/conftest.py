import pytest

from minsum_server.readers import ReadOptions, read_graph


@pytest.fixture
def read(tmp_path):
    def read(content, name="edges.txt", **options):
        path = tmp_path / "spooled"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graph(path, ReadOptions(**options), name=name)

    return read
