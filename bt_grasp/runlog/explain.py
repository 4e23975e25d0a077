"""What went wrong in a run, from its log alone."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from bt_grasp.executive.status import Failure
from bt_grasp.runlog.progress import NodeState
from bt_grasp.runlog.reader import Log, moment

if TYPE_CHECKING:
    from bt_grasp.cell.errors import Measurement

ADVICE = {
    "not_found": "Look at the camera images in the report. If the object is in them, export a frame and try recognize.",
    "no_access": "Make room around the object by hand. The report marks whatever the robot could not move.",
    "no_path": "The way is free for the gripper but not for the arm. Move the object nearer, or away from tall things.",
    "place_full": "The hand needs room as well as the load. Take something off the destination, or name another.",
    "no_support": "Name a spot with a level surface under it, or a vessel that stands open from above.",
    "holding": "Set the load down first, with put-down or a place- word.",
    "door_shut": "Call open-door for that place first.",
    "door_stuck": "See what blocks the door. If it is only stiff, raise doors.most_force_n and doors.grip_n.",
    "grasp_lost": "Raise motion.grip_safety and grip_force_n, or give the object other grasps in its access.toml.",
    "contact": "Check the hand-eye calibration, or raise access.clearance_m.",
    "target_moved": "Something moved the object after it was seen. Keep the scene still while the arm approaches.",
    "obstacle_appeared": "Something new came into the arm's way. Keep the space between the places clear.",
    "obstacle_unseen": "It may always have stood there. Add it to [fixtures], or widen the place that it stands in.",
    "camera_lost": "Check the camera's cable, power and driver.",
    "gripper_fault": "Check the fingers for a jam, and the gripper's power and connection.",
    "bad_state": "A device sent NaN. Configure all three axes of the force sensor, and check the joints' publisher.",
    "reflex_stop": "See what the arm has met, take any load out of the gripper, and then use bt-grasp recover.",
    "emergency_stop": "Find out why the stop was pressed, release it, and take any load out of the gripper.",
    "timeout": "Raise the Timeout or the skill's deadline_s, if the step may really take that long.",
    "no_answer": "Run it in a terminal, pipe the answers in, or give the question a default.",
    "no_peer": "Check the name and type, and that its node runs in this ROS_DOMAIN_ID.",
    "not_cancelled": "The action's server did not stop when it was told to. Check that the robot is at rest.",
    "interrupted": "The operator or a signal stopped the run.",
    "cleanup_cut_short": "See what the skill has left undone. If it may take that long, raise its deadline_s.",
    "bad_input": "Correct the tree or its inputs; bt-grasp check finds most such mistakes.",
    "internal_error": "A skill raised an exception. Its traceback is in the evidence.",
    "log_cut_short": "The process was killed, or the disk filled up. Check that the robot is at rest.",
}
ROUTINE: tuple[str, ...] = (
    "not_found",
    "no_access",
    "no_path",
    "no_view",
    "way_cleared",
    "path_blocked",
    "condition",
    "failed",
)
ROUTINE += ("place_full", "no_support", "new_hold", "empty", "stale_plan")
"""Failures by which a tree searches. They are the cause only if the run ends on one."""
_UPSETS = ("grasp_lost", "contact", "target_moved", "obstacle_appeared", "obstacle_unseen")
"""Events that change the scene or the plan, and so can lead to a later failure of another kind."""
_GROSS = 1.5
"""Times what is good enough. A crowded scene fails a search too, so a smaller error is not blamed for that."""
_LOOPS = ("RetryOn", "RetryUntilSuccessful", "RecoveryNode", "RecoverOn", "RepeatUntil")


@dataclass
class Incident:
    """A leaf's failures with one code: the first of them, and how many there were."""

    failure: Failure
    time: float
    tick: int
    path: str
    count: int = 1

    def to_json(self) -> dict[str, Any]:
        return self.failure.to_json() | {"time": round(self.time, 2), "tick": self.tick, "count": self.count}


@dataclass(frozen=True)
class Attempt:
    began: float
    ended: float
    status: str
    failure: Failure | None


@dataclass
class Explanation:
    cause: Incident | None = None
    """Of the failure; or in a run that succeeded, of the first trouble that it got over."""
    incidents: list[Incident] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)
    """Of the outermost retry."""
    blockers: Counter[str] = field(default_factory=Counter)
    seconds: dict[str, list[float]] = field(default_factory=lambda: defaultdict(lambda: [0, 0.0, 0.0]))
    """Per kind of leaf: runs, time on the cell's clock, and real time."""

    errors: "list[Measurement]" = field(default_factory=list)
    """Of the cell, as the run measured them, the worst first."""
    mount: str = ""
    """For the cell file, if the camera is off its calibration."""

    @property
    def advice(self) -> str:
        code = self.cause.failure.code if self.cause else ""
        return next((error.advice for error in self.errors if error.code == code), ADVICE.get(code, ""))


def explain(log: Log) -> Explanation:
    result, progress = Explanation(), log.progress()
    retried = next((node.children[0] for node in progress.nodes if node.type in _LOOPS and node.children), None)
    incidents: dict[tuple[str, str], Incident] = {}
    walls: dict[int, float] = {}
    estimate: dict[str, Any] = {}
    tick = 0

    def note(failure: Failure, node: NodeState, time: float) -> None:
        if (key := (failure.code, node.name)) in incidents:
            incidents[key].count += 1
        else:
            incidents[key] = Incident(failure, time, tick, node.path)

    for topic, time, message in log.messages("/tree", "/ports", "/access"):
        if topic == "/access":
            result.blockers.update(str(blocker["name"]) for blocker in message.get("blockers", [])[:1])
        elif topic == "/ports":
            outputs = message.get("outputs", {})
            estimate = outputs["workspace"].get("errors", estimate) if _is_workspace(outputs) else estimate
            if outputs.get("obstacles"):
                node = progress.nodes[message["index"]]
                note(_glimpse(outputs, node.name), node, node.began)
        elif topic == "/tree":
            now = moment(time, message)
            tick = now.tick
            for change in now.changes:
                index, status, failure = change
                node = progress.nodes[index]
                walls[index] = walls.get(index, now.wall) if node.status == "RUNNING" else now.wall
                progress.apply(time, [change])
                if status != "RUNNING" and not node.children:
                    runs, cell_s, wall_s = result.seconds[node.type]
                    result.seconds[node.type] = [runs + 1, cell_s + time - node.began, wall_s + now.wall - walls[index]]
                if failure and (not node.children or failure.code == "timeout"):
                    note(failure, node, time)
                if node is retried and status != "RUNNING":
                    result.attempts.append(
                        Attempt(node.began, time, status, progress.failure if status == "FAILURE" else None)
                    )
    result.incidents = sorted(incidents.values(), key=lambda incident: incident.time)
    running = next((node for node in reversed(progress.nodes) if node.status == "RUNNING"), progress.nodes[0])
    cut_short = Failure("log_cut_short", f"the log ends while {running.name} was running", running.name)
    ending = log.reason if log.result else cut_short
    result.cause = _root_cause(result.incidents, Incident(ending, progress.time, tick, ending.node) if ending else None)
    if estimate or (result.cause and result.cause.failure.code == "contact"):
        from bt_grasp.runlog.measured import measured_errors  # It loads the cell's settings, which takes time.

        result.errors, result.mount = measured_errors(log, estimate)
        if result.cause and (ending or result.cause.failure.code in _UPSETS):
            result.cause = _behind(result.cause, result.errors)
    if result.cause and all(incident.failure.code != result.cause.failure.code for incident in result.incidents):
        result.incidents.append(result.cause)
    return result


def _is_workspace(outputs: dict[str, Any]) -> bool:
    return isinstance(outputs.get("workspace"), dict)


def _glimpse(outputs: dict[str, Any], node: str) -> Failure:
    x, y = (row[3] for row in outputs["obstacles"][0]["T"][:2])
    if outputs.get("appeared", True):
        return Failure("obstacle_appeared", f"something new was seen at ({x:.2f}, {y:.2f}) while the arm moved", node)
    sentence = f"something was seen at ({x:.2f}, {y:.2f}) while the arm moved, where no earlier view had reached"
    return Failure("obstacle_unseen", sentence, node)


def _behind(cause: Incident, errors: "list[Measurement]") -> Incident:
    """The cell's worst error, if it is large enough to have led to that failure."""
    failure = cause.failure
    least = 1.0 if failure.code in _UPSETS else _GROSS if failure.code in ROUTINE else math.inf
    if all(error.excess <= least for error in errors):
        return cause
    message = f"{errors[0].message}, which can lead to {failure.code}: {failure.message}"
    return replace(cause, failure=replace(failure, code=errors[0].code, message=message))


def _root_cause(incidents: list[Incident], ending: Incident | None) -> Incident | None:
    trouble = [incident for incident in incidents if incident.failure.code not in ROUTINE]
    if ending is None:
        return next(iter(trouble), None)
    code = ending.failure.code
    if code in ROUTINE or code in _UPSETS:
        # A cup that slipped and rolled away ends the run as not_found; the slip is what to mend.
        return next((incident for incident in trouble if incident.failure.code in _UPSETS), ending)
    first = next((incident for incident in trouble if incident.failure.code == code), None)
    return (
        replace(first, failure=replace(first.failure, message=f"{first.failure.message}; {ending.failure.message}"))
        if first
        else ending
    )
