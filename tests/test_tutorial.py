"""Runs the tutorial as a reader would: saves its files, and types its commands."""

import os
import re
import subprocess
import sys
from pathlib import Path

TUTORIAL = Path(__file__).parent.parent / "docs" / "tutorial.md"


def test_the_tutorial(tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    output = ""
    for language, title, text in re.findall(r'```(\w+)(?: title="(.+?)")?\n(.*?)```', TUTORIAL.read_text(), re.S):
        if title:
            (tmp_path / title).write_text(text)
        elif language == "sh":
            done = subprocess.run(["sh", "-ec", text], cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, text + done.stdout + done.stderr
            output += done.stdout
    assert "2 passed" in output and "The carton is on the tray." in output
    assert "delivered cup, carton, dropped nothing, 0 collisions" in output
    assert re.search(r"I know of: .*cup", output)
