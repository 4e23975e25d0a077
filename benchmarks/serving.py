"""A served robot: python benchmarks/serving.py

orders         orders mixed with stops and bad requests: the server's memory, its logs, and overlaps of motion
first_motion   from an order to the arm's first command, as a ratio to the same from the start of `bt-grasp run`
stop           from sending a stop to the arm's `stop`, in ticks, with twenty watchers, of which five never read
"""

import os
import random
import re
import secrets
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from bt_grasp.errors import BtGraspError, InputError
from bt_grasp.executive.runner import TICK_PERIOD_S
from bt_grasp.runlog.reader import Log
from bt_grasp.serving.client import Client
from summaries import estimate, row, show, tally

PROBE = """
import time
from bt_grasp.cli.main import main
from bt_grasp_hardware.sim.actuators import SimArm

file = open("arm.txt", "a", buffering=1)
for name in ("follow", "stop"):
    def noted(*arguments, name=name, method=getattr(SimArm, name)):
        file.write(f"{name} {time.time()}\\n")
        return method(*arguments)
    setattr(SimArm, name, noted)
main()
"""
"""The command line, with the time noted at which each command reaches the simulated arm."""
BAD = ({"tree": "fetch", "inputs": {"object": "cop"}}, {"tree": "../fetch"}, {"tree": "fetch", "inputs": {"x": [1]}})


def started(folder: Path, *arguments: str, **environment: str) -> subprocess.Popen[str]:
    command = [sys.executable, "-c", PROBE, *arguments]
    return subprocess.Popen(command, cwd=folder, env=os.environ | environment, stdout=subprocess.PIPE, text=True)


@contextmanager
def served(folder: Path, *arguments: str) -> Iterator[tuple[Client, int]]:
    """A client, and the server's process ID."""
    with started(folder, "serve", "--port", "0", *arguments, BT_GRASP_TOKEN=(token := secrets.token_hex())) as server:
        try:
            assert server.stdout
            yield Client(f"{server.stdout.readline().split()[-1]}/?token={token}"), server.pid
        finally:
            server.terminate()


def until(get: Callable[[], Any]) -> Any:
    while not (value := get()):
        time.sleep(0.05)
    return value


def result_of(client: Client, run: dict[str, Any]) -> dict[str, Any]:
    return until(lambda: client.get(f"/runs/{run['id']}")["result"])


def seconds_to(command: str, since: float, folder: Path) -> float:
    def later() -> list[float]:
        lines = (folder / "arm.txt").read_text().split("\n")[:-1] if (folder / "arm.txt").exists() else []
        return [float(at) - since for name, at in map(str.split, lines) if name == command and float(at) > since]

    return until(later)[0]


def first_motion(folder: Path, seed: int, count: int) -> list[dict[str, str]]:
    alone, ordered = [], []
    for number in range(seed, seed + count):
        began = time.time()
        with started(folder, "run", "fetch-cup", "--seed", str(number)) as run:
            alone.append(seconds_to("follow", began, folder))
            run.terminate()
            run.communicate()
        with served(folder, "--seed", str(number)) as (client, _):
            began = time.time()
            client.post("/runs", {"tree": "fetch-cup"})
            ordered.append(seconds_to("follow", began, folder))
    figure = f"median {estimate(ordered, '{:.2f} s')}"
    baseline = f"{estimate(alone, '{:.2f} s')} from the start of `bt-grasp run`"
    return [row(f"From a server's first order to its first motion, {count} seeds", figure, baseline)]


def stop(folder: Path, seed: int, count: int) -> list[dict[str, str]]:
    def read(events: Iterator[Any]) -> None:
        with suppress(BtGraspError):
            deque(events, maxlen=0)

    ticks, chance = [], random.Random(seed)
    with served(folder, "--realtime", "--seed", str(seed)) as (client, _):
        watchers = [client.events() for _ in range(20)]
        for events in watchers[5:]:
            threading.Thread(target=read, args=(events,), daemon=True).start()
        for _ in range(count):
            began, run = time.time(), client.post("/runs", {"tree": "fetch-cup"})
            seconds_to("follow", began, folder)
            time.sleep(chance.uniform(0, 5))
            began = time.time()
            if client.post(f"/runs/{run['id']}/stop")["state"] in ("stopping", "stopped"):
                ticks.append(seconds_to("stop", began, folder) / TICK_PERIOD_S)
            result_of(client, run)
    what = f"From sending a stop to the arm's `stop`, {len(ticks)} times, with twenty watchers"
    figure = f"median {estimate(ticks, '{:.2f} ticks')}, and at most {max(ticks):.2f}"
    return [row(what, figure, f"A tick of {1000 * TICK_PERIOD_S:.0f} ms")]


def orders(folder: Path, seed: int, count: int) -> list[dict[str, str]]:
    chance, results, megabytes, refused = random.Random(seed), [], [], 0
    with served(folder, "--seed", str(seed), "--errors", "typical") as (client, pid):
        while len(results) < count:
            batch = [client.post("/runs", order) for order in errands(client)]
            try:
                client.post("/runs", chance.choice(BAD))
            except InputError:
                refused += 1
            if chance.random() < 0.7:
                time.sleep(chance.uniform(0, 7))
                running = client.get("/cell")["running"] or batch[0]
                client.post(f"/runs/{(running if chance.random() < 0.8 else batch[-1])['id']}/stop")
            results += [result_of(client, run) for run in batch]
            megabytes.append(int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) // 1024)
            print(len(results), f"{megabytes[-1]} MB", *map(outcome, results[-len(batch) :]), flush=True)
        results = [run["result"] for run in client.get("/runs")]
    logs = [Log(folder / path) for path in {result["log"] for result in results}]
    samples = [[state for _, _, state in log.messages("/devices/state")] for log in logs]
    spans = sorted((states[0]["now"], states[-1]["now"], any(states[-1]["moving"])) for states in samples if states)
    overlaps = sum(moving or end > later[0] for (_, end, moving), later in pairwise(spans))
    whole = f"{sum(log.complete for log in logs)} whole logs; {overlaps} runs began before the last was at rest"
    fifths = (f"{np.median(part):.0f}" for part in np.array_split(megabytes, min(5, len(megabytes))))
    what = f"{len(results)} orders in a row with `typical` errors, mixed with stops and {len(megabytes)} bad requests"
    return [
        row(what, f"{tally([outcome(result) for result in results])}; {whole}; {refused} requests refused"),
        row("The server's memory in each fifth of those", f"{', '.join(fifths)} MB"),
    ]


def errands(client: Client) -> list[dict[str, Any]]:
    """Move the cup between the table and the tray, from where the page would show it; look twice; and go home."""
    things = client.get("/scene")["layers"]["objects"] or []
    on_the_tray = any(thing["name"] == "cup" and thing["state"] != "held" and thing["T"][7] > 0.42 for thing in things)
    source, destination = ("tray", "table") if on_the_tray else ("table", "tray")
    fetch = {
        "tree": "fetch",
        "inputs": {"object": "cup", "source": source, "destination": destination, "upright": True},
    }
    looks = [{"tree": "which-objects", "inputs": {"place": place}} for place in ("table", "tray")]
    return [fetch, *looks, {"tree": "return-home"}]


def outcome(result: dict[str, Any]) -> str:
    harmed = result["truth"] and any(result["truth"][key] for key in ("collisions", "dropped", "toppled"))
    return (f"`{result['reason']['code']}`" if result["reason"] else "success") + " with harm" * bool(harmed)


def figures(seed: int = 0, starts: int = 5, stops: int = 30, count: int = 100) -> list[dict[str, str]]:
    rows = []
    for measure, size in ((first_motion, starts), (stop, stops), (orders, count)):
        with TemporaryDirectory() as folder:
            rows += measure(Path(folder), seed, size)
    return rows


if __name__ == "__main__":
    show(figures())
