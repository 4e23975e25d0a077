"""A run whose time matters. It uses only what release 730c505 has too, since release.py runs it there."""

import resource
import tempfile
import time
from collections.abc import Callable
from functools import cache
from typing import Any
from unittest.mock import patch

from bt_grasp import load_tree, run_tree
from bt_grasp.executive.runner import Observer, Tick
from bt_grasp.files import cache_folder
from bt_grasp.runlog import recording


class Clock(Observer):
    def on_tick(self, tick: Tick) -> None:
        self.seconds = tick.time


def timed(function: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
    """Notes each call's processor time."""

    def wrapper(*arguments: Any) -> Any:
        began = time.thread_time()
        try:
            return function(*arguments)
        finally:
            seconds.append(time.thread_time() - began)

    return wrapper


@cache
def warm_up(task: str, **options: Any) -> None:
    """A process's first run loads libraries and fills caches. speed.py measures that."""
    with tempfile.TemporaryDirectory() as folder:
        run_tree(task, log_dir=folder, **options)


def run(task: str, errors: str, logged: bool, seed: int) -> dict[str, Any]:
    """`task_s` is all that the task took on the cell's clock, plus its waiting, for which that clock stands still."""
    warm_up(task, **(options := {"errors": errors} if errors != "none" else {}))
    folder, clock, codec_s = cache_folder() / "benchmarks" / "logs", Clock(), list[float]()
    codec = {name: timed(getattr(recording, name), codec_s) for name in ("encode_frame", "decode_frame")}
    with patch.multiple(recording, **codec):
        began = time.process_time()
        result = run_tree(task, seed=seed, log_dir=folder if logged else None, observers=[clock], **options)
        processor_s = time.process_time() - began
    if (clean := result.is_clean(*load_tree(task).deliveries({}))) and result.log:
        result.log.unlink()
    return result.to_json() | {
        "seed": seed,
        "clean": clean,
        "task_s": clock.seconds + result.compute_s,
        "processor_s": processor_s,
        "codec_s": sum(codec_s),
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }
