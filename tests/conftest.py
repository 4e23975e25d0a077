import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from bt_grasp.cell.file import read_cell
from bt_grasp.objects.library import Library

settings.register_profile("quick", derandomize=True, max_examples=150, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _no_user_objects(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BT_GRASP_OBJECTS", str(tmp_path_factory.mktemp("no-objects")))
        patch.delenv("BT_GRASP_TREE_PATH", raising=False)
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public data. Once it is named, a missing file fails rather than skips."""
    if not os.environ.get("BT_GRASP_DATA"):
        pytest.skip("needs the public data sets; set BT_GRASP_DATA to their folder")
    return Path(os.environ["BT_GRASP_DATA"]).resolve(strict=True)


@pytest.fixture(scope="session")
def cell():
    return read_cell("sim-fr3")


@pytest.fixture(scope="session")
def config(cell):
    return cell.table.settings


@pytest.fixture(scope="session")
def library():
    return Library()


@pytest.fixture
def cli(tmp_path):
    """Runs the command in a process of its own, in an empty folder."""

    def run(*arguments, code=0):
        command = [sys.executable, "-m", "bt_grasp", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == code, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        parsed = json.loads(done.stdout) if "--json" in arguments else None
        return SimpleNamespace(out=done.stdout, err=done.stderr, json=parsed)

    return run
