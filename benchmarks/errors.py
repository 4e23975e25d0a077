"""fetch-cup in cells that differ from their files: with all errors scaled together, or with one made gross."""

import tempfile
from pathlib import Path
from typing import Any

from bt_grasp import run_tree
from bt_grasp.results import RunResult
from bt_grasp.runlog.explain import explain
from bt_grasp.runlog.reader import Log
from shared import logs, recorded

GROSS = {
    "mount_error_mm = 40\nmount_error_deg = 6": "camera_mount",
    "baseline_error_percent = 15": "depth_scale",
    "joint_error_deg = 1.5": "arm_error",
    "furniture_error_mm = 50\nfurniture_error_deg = 3": "furniture_moved",
    "image_noise = 40": "image_noise",
    "force_noise_n = 10": "force_noise",
    "frame_delay_ms = 600": "frame_delay",
    "command_delay_ms = 600": "command_delay",
    "pad_friction = 0.05": "grasp_lost",
}
"""The keys, and the cause that `explain` should then give."""


def fetch(keys: str, level: str, seed: int) -> RunResult:
    with tempfile.TemporaryDirectory() as folder:
        (cell := Path(folder, "cell.toml")).write_text(f'extends = "sim-fr3"\n[driver]\n{keys}\n')
        return run_tree("fetch-cup", cell=cell, errors=level, seed=seed, log_dir=logs())


def scaled(times_harsh: float, seed: int) -> dict[str, Any]:
    return recorded(fetch(f"errors_scale = {times_harsh}", "harsh", seed), seed)


def gross(seed: int) -> dict[str, Any]:
    """The errors take turns."""
    keys, expected = list(GROSS.items())[seed % len(GROSS)]
    result = fetch(keys, "none", seed)
    cause = explain(Log(result.log)).cause if result.reason else None
    return recorded(result, seed, expected=expected, cause=cause and cause.failure.code)
