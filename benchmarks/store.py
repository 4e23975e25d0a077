"""Results, kept under a digest of the product's source and of the script that made them."""

import hashlib
import json
import re
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from worker import Failed, Worker

PRODUCT = ("bt_grasp", "skills", "hardware", "trees", "constraints.txt")
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM", "LP_NUM_THREADS"), "1")
RUN_WITHIN_S, SCRIPT_WITHIN_S = 1800, 7200
"""Several times the slowest of each. What takes longer has hung."""


@dataclass(frozen=True)
class Job:
    """A call of a script's function. With a seed it is one run of a campaign, and gets that as its last argument."""

    function: str
    arguments: tuple[Any, ...] = ()
    seed: int | None = None
    alone: bool = False
    """Its time matters, so nothing runs beside it."""

    @property
    def given(self) -> tuple[Any, ...]:
        return self.arguments if self.seed is None else (*self.arguments, self.seed)

    def __str__(self) -> str:
        return re.sub(r"[^\w.]+", "-", "-".join(map(str, (self.function, *self.given))))


class SourceChanged(Exception):
    """While it was being measured."""


def digest(root: Path, files: Iterable[Path]) -> str:
    summed = hashlib.sha256()
    for path in sorted(files):
        summed.update(bytes(path.relative_to(root)) + path.read_bytes())
    return summed.hexdigest()[:12]


def product_digest(root: Path) -> str:
    paths = (path for name in PRODUCT for path in (root / name, *(root / name).rglob("*")) if path.is_file())
    return digest(root, (path for path in paths if not re.search(r"__pycache__|\.egg-info", str(path))))


def script_digest(folder: Path, script: str) -> str:
    """Of the script, and of those beside it that it imports."""
    found, due = set[Path](), [script]
    while due:
        if (path := folder / f"{due.pop()}.py").is_file() and path not in found:
            found.add(path)
            due += re.findall(r"^\s*(?:from|import) (\w+)", path.read_text(), re.MULTILINE)
    return digest(folder, found)


class Store:
    def __init__(self, root: Path, cache: Path) -> None:
        self.root, self.build = root, product_digest(root)
        self.folder = cache / self.build
        self._scripts = {path.stem: script_digest(path.parent, path.stem) for path in root.glob("benchmarks/*.py")}
        paths = ":".join(str(root / name) for name in (".", "skills", "hardware", "benchmarks"))
        self.environment = ONE_THREAD | {"PYTHONPATH": paths, "BT_GRASP_CACHE": str(self.folder / "cache")}
        """Workers run this source, whatever is installed; and no other build has made what is in their cache."""

    def _path(self, job: Job, suffix: str = "json") -> Path:
        return self.folder / self._scripts[job.function.split(".")[0]] / f"{job}.{suffix}"

    def result(self, job: Job) -> Any:
        """None if there is none."""
        return json.loads(self._path(job).read_text()) if self._path(job).exists() else None

    def tried(self, job: Job) -> bool:
        return self._path(job).exists() or self._path(job, "failed").exists()

    def measure(self, jobs: Sequence[Job], at_once: int) -> None:
        """Those that have no result. Seed by seed, and in alternate order, so that compared campaigns fare alike."""
        places = {job: (job.seed or 0, -n if (job.seed or 0) % 2 else n) for n, job in enumerate(jobs)}
        due = sorted((job for job in places if self.result(job) is None), key=places.__getitem__)
        self._run([job for job in due if not job.alone], at_once)
        self._run([job for job in due if job.alone], 1)

    def _run(self, jobs: list[Job], at_once: int) -> None:
        queue, workers = SimpleQueue[Job](), dict[int, Worker]()
        stopping = False
        for job in jobs:
            queue.put(job)

        def work(slot: int) -> None:
            """Runs share a process, as those of `bt-grasp eval` do. Anything else has one of its own."""
            with suppress(Empty):
                while not stopping:
                    job = queue.get_nowait()
                    worker = workers[slot] = workers.get(slot) or Worker(self.environment)
                    try:
                        within_s = SCRIPT_WITHIN_S if job.seed is None else RUN_WITHIN_S
                        suffix, text = "json", json.dumps(worker.call(job.function, job.given, within_s))
                    except Failed as error:
                        suffix, text = "failed", str(error)
                    if stopping:
                        return
                    self._keep(job, suffix, text)
                    said = f"FAILED: {text}" if suffix == "failed" else "done"
                    print(f"{job}: {said}; {queue.qsize()} to start", file=sys.stderr, flush=True)
                    if suffix == "failed" or job.seed is None:
                        workers.pop(slot).close()

        try:
            with ThreadPoolExecutor(at_once) as threads:
                try:
                    list(threads.map(work, range(at_once)))
                finally:
                    stopping = True
                    for worker in list(workers.values()):
                        worker.kill()
        finally:
            for worker in workers.values():
                worker.close()

    def _keep(self, job: Job, suffix: str, text: str) -> None:
        script = job.function.split(".")[0]
        same_script = script_digest(self.root / "benchmarks", script) == self._scripts[script]
        if product_digest(self.root) != self.build or not same_script:
            raise SourceChanged
        (part := self._path(job, "part")).parent.mkdir(parents=True, exist_ok=True)
        part.write_text(text)
        part.replace(self._path(job, suffix))
