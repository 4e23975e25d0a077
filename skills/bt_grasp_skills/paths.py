"""Planning the arm's motions, each from the joints as measured now."""

from contextlib import suppress
from typing import ClassVar

from bt_grasp import InOut, Input, InputError, Output, SkillFailure, planning, rearranging
from bt_grasp.access.grasp import Grasp
from bt_grasp.geometry.poses import unit
from bt_grasp.perception.workspace import Detection, Spot, Viewpoint
from bt_grasp.planning.robot import NoPath, Trajectory
from bt_grasp_skills.base import (
    ReadsWorkspace,
    RobotSkill,
    failing_without_path,
    picks_at,
)


class _Plan(RobotSkill):
    workspace = ReadsWorkspace()
    codes: ClassVar[tuple[str, ...]] = ("no_path",)
    needs = ("arm",)


class PlanView(_Plan):
    """Plan a path that brings the camera to a viewpoint. It needs no view that is still being modelled."""

    workspace = ReadsWorkspace(waits=False)
    viewpoint = Input(Viewpoint)
    path = Output(Trajectory)

    def run(self) -> None:
        cell = self.cell
        if cell.T_world_camera is not None:
            raise InputError(f"the camera of the cell '{cell.name}' is fixed, and this tree needs one on the wrist")
        with failing_without_path(f"to look at {self.viewpoint.name}"):
            self.path = planning.plan_view(cell.robot, self.workspace, cell.arm.joints(), self.viewpoint, cell.settings)


class PlanPick(_Plan):
    """Plan the way to the best of the grasps that the arm can reach and withdraw from."""

    target = Input(Detection)
    grasps = Input(list[Grasp])
    after = Input(
        Trajectory, "plan from the end of this path, which the arm may still be following", default=None, released=True
    )
    plain = Input(bool, "only a good grasp, with the arm not wound up", default=False, released=True)
    grasp = Output(Grasp)
    transit = Output(Trajectory, "the free path to the pre-grasp")
    insertion = Output(Trajectory, "the straight line from there to the grasp")
    removal = Output(Trajectory, "the way out with the target")

    def run(self) -> None:
        cell = self.cell
        self.progress(f"{len(self.grasps)} grasps to choose from")
        start = self.after.end if self.after else cell.arm.joints()
        with failing_without_path(f"to the {self.target.name}"):
            reach = planning.plan_pick(
                cell.robot, self.workspace, start, self.target, self.grasps, cell.settings, self.plain
            )
        self.grasp, self.transit, self.insertion = reach.grasp, reach.transit, reach.insertion
        self.removal = reach.exit


class PlanWithdrawal(_Plan):
    """Plan the straight way into the open: back from where the gripper faces, or with a load by its grasp's way out."""

    grasp = Input(Grasp, "how the load was picked", default=None)
    clearance = Input(float, "metres to keep from obstacles; by default the setting motion.clearance_m", default=None)
    placement = Input(Grasp, "where a load has just been let go; its own way out comes first", default=None)
    path = Output(Trajectory)

    def run(self) -> None:
        cell, settings, removal = self.cell, self.cell.settings, self.grasp.removal if self.grasp else None
        if self.clearance is not None:
            motion = settings.motion.model_copy(update={"clearance_m": self.clearance})
            settings = settings.model_copy(update={"motion": motion})
        T, start = self.gripper_pose(), cell.arm.joints()
        place = (
            None if self.workspace.load else next((p for p in cell.places.values() if p.box.contains(T[:3, 3])), None)
        )

        def straight() -> Trajectory:
            return planning.plan_retreat(cell.robot, self.workspace, start, settings, removal)

        def winding() -> Trajectory:
            if (placement := self.placement) and placement.passage:
                way = placement.passage.empty.copy()
                way[1:, :3] += (placement.T_world_gripper - T)[:3, 3]
                with suppress(NoPath):
                    return planning.plan_way_out(cell.robot, self.workspace, start, [way], settings)
            if place is None:
                raise NoPath("no way into the open is free")
            ways = rearranging.way_out_from(picks_at(cell, self.workspace, place).sketch, T, cell.gripper.width())
            return planning.plan_way_out(cell.robot, self.workspace, start, ways, settings)

        with suppress(NoPath):
            self.path = straight() if place and place.view_from is None else winding()
            return
        with failing_without_path("back"):
            self.path = winding() if place and place.view_from is None else straight()


class PlanRise(_Plan):
    """Plan the way straight up from a load that has been let go, for an arm that cannot reach further back."""

    placement = Input(Grasp, "where it has been let go", default=None)
    path = Output(Trajectory)

    def run(self) -> None:
        cell, at = self.cell, self.gripper_pose()[:3, 3]
        with failing_without_path("back"):
            if not self.placement or any(p.view_from is not None and p.box.contains(at) for p in cell.places.values()):
                raise NoPath("the way up is not known to be free")
            self.path = planning.plan_rise(cell.robot, self.workspace, cell.arm.joints(), cell.settings)


class PlanRetrace(RobotSkill):
    """Plan the way back to the start of a path that the arm is on. It has just come that way, so it is free."""

    way_in = Input(Trajectory, default=None)
    path = Output(Trajectory)
    codes = ("no_path",)
    needs = ("arm",)

    def run(self) -> None:
        if self.way_in is None:
            raise SkillFailure("no_path", "no path back: the way in is not known")
        with failing_without_path("back"):
            back = planning.retrace(self.way_in, self.cell.arm.joints(), self.cell.settings)
        self.path = planning.within_limits(back, self.cell.robot, self.cell.settings.motion.most_speed_scale)


class CheckInTheOpen(_Plan):
    """Succeed if the gripper has its full clearance, so that it need not withdraw."""

    codes = ("condition",)

    def run(self) -> None:
        if not planning.in_the_open(self.cell.robot, self.workspace, self.cell.arm.joints(), self.cell.settings):
            raise SkillFailure("condition", "the gripper is close to something")


class PlanBackUp(_Plan):
    """Plan the way back along a path that was cut short, until the arm is clear of what stopped it."""

    followed = Input(Trajectory)
    path = Output(Trajectory)

    def run(self) -> None:
        with failing_without_path("back"):
            self.path = planning.back_up(self.cell.robot, self.workspace, self.followed, self.cell.settings)


class PlanDetour(_Plan):
    """Plan another free path to the end of one that was blocked. A load keeps the tilt that it has."""

    path = InOut(Trajectory)
    codes = ("path_blocked",)

    def run(self) -> None:
        cell, level = self.cell, self.gripper_pose() if self.workspace.load else None
        with failing_without_path("round the new obstacle", "path_blocked"):
            self.path = planning.plan_joints(
                cell.robot, self.workspace, cell.arm.joints(), self.path.end, cell.settings, level
            )


class PlanCarry(_Plan):
    """Plan to bring the gripper to a position without tilting its load, or part of the way towards it."""

    to = Input(Spot, "x,y,z")
    short_by = Input(float, "stop this many metres before it, seen from the arm's base", default=0.0)
    gently = Input(bool, "at half the usual speed, as near a person", default=False)
    path = Output(Trajectory)

    def run(self) -> None:
        cell, position = self.cell, self.to.position(self.cell.place(""))
        position = position - self.short_by * unit(position * (1, 1, 0))
        with failing_without_path(f"to {self.to}"):
            path = planning.plan_level_move(cell.robot, self.workspace, cell.arm.joints(), position, cell.settings)
        self.path = planning.slowed(path, 2) if self.gently else path


class PlanHome(_Plan):
    """Plan a path to the cell's home posture."""

    path = Output(Trajectory)

    def run(self) -> None:
        cell = self.cell
        with failing_without_path("home"):
            self.path = planning.plan_joints(
                cell.robot, self.workspace, cell.arm.joints(), cell.robot.home, cell.settings
            )
