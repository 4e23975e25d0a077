import pytest

from served import served, write_trees


@pytest.fixture(scope="module")
def _bare_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with served(folder, "--cell", "none", "--realtime", "--tree-path", write_trees(folder / "trees")) as server:
        yield server


@pytest.fixture
def server(_bare_server):
    """With no robot, and the trees of `served.TREES`."""
    yield _bare_server
    _bare_server.post("/stop")
