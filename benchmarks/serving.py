"""A served robot: python benchmarks/serving.py orders | first-motion | stop

orders         100 orders, mixed with stops and bad requests: the server's memory, its logs, and overlaps of motion
first-motion   from an order to the arm's first command, as a ratio to the same from the start of `bt-grasp run`
stop           from sending a stop to the arm's `stop`, in ticks, with twenty watchers, of which five never read
"""

import argparse
import json
import os
import random
import re
import secrets
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bt_grasp.errors import BtGraspError, InputError
from bt_grasp.executive.runner import TICK_PERIOD_S
from bt_grasp.runlog.reader import Log
from bt_grasp.serving.client import Client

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


def first_motion(folder: Path, seed: int) -> None:
    alone, ordered = [], []
    for number in range(seed, seed + 5):
        began = time.time()
        with started(folder, "run", "fetch-cup", "--seed", str(number)) as run:
            alone.append(seconds_to("follow", began, folder))
            run.terminate()
            run.communicate()
        with served(folder, "--seed", str(number)) as (client, _):
            began = time.time()
            client.post("/runs", {"tree": "fetch-cup"})
            ordered.append(seconds_to("follow", began, folder))
    print(f"run: {statistics.median(alone):.2f} s; a server's first order: {statistics.median(ordered):.2f} s")
    print("ratios:", *(f"{one / other:.2f}" for one, other in zip(ordered, alone, strict=True)))


def stop(folder: Path, seed: int) -> None:
    def read(events: Iterator[Any]) -> None:
        with suppress(BtGraspError):
            deque(events, maxlen=0)

    ticks, chance = [], random.Random(seed)
    with served(folder, "--realtime", "--seed", str(seed)) as (client, _):
        watchers = [client.events() for _ in range(20)]
        for events in watchers[5:]:
            threading.Thread(target=read, args=(events,), daemon=True).start()
        for _ in range(30):
            began, run = time.time(), client.post("/runs", {"tree": "fetch-cup"})
            seconds_to("follow", began, folder)
            time.sleep(chance.uniform(0, 5))
            began = time.time()
            if client.post(f"/runs/{run['id']}/stop")["state"] in ("stopping", "stopped"):
                ticks.append(seconds_to("stop", began, folder) / TICK_PERIOD_S)
            result_of(client, run)
    print(f"{len(ticks)} stops, in ticks: median {statistics.median(ticks):.2f}; the longest", end=" ")
    print(*(f"{one:.2f}" for one in sorted(ticks)[-5:]))


def orders(folder: Path, seed: int) -> None:
    chance, results, megabytes, refused = random.Random(seed), [], [], 0
    with served(folder, "--seed", str(seed), "--errors", "typical") as (client, pid):
        while len(results) < 100:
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
    print(f"{len(results)} orders: {json.dumps(Counter(map(outcome, results)))}; {refused} bad requests refused")
    print(f"{sum(log.complete for log in logs)} whole logs; {overlaps} runs began before the last was at rest")
    print("median MB in each fifth:", *(statistics.median(megabytes[n : n + 5]) for n in range(0, len(megabytes), 5)))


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
    return (result["reason"]["code"] if result["reason"] else "success") + ", with harm" * bool(harmed)


if __name__ == "__main__":
    measures = {"orders": orders, "first-motion": first_motion, "stop": stop}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--seed", type=int, default=85000)
    parser.add_argument("--folder", type=Path, help="An empty one, in which to keep the logs.")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        measures[options.measure](options.folder or Path(scratch), options.seed)
