"""fetch-cup in cells that differ from their files: python benchmarks/errors.py WHAT FIRST_SEED LAST_SEED

sweep   the clean rate as all errors are scaled together, as a table and as --plot
causes  one error at a time made gross: whether `explain` names it in the runs that fail
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from bt_grasp import run_tree
from bt_grasp.cli.campaign import wilson_interval
from bt_grasp.runlog.explain import explain
from bt_grasp.runlog.reader import Log

SCRATCH = Path(tempfile.gettempdir(), "bt-grasp-benchmarks")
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


def fetch(keys: str, level: str, seed: int) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        (cell := Path(folder, "cell.toml")).write_text(f'extends = "sim-fr3"\n[driver]\n{keys}\n')
        return run_tree("fetch-cup", cell=cell, errors=level, seed=seed, log_dir=SCRATCH)


def sweep(seeds: range, scales: list[float], plot: Path | None) -> None:
    counts = {}
    for scale in scales:
        counts[scale] = 0
        for seed in seeds:
            clean = (result := fetch(f"errors_scale = {scale}", "harsh", seed)).is_clean("cup")
            counts[scale] += clean
            print(scale, seed, "clean" if clean else f"{result.reason} {result.truth}"[:600], flush=True)
        print(f"{scale:g} times harsh: clean on {counts[scale]} of {len(seeds)}", flush=True)
    if plot:
        plot.write_text(drawing(counts, len(seeds)))


def drawing(counts: dict[float, int], runs: int) -> str:
    """An SVG of the rates, with their 95% intervals."""

    def at(scale: float, rate: float) -> str:
        return f"{70 + 400 * scale / max(counts):.0f} {230 - 200 * rate:.0f}"

    def label(scale: float, rate: float, shift: str, text: str) -> str:
        return f'<text transform="translate({at(scale, rate)}) translate({shift})">{text}</text>'

    parts = ['<rect width="510" height="285" fill="white"/>']
    for rate in (0, 0.25, 0.5, 0.75, 1):
        parts += [f'<path d="M{at(0, rate)}H470" stroke="#ddd"/>', label(0, rate, "-32 4", f"{rate:.0%}")]
    line = "L".join(at(scale, clean / runs) for scale, clean in counts.items())
    parts.append(f'<path d="M{line}" fill="none" stroke="#1f6fb2" stroke-width="2"/>')
    for scale, clean in counts.items():
        low, high = wilson_interval(clean, runs)
        parts.append(f'<path d="M{at(scale, low)}L{at(scale, high)}" stroke="#1f6fb2"/>')
        parts.append(f'<circle transform="translate({at(scale, clean / runs)})" r="4" fill="#1f6fb2"/>')
        parts.append(label(scale, 0, "0 20", f"{scale:g}"))
    parts.append('<text x="270" y="274">all errors, in multiples of harsh</text>')
    parts.append(f'<text x="270" y="16">fetch-cup: clean runs, of {runs} at each size, with 95% intervals</text>')
    head = 'xmlns="http://www.w3.org/2000/svg" width="510" height="285" font-family="sans-serif" font-size="13"'
    return f'<svg {head} text-anchor="middle">\n' + "\n".join(parts) + "\n</svg>\n"


def causes(seeds: range) -> None:
    named = failed = 0
    for seed in seeds:
        for keys, expected in GROSS.items():
            result = fetch(keys, "none", seed)
            cause = explain(Log(result.log)).cause if result.reason else None
            failed, named = failed + bool(cause), named + bool(cause and cause.failure.code == expected)
            said = f"{cause.failure.code}: {cause.failure.message[:150]}" if cause else "succeeded"
            print(seed, keys.split()[0], said, result.log.name, flush=True)
    print(f"named in {named} of {failed} failed runs")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("sweep", "causes"))
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--scales", type=float, nargs="+", default=[0, 0.5, 1, 1.5])
    parser.add_argument("--plot", type=Path, help="an SVG file to write")
    options = parser.parse_args()
    numbers = range(options.first, options.last + 1)
    sweep(numbers, options.scales, options.plot) if options.what == "sweep" else causes(numbers)
