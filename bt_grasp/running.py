"""An open cell, and its runs: check the tree, tick, log, and ask the simulator's judge."""

import ctypes
import gc
import inspect
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from bt_grasp.cell.file import CellFile, read_cell
from bt_grasp.cell.lookup import DEFAULT_CELL, NO_CELL, device_names
from bt_grasp.devices import Cell, Connection, Request
from bt_grasp.errors import DeviceError, InputError, suggest
from bt_grasp.executive.cell import Actuator, BareCell, Host, VirtualClock, WallClock
from bt_grasp.executive.runner import Observer, Runner
from bt_grasp.executive.status import Failure
from bt_grasp.executive.supervisor import Supervisor
from bt_grasp.executive.tree import Tree, load_tree
from bt_grasp.memory import WORKSPACE, Memory
from bt_grasp.perception.workspace import Workspace
from bt_grasp.results import RunResult
from bt_grasp.runlog.mcap_file import Listener
from bt_grasp.runlog.recording import Recorder
from bt_grasp.runlog.writer import RunLog

ERROR_LEVELS = ("none", "typical", "harsh")
_M_ARENA_MAX = -8
"""glibc's number for that option."""
Inputs = Mapping[str, Any]


class OpenCell:
    """A connected cell that runs many trees, one at a time. It keeps its library, and remembers what it has seen."""

    def __init__(
        self,
        cell: str | Path = DEFAULT_CELL,
        *,
        scene: str | Path | None = None,
        seed: int = 0,
        objects: str | Path | None = None,
        faults: Sequence[str] = (),
        errors: str = "none",
        log_dir: str | Path | None = "logs",
        realtime: bool = False,
        viewer: bool = False,
        wanted: Iterable[Any] = (),
        progress: Callable[[str], None] = lambda text: None,
        confirm: Callable[[str], bool] | None = None,
        _only_for: tuple[Tree, Inputs] | None = None,
    ) -> None:
        """As for `run_tree`; `confirm` is asked once, now. A scene that adds what is asked for adds the `wanted`."""
        if seed < 0:
            raise InputError("the seed cannot be negative")
        if errors not in ERROR_LEVELS:
            raise InputError(f"errors must be none, typical or harsh, not '{errors}'")
        self.name, self.log_dir = str(cell), None if log_dir is None else Path(log_dir)
        self.file = None if cell == NO_CELL else read_cell(cell)
        self.fault: Failure | None = None
        """While there is one, `run` refuses."""
        self.listener: Listener | None = None
        self.host: Host = BareCell(WallClock() if realtime else VirtualClock())
        self._about: dict[str, Any] = {"cell": str(cell), "scene": scene and str(scene), "seed": seed}
        self._about |= {"realtime": realtime, "faults": faults, "objects": objects and str(Path(objects).resolve())}
        self._about["errors"] = errors
        self._connection, self._recorder = Connection(self.host.clock, {}, lambda: None), Recorder()
        self._busy, self._stack, self._closed, self._once = threading.Lock(), ExitStack(), False, bool(_only_for)
        self._memory: Memory | None = None
        if self.file is None:
            if faults or errors != "none":
                raise InputError("faults and errors need a simulated cell")
            return
        from bt_grasp.objects.library import Library

        tree, inputs = _only_for or (None, {})
        opening = Library if tree and tree.metadata.get("learns") else Library.open
        library = opening(Path(objects) if objects else None, progress)
        named = (value for value in (_named_by(tree, inputs) if tree else wanted) if isinstance(value, str))
        names = tuple(dict.fromkeys(name for name in named if name in library.names))
        library.check(self.file.gripper, names)
        if not self.file.simulated:
            _ask(confirm, f"'{tree.name}'" if tree else "Each order", self.file)
            _load_libraries()
        goals = tuple(tree.goals(inputs)) if tree else ()
        request = Request(library, scene, seed, names, realtime, viewer, tuple(faults), errors, goals)
        with ExitStack() as stack:
            self._connection = connection = self.file.connect(request)
            stack.callback(connection.close)
            self.host = host = self.file.assemble(self._recorder.around(connection), library)
            self._about |= _describe(self.file) | {"layout": connection.layout}
            self._memory, self._stack = Memory(host), stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        with self._busy:
            self._closed = True
            self._stack.close()

    def check(self, tree: Tree, inputs: Inputs) -> None:
        """Raise InputError unless the tree can run here with these inputs."""
        tree.require_sound(inputs, tuple(self.host.devices))
        if isinstance(self.host, Cell):
            self.host.library.check(self.host.robot.gripper, _named_by(tree, inputs))

    def run(
        self,
        tree: Tree | str | Path,
        inputs: Inputs | None = None,
        *,
        supervisor: Supervisor | None = None,
        observers: Sequence[Observer] = (),
    ) -> RunResult:
        """Bad input raises InputError, and a fault that has not been reset DeviceError, before anything moves.

        If the last run was cut off with a load, or among things, this one begins with the stage `get-clear`.
        """
        began, inputs = time.perf_counter(), dict(inputs or {})
        tree = tree if isinstance(tree, Tree) else load_tree(tree)
        self.check(tree, inputs)
        _check_breakpoints(tree, inputs, supervisor)
        try:
            return self.run_checked(tree, inputs, supervisor, observers, began)
        finally:
            release_memory()

    def run_checked(
        self, tree: Tree, inputs: Inputs, supervisor: Supervisor | None, observers: Sequence[Observer], began: float
    ) -> RunResult:
        if not self._busy.acquire(blocking=False):
            raise InputError(f"the cell '{self.name}' is running another tree")
        try:
            if self._closed:
                raise InputError(f"the cell '{self.name}' has been closed")
            if self.fault:
                raise DeviceError("needs_reset", f"the cell needs a reset after a fault: {self.fault.message}")
            return self._run(tree, inputs, supervisor, observers, began)
        finally:
            self._busy.release()

    def _run(
        self, tree: Tree, inputs: Inputs, supervisor: Supervisor | None, observers: Sequence[Observer], began: float
    ) -> RunResult:
        memory, about = self._memory, self._about | {"inputs": inputs}
        if not self._once:
            self._connection.begin(tuple(tree.goals(inputs)))
            tree = tree.preceded_by("get-clear") if memory and memory.cut_off else tree
            about |= {"remembered": memory.logged} if memory and memory.logged else {}
        with self._log(tree, about) as log:
            self._recorder.start(log.file if log else None)
            kept = memory.values if memory else {}
            if log and WORKSPACE in kept:
                log.write_workspace(kept[WORKSPACE])
            outcome = Runner(tree, self.host, inputs, [*filter(None, [log]), *observers], supervisor, kept=kept).run()
            truth = _judged(self._connection, tree, inputs)
            self._recorder.start(None)
            times = time.perf_counter() - began, outcome.robot_s, outcome.compute_s
            board, reason = dict(outcome.blackboard), outcome.reason
            if (workspace := board.pop(WORKSPACE, None)) is not None:
                board.setdefault("workspace", workspace)
                if reason and (note := _whereabouts(workspace)):
                    reason = replace(reason, message=f"{reason.message}; {note}")
            path, deliveries = log.file.path if log else None, tuple(tree.deliveries(inputs))
            result = RunResult(outcome.status, reason, path, *times, truth, outcome.state, board, deliveries)
            if log:
                log.write_result(result.to_json(), reason)
        self.fault = reason if result.faulted else None
        if memory and not self._once:
            memory.keep(outcome)
            self.fault = self.fault or memory.stranded
        return result

    def decline(self, tree: Tree, inputs: Inputs, reason: Failure) -> RunResult:
        """Log that a tree was asked for, and never began. Safe while another runs."""
        result = RunResult("FAILURE", reason, None, 0.0, 0.0, 0.0, None, "stopped")
        if self.log_dir:
            about = {key: value for key, value in self._about.items() if key != "cell_file"}
            with RunLog(self.log_dir, tree, about | {"inputs": inputs}) as log:
                log.write_result((result := replace(result, log=log.file.path)).to_json(), reason)
        return result

    def notice_faults(self) -> None:
        """Between runs: find out whether a device has come to be at fault, as by an emergency stop."""
        with self._busy:
            try:
                self._check_devices()
            except DeviceError as error:
                self.fault = self.fault or Failure(error.code, str(error), "")

    def reset(self, forget: bool = False) -> None:
        """Once you have seen that all is clear: clear the arm's error, and take work again. Nothing moves.

        With `forget`, also drop all that is remembered, a load too. Raises DeviceError if a device is still at fault.
        """
        if not self._busy.acquire(timeout=1):
            raise InputError(f"the cell '{self.name}' is running a tree")
        try:
            if self.fault and (recover := getattr(self._connection.devices.get("arm"), "recover", None)):
                recover()
            self._check_devices()
            if self._memory and forget:
                self._memory.forget()
            if stranded := self._memory and self._memory.stranded:
                raise DeviceError(stranded.code, stranded.message)
            self.fault = None
        finally:
            self._busy.release()

    def _check_devices(self) -> None:
        for device in self._connection.devices.values():
            if isinstance(device, Actuator):
                device.check()

    def _log(self, tree: Tree, about: Mapping[str, Any]) -> RunLog | nullcontext[None]:
        return RunLog(self.log_dir, tree, about, self.file, self.listener) if self.log_dir else nullcontext()


def run_tree(
    tree: Tree | str | Path,
    inputs: Mapping[str, Any] | None = None,
    *,
    cell: str | Path | None = None,
    scene: str | Path | None = None,
    seed: int = 0,
    objects: str | Path | None = None,
    faults: Sequence[str] = (),
    errors: str = "none",
    log_dir: str | Path | None = "logs",
    realtime: bool = False,
    viewer: bool = False,
    supervisor: Supervisor | None = None,
    observers: Sequence[Observer] = (),
    progress: Callable[[str], None] = lambda text: None,
    confirm: Callable[[str], bool] | None = None,
) -> RunResult:
    """Run a tree on a cell, by default the one that the tree names, else `sim-fr3`. The cell `none` has no robot.

    `errors`, typical or harsh, makes a simulated cell differ from what the robot is told.
    Bad input raises InputError before anything moves. Whatever goes wrong later is in the result.
    On any cell but a simulated one, nothing moves until `confirm` has answered its question with True.
    """
    began, inputs = time.perf_counter(), dict(inputs or {})
    tree = tree if isinstance(tree, Tree) else load_tree(tree)
    cell, scene = cell or tree.default("cell") or DEFAULT_CELL, scene or tree.default("scene")
    if cell != NO_CELL:
        read_cell(cell)  # A mistake in it would else show as one of the tree's.
    tree.require_sound(inputs, device_names(cell))
    _check_breakpoints(tree, inputs, supervisor)
    release_memory()
    with OpenCell(
        cell, scene=scene, seed=seed, objects=objects, faults=faults, errors=errors, log_dir=log_dir,
        realtime=realtime, viewer=viewer, progress=progress, confirm=confirm, _only_for=(tree, inputs),
    ) as opened:  # fmt: skip
        return opened.run_checked(tree, inputs, supervisor, observers, began)


def _named_by(tree: Tree, inputs: Inputs) -> list[Any]:
    values = [inputs.get(name, port.default) for name, port in tree.ports.items()] + tree.deliveries(inputs)
    return values + [name for goal in tree.goals(inputs) for name in (goal.subject, goal.other)]


def _describe(cell: CellFile) -> dict[str, Any]:
    own_urdf = {} if cell.table.arm.urdf.startswith("package://") else {"urdf": str(cell.robot.urdf.resolve())}
    return {"cell_path": cell.path.name, **own_urdf, "cell_file": cell.table.model_dump(mode="json")}


def _check_breakpoints(tree: Tree, inputs: Inputs, supervisor: Supervisor | None) -> None:
    if supervisor and supervisor.breakpoints:
        labels = {label for instance in tree.expand(inputs).walk() for label in instance.element.labels}
        for name in sorted(supervisor.breakpoints - labels):
            raise InputError(f"the tree has no node called '{name}' to break at{suggest(name, labels)}", tree.file)


def _judged(connection: Connection, tree: Tree, inputs: Mapping[str, Any]) -> dict[str, Any] | None:
    """Where the tree names no object to deliver, a judge that takes its inputs works out from them which was meant."""
    truth: Callable[..., dict[str, Any] | None] = connection.truth
    if "*" in tree.deliveries(inputs) and "asked" in inspect.signature(truth).parameters:
        return truth(asked={name: port.default for name, port in tree.ports.items()} | dict(inputs))
    return truth()


def _ask(confirm: Callable[[str], bool] | None, what: str, cell: CellFile) -> None:
    speed = cell.table.settings.motion.speed_scale
    question = f"{what} will move the robot of '{cell.name}' at {speed:.0%} of its speed."
    question += " Is the cell clear, and the emergency stop in your hand?"
    if confirm is None or not confirm(question):
        raise InputError(
            "is a real robot's cell, and the run was not confirmed; answer in a terminal, or give --yes", cell.path
        )


def _whereabouts(workspace: Workspace) -> str:
    return f"the {workspace.load.model.name} is still in the gripper" if workspace.load else workspace.load_note


def _load_libraries() -> None:
    """Before a real robot is connected. Skills that start together would otherwise import them in several threads."""
    from bt_grasp import access, perception, planning

    for package in (planning, access, perception):
        for name in vars(package)["__all__"]:
            getattr(package, name)


def release_memory() -> None:
    """An earlier run's nodes refer to each other and keep its images; and glibc keeps what threads have freed.

    Each skill has a thread of its own, so glibc is also held to few heaps: with one each, memory grows by a half.
    """
    gc.collect()
    with suppress(AttributeError, OSError):
        (libc := ctypes.CDLL(None)).malloc_trim(0)
        libc.mallopt(_M_ARENA_MAX, 2)
