"""All of a target's access directions at once, for recorded frames. On a robot, the tree goes through them."""

from collections.abc import Iterable
from dataclasses import dataclass

from bt_grasp.access.grasp import Approach, Blocker, Grasp
from bt_grasp.access.visibility import gripper_visibility, object_visibility
from bt_grasp.cell.settings import AccessSettings
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.perception.workspace import Detection, Workspace


@dataclass(frozen=True, eq=False)
class Finding:
    """`grasp` is the best that nothing seen blocks. With `unseen`, its way crosses space that no view has cleared."""

    approach: Approach
    grasp: Grasp | None
    unseen: bool
    why: str
    blocker: Blocker | None = None


def survey(
    workspace: Workspace,
    target: Detection,
    approaches: Iterable[Approach],
    gripper: GripperShape,
    settings: AccessSettings,
) -> list[Finding]:
    findings = []
    for approach in approaches:
        verdict = leaving = object_visibility(workspace, target, approach, settings)
        subject = "the object's way out"
        if leaving.free or leaving.unseen:
            verdict, subject = (
                gripper_visibility(workspace, target, approach, gripper, settings),
                "the gripper's way in",
            )
        if not (verdict.free or verdict.unseen):
            blocker = verdict.blockers[0]
            findings.append(Finding(approach, None, False, f"{subject} is blocked by {blocker.name}", blocker))
            continue
        unseen = not (leaving.free and verdict.free)
        why = "nothing seen is in the way, but it crosses unseen space: take another view" if unseen else "free"
        findings.append(Finding(approach, approach.grasps[(verdict.free or verdict.unseen)[0]], unseen, why))
    return findings


def best_finding(findings: Iterable[Finding]) -> Finding | None:
    """The first by priority that is wholly free, or else the first that nothing seen blocks."""
    return min((finding for finding in findings if finding.grasp), key=lambda finding: finding.unseen, default=None)
