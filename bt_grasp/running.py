"""One whole run: check the tree, connect to the cell, tick, log, and ask the simulator's judge."""

import ctypes
import gc
import inspect
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bt_grasp.cell.file import CellFile, read_cell
from bt_grasp.cell.lookup import DEFAULT_CELL, NO_CELL, device_names
from bt_grasp.devices import Connection, Request
from bt_grasp.errors import InputError, suggest
from bt_grasp.executive.cell import BareCell, Host, VirtualClock, WallClock
from bt_grasp.executive.runner import Observer, Runner
from bt_grasp.executive.status import Failure
from bt_grasp.executive.supervisor import Supervisor
from bt_grasp.executive.tree import Tree, load_tree
from bt_grasp.perception.workspace import Workspace
from bt_grasp.runlog.recording import Recorder
from bt_grasp.runlog.writer import RunLog

MOST_DISTURBED_MM = 10
"""Part of what a clean run means."""
ERROR_LEVELS = ("none", "typical", "harsh")
_M_ARENA_MAX = -8
"""glibc's number for that option."""
_REMEMBERED = "_workspace"


@dataclass(frozen=True)
class RunResult:
    """How a run ended. `truth` is the simulator's judge; a tree's SUCCESS alone is no evidence."""

    status: str
    reason: Failure | None
    log: Path | None
    wall_s: float
    robot_s: float
    compute_s: float
    truth: Mapping[str, Any] | None
    state: str
    """idle if the tree ran to its end, else stopped or fault."""
    blackboard: Mapping[str, Any] = field(repr=False, default_factory=dict)
    deliveries: tuple[str, ...] = ()
    """What the tree was to deliver."""

    def is_clean(self, *delivered: str) -> bool:
        """SUCCESS with these objects delivered, the tree's goals met, and no harm done. * is the one that was meant."""
        if self.status != "SUCCESS" or (truth := self.truth) is None:
            return False
        # The bundled scenes of an earlier release called their distractors strangers.
        names = {
            alias for name in truth["delivered"] for alias in (name, name.replace("distractor-", "stranger-"), "*")
        }
        return set(delivered) <= names and all(truth.get("goals", {}).values()) and not harms(truth)

    @property
    def clean(self) -> bool | None:
        """Whether the run was clean, with what its tree was to deliver. None where no judge has seen it."""
        return None if self.truth is None else self.is_clean(*self.deliveries)

    def to_json(self) -> dict[str, Any]:
        """With the tree's `summary`, if it has left one on its blackboard; or else one of what it left out."""
        workspace = self.blackboard.get("workspace")
        aside = ", ".join(f"the {item.home.name}" for item in getattr(workspace, "displaced", ()))
        summary = self.blackboard.get("summary", f"taken out, and not put back: {aside}" if aside else None)
        return {
            **({"summary": summary} if isinstance(summary, str) else {}),
            "status": self.status,
            "reason": self.reason and self.reason.to_json(),
            "log": self.log and str(self.log),
            **{name: round(getattr(self, name), 2) for name in ("wall_s", "robot_s", "compute_s")},
            "clean": self.clean,
            "truth": self.truth,
        }


def harms(truth: Mapping[str, Any]) -> list[str]:
    """What in a judge's verdict keeps a run from being clean. The verdict in an old log lacks some fields."""
    happened = {
        "collision": truth["collisions"],
        **{name: truth.get(name) for name in ("dropped", "toppled", "spilled", "crushed")},
        "disturbed": truth["disturbed_mm"] >= MOST_DISTURBED_MM,
        "wrong_object": truth.get("wrong"),
    }
    return [name for name, value in happened.items() if value]


def _judged(connection: Connection, tree: Tree, inputs: Mapping[str, Any]) -> dict[str, Any] | None:
    """Where the tree names no object to deliver, a judge that takes its inputs works out from them which was meant."""
    truth: Callable[..., dict[str, Any] | None] = connection.truth
    if "*" in tree.deliveries(inputs) and "asked" in inspect.signature(truth).parameters:
        return truth(asked={name: port.default for name, port in tree.ports.items()} | dict(inputs))
    return truth()


def _ask(confirm: Callable[[str], bool] | None, tree: str, cell: CellFile) -> None:
    speed = cell.table.settings.motion.speed_scale
    question = f"'{tree}' will move the robot of '{cell.name}' at {speed:.0%} of its speed."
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


def _release_memory() -> None:
    """An earlier run's nodes refer to each other and keep its images; and glibc keeps what threads have freed.

    Each skill has a thread of its own, so glibc is also held to few heaps: with one each, memory grows by a half.
    """
    gc.collect()
    with suppress(AttributeError, OSError):
        (libc := ctypes.CDLL(None)).malloc_trim(0)
        libc.mallopt(_M_ARENA_MAX, 2)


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
    if seed < 0:
        raise InputError("the seed cannot be negative")
    if errors not in ERROR_LEVELS:
        raise InputError(f"errors must be none, typical or harsh, not '{errors}'")
    cell_file = None if cell == NO_CELL else read_cell(cell)
    tree.require_sound(inputs, device_names(cell))
    if supervisor and supervisor.breakpoints:
        labels = {label for instance in tree.expand(inputs).walk() for label in instance.element.labels}
        for name in sorted(supervisor.breakpoints - labels):
            raise InputError(f"the tree has no node called '{name}' to break at{suggest(name, labels)}", tree.file)
    _release_memory()
    with ExitStack() as stack:
        about: dict[str, Any] = {"cell": str(cell), "scene": scene and str(scene), "seed": seed, "inputs": inputs}
        about |= {"realtime": realtime, "faults": faults, "objects": objects and str(Path(objects).resolve())}
        about["errors"] = errors
        host: Host = BareCell(WallClock() if realtime else VirtualClock())
        connection, recorder = None, Recorder()
        if cell_file:
            from bt_grasp.objects.library import Library

            library = (Library if tree.metadata.get("learns") else Library.open)(
                Path(objects) if objects else None, progress
            )
            values = [inputs.get(name, port.default) for name, port in tree.ports.items()] + tree.deliveries(inputs)
            goals = tuple(tree.goals(inputs))
            values += [name for goal in goals for name in (goal.subject, goal.other)]
            wanted = tuple(
                dict.fromkeys(value for value in values if isinstance(value, str) and value in library.names)
            )
            if not cell_file.simulated:
                _ask(confirm, tree.name, cell_file)
                _load_libraries()
            request = Request(library, scene, seed, wanted, realtime, viewer, tuple(faults), errors, goals)
            connection = cell_file.connect(request)
            stack.callback(connection.close)
            host = cell_file.assemble(recorder.around(connection), library)
            about |= {"cell_path": cell_file.path.name}
            if not cell_file.table.arm.urdf.startswith("package://"):
                about["urdf"] = str(cell_file.robot.urdf.resolve())
            about |= {"layout": connection.layout}
            about["cell_file"] = cell_file.table.model_dump(mode="json")
        elif faults or errors != "none":
            raise InputError("faults and errors need a simulated cell")
        log = None if log_dir is None else stack.enter_context(RunLog(Path(log_dir), tree, about))
        if log:
            recorder.start(log.file)
        outcome = Runner(tree, host, inputs, [*filter(None, [log]), *observers], supervisor).run()
        truth, path = _judged(connection, tree, inputs) if connection else None, log.file.path if log else None
        times = time.perf_counter() - began, outcome.robot_s, outcome.compute_s
        board, reason = dict(outcome.blackboard), outcome.reason
        if (workspace := board.pop(_REMEMBERED, None)) is not None:
            board.setdefault("workspace", workspace)
            if reason and (note := _whereabouts(workspace)):
                reason = replace(reason, message=f"{reason.message}; {note}")
        result = RunResult(
            outcome.status, reason, path, *times, truth, outcome.state, board, tuple(tree.deliveries(inputs))
        )
        if log:
            log.write_result(result.to_json(), reason)
        return result
