"""Many runs of one tree: in local processes or on a Dask cluster, and resumed after an interruption."""

import hashlib
import json
import os
import signal
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import asdict, dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from bt_grasp.errors import DeviceError, InputError

Result = dict[str, Any]
TRIES = 3
"""A worker may die by chance, as for lack of memory. A run that kills this many is the cause itself."""
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1", "LP_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Trial:
    """One run. Paths are absolute, since a worker has a folder of its own."""

    tree: str
    seed: int
    scene: str | None
    faults: tuple[str, ...]
    cell: str | None
    inputs: tuple[tuple[str, str], ...]
    objects: str | None
    skills: tuple[str, ...]
    tree_path: tuple[str, ...]
    log_dir: str
    realtime: bool
    errors: str = "none"

    @property
    def key(self) -> str:
        return hashlib.sha256(json.dumps(asdict(self)).encode()).hexdigest()[:16]

    @property
    def label(self) -> Result:
        return {"seed": self.seed, "scene": self.scene, "faults": list(self.faults)}


def run_trial(trial: Trial) -> Result:
    """What `run --json` prints, with the trial's label, the `cause` and real seconds per skill."""
    from bt_grasp import load_tree, run_tree
    from bt_grasp.runlog.explain import explain
    from bt_grasp.runlog.reader import Log

    try:
        tree, inputs = load_tree(trial.tree, skills=trial.skills, tree_path=trial.tree_path), dict(trial.inputs)
        names = "cell", "scene", "seed", "objects", "faults", "errors", "log_dir", "realtime"
        options = {name: getattr(trial, name) for name in names}
        result = run_tree(tree, inputs, **options)
    except InputError as error:
        return {"refused": str(error)}
    if result.reason and result.reason.code == "bad_input":
        return {"refused": result.reason.message}
    clean = result.clean if result.truth else result.status == "SUCCESS"
    cause, seconds = result.reason.code if result.reason else None, {}
    with suppress(InputError):  # The disk may have been full.
        explanation = explain(Log(Path(str(result.log))))
        cause = explanation.cause.failure.code if explanation.cause else None
        seconds = {name: round(wall_s, 3) for name, (_, _, wall_s) in explanation.seconds.items()}
    return result.to_json() | trial.label | {"clean": clean, "cause": cause, "skill_s": seconds}


def _lost(trial: Trial) -> Result:
    reason = {"code": "worker_died", "message": f"the worker died in each of {TRIES} tries", "node": ""}
    nothing: Result = {"log": None, "wall_s": 0.0, "robot_s": 0.0, "compute_s": 0.0, "truth": None, "skill_s": {}}
    return {"status": "FAILURE", "reason": reason, "clean": False, "cause": reason["code"]} | nothing | trial.label


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C ends.
    os.dup2(2, 1)


def run_locally(trials: Sequence[Trial], jobs: int) -> Generator[tuple[Trial, Result], None, None]:
    """Each worker is a pool of its own, so that one's death costs only its trial, which is tried again."""
    os.environ.update(_ONE_THREAD if jobs > 1 else {})
    waiting = [(trial, 1) for trial in reversed(trials)]
    idle, pools = list[ProcessPoolExecutor](), set[ProcessPoolExecutor]()
    busy: dict[Future[Result], tuple[ProcessPoolExecutor, Trial, int]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                pool = idle.pop() if idle else ProcessPoolExecutor(1, get_context("spawn"), _prepare_worker)
                pools.add(pool)  # An interrupt may come while it is neither idle nor busy.
                trial, tries = waiting.pop()
                try:
                    busy[pool.submit(run_trial, trial)] = pool, trial, tries
                except BrokenProcessPool:
                    waiting.append((trial, tries))
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                pool, trial, tries = busy.pop(future)
                if not isinstance(future.exception(), BrokenProcessPool):
                    idle.append(pool)
                    yield trial, future.result()
                elif tries < TRIES:
                    waiting.append((trial, tries + 1))
                else:
                    yield trial, _lost(trial)
    finally:
        for pool in pools:
            for process in list((pool._processes or {}).values()):
                process.terminate()
            pool.shutdown(cancel_futures=True)


def run_on_cluster(trials: Sequence[Trial], address: str) -> Generator[tuple[Trial, Result], None, None]:
    """Workers need bt-grasp and the same files at the same paths. The scheduler hands a dead worker's trials on."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError as error:
        raise InputError("--scheduler needs Dask; install bt-grasp with the extra [dask]") from error
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise DeviceError("no_scheduler", f"no Dask scheduler answers at {address}") from error
    with client:
        futures = {client.submit(run_trial, trial, pure=False): trial for trial in trials}
        for future in as_completed(futures):
            trial = futures.pop(future)
            try:
                yield trial, future.result()
            except KilledWorker:
                yield trial, _lost(trial)


class Journal:
    """The results so far. It is removed once the campaign is whole, so only an interrupted one is ever resumed."""

    def __init__(self, trials: Sequence[Trial]) -> None:
        name = hashlib.sha256("".join(trial.key for trial in trials).encode()).hexdigest()[:12]
        self.path = Path(trials[0].log_dir, f"eval-{name}.jsonl")
        self.results: dict[str, Result] = {}
        for line in self.path.read_text(errors="replace").splitlines() if self.path.exists() else ():
            with suppress(ValueError):  # The last line may have been cut off.
                self.results.update(json.loads(line))

    def add(self, trial: Trial, result: Result) -> None:
        self.results[trial.key] = result
        with suppress(OSError), self.path.open("a") as file:
            file.write("\n" + json.dumps({trial.key: result}))


def wilson_interval(successes: int, runs: int) -> tuple[float, float]:
    """The 95% confidence interval of a rate."""
    z, rate = 1.96, successes / runs
    middle, half = rate + z * z / (2 * runs), z * (rate * (1 - rate) / runs + z * z / (4 * runs * runs)) ** 0.5
    return max((middle - half) / (1 + z * z / runs), 0.0), min((middle + half) / (1 + z * z / runs), 1.0)
