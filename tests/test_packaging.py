"""The installed product, away from the checkout. Its dependencies are borrowed from the environment of the tests."""

import ast
import json
import os
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

import bt_grasp

ROOT = Path(__file__).parent.parent


def test_a_wheel_fetches_the_cup_from_another_folder(tmp_path):
    wheel = next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-index", "--target", "site", wheel]
    subprocess.run(install, cwd=tmp_path, check=True, capture_output=True)
    script = """
import bt_grasp, bt_grasp_hardware, bt_grasp_skills, json
tree = bt_grasp.load_tree("fetch-cup")
files = [tree.file, bt_grasp.__file__, bt_grasp_hardware.__file__, bt_grasp_skills.__file__]
print(json.dumps([files, bt_grasp.run_tree(tree, seed=2).is_clean("cup")]))"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    files, clean = json.loads(done.stdout)
    assert clean and all(file.startswith(str(tmp_path)) for file in files)


def test_the_product_imports_nothing_that_only_the_benchmarks_install():
    bench = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]["bench"]
    assert {"open3d", "scikit-image"} <= {re.match(r"[\w-]+", line)[0] for line in bench}
    files = [path for package in ("bt_grasp", "skills", "hardware") for path in (ROOT / package).rglob("*.py")]
    nodes = [node for path in files for node in ast.walk(ast.parse(path.read_text()))]
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
    imported = {name.partition(".")[0] for name in names}
    assert "scipy" in imported and not imported & {"libusb_package", "ompl", "open3d", "skimage"}


def test_the_public_api_is_documented():
    manual = (ROOT / "docs" / "skills.md").read_text()
    assert [name for name in bt_grasp.__all__ if f"`{name}" not in manual] == []
    rows = re.findall(r"^\| `(bt_grasp[\w.]+)` \| (.*?) \|", manual, re.M)
    named = [(import_module(module), name) for module, names in rows for name in re.findall(r"`(\w+)`", names)]
    assert len(named) > 50 and all(
        name in module.__all__ and getattr(module, name) is not None for module, name in named
    )
