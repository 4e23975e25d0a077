"""Finding a pose that a user has typed, and planning the way there."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from bt_grasp import Input, InputError, Output, SkillFailure, perception, planning
from bt_grasp.errors import suggest
from bt_grasp.geometry.poses import UP, Array, pose, rotation, shifted
from bt_grasp.perception.typed_poses import Pose
from bt_grasp.planning.robot import Trajectory
from bt_grasp_skills.base import ReadsWorkspace, RobotSkill, failing_without_path, last_place_of, trusted
from bt_grasp_skills.motion import MoveArm


@dataclass(frozen=True, eq=False)
class Goal:
    """A pose as it was when it was asked for: the arm may move to look before it goes there."""

    name: str
    T_world_gripper: Array


class ResolvesPose(RobotSkill):
    """The base of skills that take a typed pose."""

    workspace = ReadsWorkspace()
    pose = Input(Pose)
    object = Output(str, "that it is from, if any", always=True)
    object_place = Output(str, "where to look for that", always=True)
    codes: ClassVar[tuple[str, ...]] = ("not_found",)
    needs = ("arm",)

    def resolved(self) -> Array:
        self.object, here = self.pose.name * (self.pose.frame == "object"), self.gripper_pose()
        self.object_place = last_place_of(self.cell, self.workspace, self.object)
        return self.pose.in_world(self._frame(here), here)

    def _frame(self, T_world_gripper: Array) -> Array:
        cell, frame, name = self.cell, self.pose.frame, self.pose.name
        if frame == "place":
            box = cell.place(name).box
            return box.T @ pose(-box.size[2] / 2 * UP)
        if frame == "waypoint":
            if name not in cell.waypoints:
                hint = suggest(name, cell.waypoints) or "; `bt-grasp teach` adds one"
                raise InputError(f"the cell '{cell.name}' has no waypoint '{name}'{hint}")
            return cell.waypoints[name]
        if frame == "object":
            cell.library.require(name)
            if (seen := next(iter(trusted(cell, self.workspace, name)), None)) is None:
                raise SkillFailure("not_found", f"the pose is from the {name}, which has not been seen")
            yaw = np.arctan2(*seen.T_world_object[1::-1, 0])
            return pose((*seen.box.centre[:2], seen.hull[:, 2].max()), rotation(yaw * UP))
        if frame == "marker":
            return self._marker(name)
        return T_world_gripper if frame == "gripper" else np.eye(4)

    def _marker(self, number: str) -> Array:
        """As the latest view that shows it has it."""
        finder = next((one for one in self.cell.detectors if number in getattr(one, "numbers", ())), None)
        if not isinstance(finder, perception.Markers):
            raise InputError(f"the cell '{self.cell.name}' has no tag with the id {number} under [detectors.markers]")
        for view in self.workspace.views[::-1]:
            if (T := finder.locate(number, replace(view.frame, depth=view.depth))) is not None:
                return view.T_world_camera @ T
        raise SkillFailure("not_found", f"the pose is from marker {number}, which no view shows")


class FindPose(ResolvesPose):
    """Work out where a pose is in the world, from what is known now."""

    goal = Output(Goal)
    places = Output(list[str], "those that the gripper would be in or close to")

    def run(self) -> None:
        self.goal = Goal(str(self.pose), T := self.resolved())
        near, shut = self.cell.settings.scan.hand_radius_m, [d.name for d in self.workspace.doors if not d.is_open]
        close = (name for name, place in self.cell.places.items() if place.box.contains(T[:3, 3], near))
        self.places = [name for name in close if name not in shut]


class FindOffset(RobotSkill):
    """Work out where the gripper is once it has moved by an offset, and turned about the same axes."""

    offset = Input(Pose, "along the world's axes, or its own if it is `from gripper`")
    goal = Output(Goal)
    needs = ("arm",)

    def run(self) -> None:
        offset, here = self.offset, self.gripper_pose()
        if offset.frame not in ("world", "gripper"):
            raise InputError(f"an offset is from the world or from the gripper, and not '{offset}'")
        step = offset.in_world(np.eye(4), np.eye(4))
        turned = pose(here[:3, 3], step[:3, :3] @ here[:3, :3])
        self.goal = Goal(
            f"the offset {offset}", here @ step if offset.frame == "gripper" else shifted(turned, step[:3, 3])
        )


class _PlanToGoal(RobotSkill):
    workspace = ReadsWorkspace()
    goal = Input(Goal)
    path = Output(Trajectory)
    codes = ("no_path",)
    needs = ("arm",)


class PlanToPose(_PlanToGoal):
    """Plan a free path that brings the gripper, with any load, to a pose."""

    def run(self) -> None:
        cell, T = self.cell, self.goal.T_world_gripper
        with failing_without_path(f"to {self.goal.name}"):
            self.path = planning.plan_to_pose(cell.robot, self.workspace, cell.arm.joints(), T, cell.settings)


class PlanLine(_PlanToGoal):
    """Plan a straight line of the gripper to a pose."""

    speed = Input(float, "metres a second; never more than the cell's own for straight lines", default=None)
    touching = Input(bool, "creep, and let the gripper or its load meet things", default=False)

    def run(self) -> None:
        cell, motion, T = self.cell, self.cell.settings.motion, self.goal.T_world_gripper
        most = motion.head_on_speed_m_s if self.touching else motion.straight_speed_m_s
        if self.speed is not None and self.speed <= 0:
            raise InputError(f"a speed must be above 0, and not {self.speed:g}")
        with failing_without_path(f"straight to {self.goal.name}"):
            self.path = planning.plan_line(
                cell.robot,
                self.workspace,
                cell.arm.joints(),
                T,
                min(self.speed or most, most),
                cell.settings,
                self.touching,
            )


class MoveToTouch(MoveArm):
    """Follow a planned path until the gripper or its load touches something. Fail if nothing does."""

    distance = Output(float, "metres that it went")
    codes = ("no_contact", "stale_plan", "arm_blocked")

    def run(self) -> None:
        before, force = self.gripper_pose(), self.follow_guarded()
        self.distance = float(np.linalg.norm((self.gripper_pose() - before)[:3, 3]))
        if force is None:
            raise SkillFailure("no_contact", f"nothing was touched in {1000 * self.distance:.0f} mm")
