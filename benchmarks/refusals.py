"""Time and memory to refuse hostile files, against checking a good tree: python benchmarks/refusals.py"""

import os
import struct
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path

from summaries import row, show

PEAK = "import os, sys; _, status, used = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0); "
PEAK += "print(os.waitstatus_to_exitcode(status), used.ru_maxrss // 1024)"
"""A child's peak memory starts at its parent's size, so this small process in between does the measuring."""
TREE = '<root BTCPP_format="4" main_tree_to_execute="t0">{}</root>'
ONE = '<BehaviorTree ID="t{}">{}</BehaviorTree>'


def huge_png() -> bytes:
    chunks = (b"IHDR" + struct.pack(">IIBBBBB", 60_000, 60_000, 8, 0, 0, 0, 0), b"IDAT" + zlib.compress(bytes(9999)))
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )


def cases() -> dict[str, tuple[str, str | bytes]]:
    """For each file's name, the command that reads it and its content."""
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    doubling = "".join(ONE.format(n, "<Sequence>" + f'<SubTree ID="t{n + 1}"/>' * 2 + "</Sequence>") for n in range(40))
    aliases = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(30))
    return {
        "good.xml": ("check {}", TREE.format(ONE.format(0, "<AlwaysSuccess/>"))),
        "entities.xml": ("check {}", f'<!DOCTYPE root [<!ENTITY e0 "x">{entities}]>' + TREE.format("&e12;")),
        "doubling.xml": ("check {}", TREE.format(doubling + ONE.format(40, "<AlwaysSuccess/>"))),
        "cycle.xml": ("check {}", TREE.format('<include path="cycle.xml"/>')),
        "deep.xml": ("check {}", TREE.format(ONE.format(0, "<Inverter>" * 300_000 + "</Inverter>" * 300_000))),
        "wide.xml": ("check {}", TREE.format(ONE.format(0, "<Sequence>" + "<A/>" * 1_900_000 + "</Sequence>"))),
        "script.xml": ("check {}", TREE.format(ONE.format(0, f'<Script code="a := {"1+" * 2_000_000}1"/>'))),
        "long.xml": ("check {}", " " * 100_000_000),
        "corrupt.mcap": ("explain {}", b"\x89MCAP0\r\n\x06" + struct.pack("<Q", 2**40) + os.urandom(5_000_000)),
        "aliases.yaml": ("calibration {}", aliases + "camera_matrix: *a30\n"),
        "nested.toml": ("run fetch-cup --cell {}", "a = " + "[" * 100_000),
        "huge.png": ("stereo {} {} --max-disparity 64 --out out.npy", huge_png()),
    }


def figures() -> list[dict[str, str]]:
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (command, content) in cases().items():
            Path(folder, name).write_bytes(content.encode() if isinstance(content, str) else content)
            arguments = [
                sys.executable,
                "-c",
                PEAK,
                sys.executable,
                "-m",
                "bt_grasp",
                *command.replace("{}", name).split(),
            ]
            began, done = time.perf_counter(), subprocess.run(arguments, cwd=folder, capture_output=True, text=True)
            code, megabytes = map(int, done.stdout.split()[-2:])
            costs.append((time.perf_counter() - began, megabytes, code > 0 and "Traceback" not in done.stderr))
    (good_s, good_mb, _), (seconds, megabytes, refused) = costs[0], zip(*costs[1:], strict=True)
    figure = f"{sum(refused)} of {len(refused)} refused, in at most {max(seconds):.1f} s and {max(megabytes)} MB"
    return [row("Hostile files, one of each kind", figure, f"{good_s:.1f} s and {good_mb} MB to check a good tree")]


if __name__ == "__main__":
    show(figures())
