"""Planning the arm's motions, each from the joints as measured now."""

from typing import ClassVar

from bt_grasp import Input, InputError, Output, SkillFailure, access, planning
from bt_grasp.access.grasp import Grasp, Packing
from bt_grasp.geometry.poses import unit
from bt_grasp.perception.workspace import Detection, Spot, Viewpoint, Workspace
from bt_grasp.planning.robot import Trajectory
from bt_grasp_skills.base import RobotSkill, failing_without_path


class _Plan(RobotSkill):
    workspace = Input(Workspace)
    codes: ClassVar[tuple[str, ...]] = ("no_path",)
    needs = ("arm",)


class PlanView(_Plan):
    """Plan a path that brings the camera to a viewpoint."""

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
    after = Input(Trajectory, "plan from the end of this path, which the arm may still be following", default=None)
    plain = Input(bool, "only a good grasp, with the arm not wound up", default=False)
    grasp = Output(Grasp)
    transit = Output(Trajectory, "the free path to the stand-off")
    insertion = Output(Trajectory, "the straight line from there to the grasp")

    def run(self) -> None:
        cell = self.cell
        self.progress(f"{len(self.grasps)} grasps to choose from")
        start = self.after.end if self.after else cell.arm.joints()
        with failing_without_path(f"to the {self.target.name}"):
            reach = planning.plan_pick(
                cell.robot, self.workspace, start, self.target, self.grasps, cell.settings, self.plain
            )
        self.grasp, self.transit, self.insertion = reach.grasp, reach.transit, reach.insertion


class PlanRetreat(_Plan):
    """Plan the straight way back from a grasp or a placement. A load is lifted off its support first."""

    grasp = Input(Grasp, "the grasp whose removal to follow", default=None)
    path = Output(Trajectory)

    def run(self) -> None:
        cell, removal = self.cell, self.grasp.removal if self.grasp else None
        with failing_without_path("back"):
            self.path = planning.plan_retreat(cell.robot, self.workspace, cell.arm.joints(), cell.settings, removal)


class PlanDelivery(_Plan):
    """Find a free spot in a place, and plan the way to set the load down there as it stood before."""

    place = Input(str, "one of the cell's places")
    grasp = Input(Grasp, "how the load was picked")
    upright = Input(bool, "keep the load from tilting on the way", default=False)
    packing = Input(Packing, "middle; apart, for tall things; or rows, for many", default="middle")
    lay_down = Input(bool, "turn it to lie still, rather than as it was picked", default=False)
    after = Input(Trajectory, "plan from the end of this path, which the arm may still be following", default=None)
    placement = Output(Grasp, "where the gripper lets go, and how wide it opens")
    transit = Output(Trajectory, "the free path to above the spot")
    lowering = Output(Trajectory, "the straight line down")
    codes = ("no_path", "grasp_lost")

    def run(self) -> None:
        cell, workspace = self.cell, self.workspace
        if workspace.load is None:
            raise SkillFailure("grasp_lost", "the gripper holds nothing to deliver")
        place, level = cell.place(self.place).box, self.grasp.T_world_gripper if self.upright else None
        load, gripper = workspace.load, cell.robot.gripper
        spots = (
            spot
            for grasp in (access.laid_down(load, self.grasp, gripper) if self.lay_down else [self.grasp])
            for spot in access.free_placements(workspace, load, grasp, place, gripper, cell.settings, self.packing)
        )
        start = self.after.end if self.after else cell.arm.joints()
        with failing_without_path(f"to the {self.place}"):
            reach = planning.plan_delivery(cell.robot, workspace, start, spots, cell.settings, level)
        self.placement, self.transit, self.lowering = reach.grasp, reach.transit, reach.insertion


class PlanPutBack(_Plan):
    """Plan the way back along a path that has been followed to its end."""

    followed = Input(Trajectory)
    path = Output(Trajectory)

    def run(self) -> None:
        times, positions = self.followed.times, self.followed.positions
        self.path = Trajectory(2 * (times[-1] - times[::-1]), positions[::-1])


class PlanBackUp(_Plan):
    """Plan the way back along a path that was cut short, until the arm is clear of what stopped it."""

    followed = Input(Trajectory)
    path = Output(Trajectory)

    def run(self) -> None:
        with failing_without_path("back"):
            self.path = planning.back_up(self.cell.robot, self.workspace, self.followed, self.cell.settings)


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
        self.path = Trajectory(path.times * (2 if self.gently else 1), path.positions)


class PlanHome(_Plan):
    """Plan a path to the cell's home posture."""

    path = Output(Trajectory)

    def run(self) -> None:
        cell = self.cell
        with failing_without_path("home"):
            self.path = planning.plan_joints(
                cell.robot, self.workspace, cell.arm.joints(), cell.robot.home, cell.settings
            )
