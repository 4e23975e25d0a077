"""`bt-grasp replay`: the live view again, from a log."""

import json
import queue
import sys
import time
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bt_grasp.cli.output import harmless, say
from bt_grasp.errors import InputError, suggest

if TYPE_CHECKING:
    from rich.text import Text

    from bt_grasp.runlog.reader import Log, Moment

_KEYS = "space play  ←→ step  f/F failure  +- speed  ↑↓ node  i ports  d more  q quit"
_LEFT, _RIGHT, _UP, _DOWN = (f"\x1b[{letter}" for letter in "DCAB")


def _split_at_failures(moment: "Moment") -> Iterator["Moment"]:
    """A loop restarts a failed leaf within the same tick, which would hide the failure."""
    ends = [place + 1 for place, change in enumerate(moment.changes[:-1]) if change[2]]
    for start, end in pairwise([0, *ends, len(moment.changes)]):
        yield replace(moment, changes=moment.changes[start:end])


class Player:
    """A position in a run, and what the keys do to it."""

    def __init__(self, log: "Log") -> None:
        self.log, self.moments = log, [part for moment in log.moments() for part in _split_at_failures(moment)]
        if not self.moments:
            raise InputError("ends before the run's first tick", log.path)
        self.playing, self.speed, self.inspecting, self.detailed = True, 1.0, False, False
        self.position, self.progress, self.selected = -1, log.progress(), 0
        self._ports: tuple[tuple[int, int], list[str]] | None = None
        self.seek(0)

    def seek(self, position: int) -> None:
        position = min(max(position, 0), len(self.moments) - 1)
        if position < self.position:
            self.position, self.progress = -1, self.log.progress()
        for moment in self.moments[self.position + 1 : position + 1]:
            self.progress.apply(moment.time, moment.changes)
            leaves = [
                (bool(failure), index)
                for index, _, failure in moment.changes
                if not self.progress.nodes[index].children
            ]
            self.selected = max(leaves, default=(False, self.selected))[1]
        self.position, self.progress.time = position, self.moments[position].time

    def advance(self, seconds: float) -> None:
        if self.playing:
            now = self.progress.time + seconds * self.speed
            self.seek(max(bisect_right(self.moments, now, key=lambda moment: moment.time) - 1, self.position))
            self.playing = self.position < len(self.moments) - 1
            self.progress.time = now if self.playing else self.moments[-1].time

    def press(self, key: str) -> None:
        key = key.replace("\x1bO", "\x1b[")
        if key == " ":
            self.playing = not self.playing
        elif key in ("+", "=", "-"):
            self.speed = min(max(self.speed * (0.5 if key == "-" else 2), 1 / 16), 64)
        elif key == "d":
            self.detailed = not self.detailed
        elif key == "i":
            self.playing, self.inspecting = False, not self.inspecting
        elif key in (_UP, _DOWN):
            leaves = [node.index for node in self.progress.nodes if not node.children and node.status != "IDLE"]
            beyond = (
                [i for i in leaves if i > self.selected]
                if key == _DOWN
                else [i for i in leaves[::-1] if i < self.selected]
            )
            self.playing, self.inspecting, self.selected = False, True, next(iter(beyond), self.selected)
        elif key in (_LEFT, _RIGHT, "f", "F"):
            step = 1 if key in (_RIGHT, "f") else -1
            places = range(self.position + step, len(self.moments) if step > 0 else -1, step)
            wanted = (n for n in places if key not in "fF" or any(change[2] for change in self.moments[n].changes))
            self.playing = False
            self.seek(next(wanted, self.position))

    def draw(self, width: int, height: int, footer: str) -> "Text":
        from rich.text import Text

        from bt_grasp.cli.tree_view import draw

        self.progress.state = f"tick {self.moments[self.position].tick}  " + (
            f"playing x{self.speed:g}" if self.playing else "paused"
        )
        ports = self.port_lines()[: height // 2] if self.inspecting else []
        lines = [Text(harmless(line)[:width], "cyan") for line in ports]
        return Text("\n").join(
            [draw(self.log.tree, self.progress, width, height - len(ports), footer, detailed=self.detailed), *lines]
        )

    def port_lines(self) -> list[str]:
        tick, later = self.moments[self.position].tick, self.moments[self.position + 1 : self.position + 4]
        restarts = any(moment.tick == tick and (self.selected, "RUNNING", None) in moment.changes for moment in later)
        key = (tick - restarts, self.selected)
        if self._ports is None or self._ports[0] != key:
            values, node = (
                self.log.ports(key[0], [self.selected]).get(self.selected, {}),
                self.progress.nodes[self.selected],
            )
            rows = [
                f"  {side[:-1]} {name} = {json.dumps(value)}" for side in values for name, value in values[side].items()
            ]
            written = [f"  {name}={text}" for name, text in self.log.about["nodes"][self.selected]["ports"].items()]
            self._ports = key, [f"{node.path}: {node.status}", *(rows or written)]
        return self._ports[1]


def replay(
    log: Annotated[Path, Argument(help="A run's log.")],
    tick: Annotated[int | None, Option(min=1, help="Print the tree as it was after this tick.")] = None,
    node: Annotated[str | None, Option(metavar="NAME", help="With --tick: also print this node's ports.")] = None,
    speed: Annotated[float, Option(min=0.01)] = 1.0,
) -> None:
    """Watch a run again: play, pause, step both ways, jump to a failure, inspect a node's ports.

    Example: bt-grasp replay logs/20260101-120000-fetch-cup.mcap --tick 300 --node PlanPick
    """
    from rich.console import Console

    from bt_grasp.runlog.reader import Log, trusting_nothing

    with trusting_nothing(log):
        player, console = Player(Log(log)), Console()
        player.speed, player.playing = (
            speed,
            tick is None and node is None and sys.stdout.isatty() and sys.stdin.isatty(),
        )
        if player.playing:
            return _play(player)
        last = player.moments[-1].tick
        if tick is not None and tick > last + 1:
            raise InputError(f"ends at tick {last}", log)
        player.seek(bisect_right(player.moments, tick or last, key=lambda moment: moment.tick) - 1)
        console.print(player.draw(console.width, 40, ""))
        if node is not None:
            named = [state for state in player.progress.nodes if node in (state.name, state.type)]
            if not named:
                raise InputError(
                    f"has no node called '{node}'{suggest(node, {n.name for n in player.progress.nodes})}", log
                )
            player.selected = max(named, key=lambda state: (state.ended, state.status != "IDLE")).index
            say("\n".join(player.port_lines()))


def _play(player: Player) -> None:
    from rich.live import Live

    from bt_grasp.cli.keys import listening

    keys: queue.SimpleQueue[str] = queue.SimpleQueue()
    with listening(keys.put), Live(auto_refresh=False, screen=True) as live:
        key, before = "", time.monotonic()
        while key != "q":
            player.advance(time.monotonic() - before)
            before, key = time.monotonic(), ""
            live.update(player.draw(*live.console.size, _KEYS), refresh=True)
            with suppress(queue.Empty):
                player.press(key := keys.get(timeout=0.06))
