"""Run each command that docs/benchmarks.md gives: python benchmarks/all.py [WORD]"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def commands() -> list[str]:
    page = (HERE.parent / "docs" / "benchmarks.md").read_text()
    return list(dict.fromkeys(re.findall(r"`((?:\w+\.py|bt-grasp eval)[^`]*)`", page)))


def main(word: str = "") -> None:
    failed = []
    if "BT_GRASP_DATA" in os.environ:
        os.environ["BT_GRASP_DATA"] = os.path.abspath(os.environ["BT_GRASP_DATA"])
    for command in (command for command in commands() if word in command):
        print(f"\n== {command}", flush=True)
        script, *arguments = command.split()
        program = ["-m", "bt_grasp"] if script == "bt-grasp" else [str(HERE / script)]
        with tempfile.TemporaryDirectory() as folder:
            if subprocess.run([sys.executable, *program, *arguments], cwd=folder).returncode:
                failed.append(command)
    sys.exit(f"these did not finish: {'; '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main(*sys.argv[1:2])
