"""`bt-grasp run`."""

import signal
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from bt_grasp.cli import options
from bt_grasp.cli.extras import groot2_observers
from bt_grasp.cli.output import (
    BAD_INPUT,
    FAULT,
    INTERRUPTED,
    TASK_FAILED,
    note,
    say,
    say_json,
    say_table,
    stdout_reserved,
)
from bt_grasp.errors import InputError
from bt_grasp.executive.runner import Observer
from bt_grasp.executive.supervisor import Supervisor
from bt_grasp.executive.tree import Tree, load_tree

if TYPE_CHECKING:
    from bt_grasp.results import RunResult


def run(
    tree: options.TreeName,
    cell: options.Cell = None,
    scene: options.Scene = None,
    seed: options.Seed = 0,
    inputs: options.Inputs = None,
    objects: options.Objects = None,
    faults: options.Faults = None,
    errors: options.Errors = "none",
    skills: options.Skills = None,
    tree_path: options.TreePath = None,
    main: options.Main = None,
    log_dir: options.LogDir = Path("logs"),
    realtime: options.Realtime = False,
    viewer: options.Viewer = False,
    groot2: options.Groot2 = None,
    breakpoints: Annotated[
        list[str] | None, Option("--break", metavar="NODE", help="Pause before each node of this name or type.")
    ] = None,
    yes: options.Yes = False,
    json: options.Json = False,
) -> None:
    """Check a tree, and run it on a cell. In a terminal: space pauses and resumes, n steps, d shows more, q stops.

    Example: bt-grasp run fetch --set object=can --seed 3
    """
    if breakpoints and (json or not (sys.stdin.isatty() and sys.stdout.isatty())):
        raise InputError("--break needs a terminal, whose keys let the run go on, and so no --json")
    with stdout_reserved(json), groot2_observers(groot2) as observers:
        result = run_watched(
            load_tree(tree, skills=skills or (), tree_path=tree_path or (), main=main),
            options.pairs(inputs, "--set"),
            yes,
            breakpoints or (),
            observers,
            cell=cell,
            scene=scene,
            seed=seed,
            objects=objects,
            faults=faults or (),
            errors=errors,
            log_dir=log_dir,
            realtime=realtime,
            viewer=viewer,
        )
    if json:
        say_json(result.to_json())
    else:
        summarise(result)
    raise Exit(exit_code(result))


def run_watched(
    tree: Tree,
    inputs: Mapping[str, str],
    yes: bool,
    breakpoints: Sequence[str] = (),
    observers: Sequence[Observer] = (),
    **where: Any,
) -> "RunResult":
    """With the live view, its keys, and the question before a real robot moves. `where` goes to `run_tree`."""
    from bt_grasp.cli.live import watching
    from bt_grasp.running import run_tree

    supervisor, asking = Supervisor(breakpoints=breakpoints), (lambda question: True) if yes else confirm
    with watching(supervisor) as view, stopping_on_signals(supervisor):
        return run_tree(
            tree, inputs, supervisor=supervisor, observers=[view, *observers], progress=note, confirm=asking, **where
        )


def confirm(question: str) -> bool:
    if not sys.stdin.isatty():
        return False
    note(f"{question} Type yes to go on.")
    return sys.stdin.readline().strip().lower() == "yes"


def exit_code(result: "RunResult") -> int:
    if result.faulted:
        return FAULT
    if result.state == "fault" and result.reason and result.reason.code == "bad_input":
        return BAD_INPUT
    return INTERRUPTED if result.state == "stopped" else TASK_FAILED if result.status == "FAILURE" else 0


def stopping_on_signals(supervisor: Supervisor) -> AbstractContextManager[None]:
    def stop() -> None:
        if not supervisor.started:
            raise KeyboardInterrupt  # Still setting up: nothing moves, and there is no log to close.
        supervisor.stop()

    return on_signals(stop)


@contextmanager
def on_signals(stop: Callable[[], None]) -> Iterator[None]:
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # A hang-up that nohup has set to be ignored stays ignored.
    previous = {
        n: signal.signal(n, lambda *_: stop())
        for n in numbers
        if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def summarise(result: "RunResult") -> None:
    reason, truth = result.reason, result.truth
    say(f"{result.status}: {reason.code} at {reason.node}: {reason.message}" if reason else result.status)
    rows = [
        ("time", f"{result.robot_s:.1f} s moving, {result.compute_s:.1f} s computing, {result.wall_s:.1f} s in all")
    ]
    if summary := result.to_json().get("summary"):
        rows.append(("result", summary))
    if truth:
        parts = [f"{key} {', '.join(truth[key]) or 'nothing'}" for key in ("delivered", "dropped")]
        parts += [f"{key} {', '.join(truth[key])}" for key in ("toppled", "spilled", "crushed") if truth.get(key)]
        hardest = f" of up to {truth['peak_force_n']} N" if truth.get("peak_force_n") else ""
        parts += [
            f"{truth['collisions']} collision{'s' * (truth['collisions'] != 1)}{hardest}",
            f"others moved {truth['disturbed_mm']} mm",
        ]
        if truth.get("wrong"):
            parts.append(f"but {' or '.join(truth['meant'])} was meant")
        if force := truth.get("handle_force_n"):
            parts.append(f"up to {force} N on a handle")
        goals = (("goal", f"{goal}: {'met' if met else 'not met'}") for goal, met in truth.get("goals", {}).items())
        rows += [("judge", ", ".join(parts)), *goals, ("clean", "yes" if result.clean else "no")]
    if reason and result.state != "stopped":
        rows.append(("next", f"bt-grasp explain {result.log}"))
    say_table([*rows, ("log", str(result.log))], indent="  ")
