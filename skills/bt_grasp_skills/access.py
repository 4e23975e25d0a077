"""Finding a free way to the target."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from bt_grasp import Input, Output, SkillFailure, access, perception, planning
from bt_grasp.access.grasp import Approach, Grasp, Strategy, Verdict, WayOut
from bt_grasp.objects.model import AccessDirection
from bt_grasp.perception.workspace import Detection, Octree, Workspace
from bt_grasp.planning.robot import NoPath
from bt_grasp_skills.base import BASE, ReadsWorkspace, RobotSkill

MOST_WAYS = 10
"""Sets of blockers that are tried. Each takes a whole plan."""
MOST_BEHIND = 2
"""Blockers of blockers. Each that is tried takes views and a plan."""
FLOOR_GAP_M = 0.001
"""Beyond the clearance, for the visibility test's own margin of a pixel."""
GOOD_SHARE, LEAST_SHARE = 0.6, 0.15
"""Of the best grasp's quality. Worse ones are far from the centre of mass, so that the load swings out."""
FROM_ABOVE = -0.995
"""Within 6 degrees of straight down."""
FROM_BELOW = 0.5
"""A gripper that rises more steeply than this would come through the object's support."""


class RankAccessDirections(RobotSkill):
    """List the target's access directions by priority, for a TryEachItem to take one after another.

    A library object has them stored. For one modelled on the spot, they are searched for on its oriented points.
    Grasps that have failed are left out.
    """

    workspace = ReadsWorkspace()
    target = Input(Detection)
    way_out = Input(
        WayOut, "straight; lifted, over a lip and then out; or tight, up between neighbours", default="straight"
    )
    least_quality = Input(float, "of a grasp of a model made on the spot, from 0 to 1", default=0.06)
    finger_gap = Input(float, "metres that such a grasp must leave beside each open finger", default=0.0)
    upright = Input(bool, "only grasps in which it will not swing", default=False)
    detours = Input(bool, "as way_out=lifted", default=False, released=True)
    vertical = Input(bool, "only those from straight above", default=False, released=True)
    choosy = Input(bool, "of a model made on the spot, keep only the better grasps", default=False, released=True)
    directions = Output(list[Approach])
    codes = ("no_access",)

    def run(self) -> None:
        cell, target = self.cell, self.target
        way_out = WayOut.lifted if self.detours else self.way_out
        ranked = access.rank_approaches(target, self._stored(), BASE)
        upwards = self.vertical or way_out is WayOut.buried
        ranked = [replace(a, way_out=way_out) for a in ranked if a.vector[2] < (FROM_ABOVE if upwards else FROM_BELOW)]
        sound = ranked
        if target.model.oriented:
            sound = access.good_enough(
                ranked, GOOD_SHARE if self.choosy else LEAST_SHARE, self.finger_gap, self.least_quality
            )
        sound = access.steady(sound, target, cell.settings.access) if self.upright else sound
        fresh = access.untried(sound, target, self.workspace, cell.settings.memory)
        weighted = access.weighted(fresh, planning.reach_map(cell.robot, self.progress).quality)
        if way_out is WayOut.tight:
            weighted = access.between_neighbours(weighted, target, self.workspace, cell.settings.access)
        else:
            weighted = access.off_neighbours(weighted, target, self.workspace, cell.settings.access)
        lifted = way_out is WayOut.lifted
        self.directions = access.with_detours(target, weighted, BASE, cell.settings.access) if lifted else weighted
        if not self.directions:
            poor = "has been tried" if sound else "would slip, or leaves the fingers too little room"
            cause = poor if ranked and not fresh else f"is unfit for a {way_out.name} way out"
            raise SkillFailure("no_access", f"every grasp of the {target.name} {cause}")

    def _stored(self) -> Sequence[AccessDirection]:
        model, gripper = self.target.model, self.cell.robot.gripper
        if model.oriented:
            stored = access.directions_on_points(model, gripper, settings=self.cell.settings.access)
        else:
            stored = self.cell.library.directions(model.name, gripper)
        if not stored:
            raise SkillFailure("no_access", f"the {model.name} has no part that fits the gripper")
        return stored


class _VisibilityTest(RobotSkill):
    workspace = ReadsWorkspace()
    target = Input(Detection)
    direction = Input(Approach)
    radius = Input(
        float, "metres that must be free; by default the locality sphere's. More is global access", default=None
    )
    hopeful = Input(bool, "take unseen space as free: for a guess, never for a reach", default=False, released=True)
    codes = ("no_access",)

    def surroundings(self) -> Workspace:
        workspace = replace(self.workspace, locality_m=self.radius) if self.radius else self.workspace
        return replace(workspace, octree=Octree(workspace.octree.occupied)) if self.hopeful else workspace

    def require_free(self, verdict: Verdict, way: str) -> None:
        if not verdict.free:
            raise SkillFailure("no_access", f"along {self.direction.name}, {way} is {verdict.why}", verdict.evidence)


class TestObjectVisibility(_VisibilityTest):
    """Succeed if the target can be lifted off and drawn straight out against a direction."""

    snug = Input(bool, "let it slide along its neighbours", default=False, released=True)

    def run(self) -> None:
        if self.direction.way_out is WayOut.buried:
            return  # What lies on it is meant to slide off.
        verdict = access.object_visibility(
            self.surroundings(), self.target, self.direction, self.cell.settings.access, self.snug
        )
        self.require_free(verdict, f"the {self.target.name}'s way out")


class TestGripperVisibility(_VisibilityTest):
    """Find the contact points along a direction to which the gripper has a free straight path."""

    early_exit = Input(bool, "stop soon after the first free one, as is enough for a far object", default=False)
    grasps = Output(list[Grasp], "best first")

    def run(self) -> None:
        direction, gripper, settings = self.direction, self.cell.robot.gripper, self.cell.settings.access
        verdict = access.gripper_visibility(
            self.surroundings(), self.target, direction, gripper, settings, self.early_exit
        )
        self.require_free(verdict, f"the gripper's way to the {self.target.name}")
        self.grasps = direction.chosen(verdict.free)


class FindBlockers(RobotSkill):
    """Find the fewest modelled objects without which the arm could pick the target."""

    workspace = ReadsWorkspace()
    target = Input(Detection)
    directions = Input(list[Approach])
    blockers = Output(list[Detection], "the handiest first; then another set that would do, and what stands by those")
    codes = ("no_access", "no_path")
    needs = ("arm",)

    def run(self) -> None:
        cell, target, visible = self.cell, self.target, False
        directions = access.every_way_out(self.directions, target, self.workspace, BASE, cell.settings.access)
        ways = access.ways_to_clear(self.workspace, target, directions, cell.robot.gripper, cell.settings.access)
        self.blockers = []
        for moved, workspace, grasps in islice(ways, MOST_WAYS):
            if any(other in self.blockers for other in moved):
                continue
            self.progress(f"without {', '.join(other.name for other in moved) or 'moving anything'}")
            try:
                planning.plan_pick(cell.robot, workspace, cell.arm.joints(), target, grasps[:12], cell.settings)
            except NoPath:
                visible |= not moved
                continue
            # A second set is kept in reserve, since the first may hold nothing that can be picked.
            enough = bool(self.blockers)
            self.blockers += sorted(moved, key=_handiness)
            if enough and moved:
                break
        if self.blockers:
            # Last come the things that may be in the way of those.
            reach, others = cell.settings.scan.hand_radius_m / 2, self.workspace.without(target).objects
            near = (o for o in others if any(first.box.contains(o.hull, reach).any() for first in self.blockers))
            self.blockers += sorted((o for o in near if o not in self.blockers), key=_handiness)[:MOST_BEHIND]
            return
        if visible:
            raise SkillFailure("no_path", f"the arm cannot follow any free way to the {target.name}, whatever is moved")
        raise SkillFailure(
            "no_access", f"every way to the {target.name} is blocked or unseen, and not by anything that could be moved"
        )


def _handiness(blocker: Detection) -> float:
    """What is tall, or on top, or near to the robot, is in the way of the rest."""
    return float(np.linalg.norm(blocker.box.centre[:2]) - 2 * blocker.hull[:, 2].max())


class FindLegalGrasps(RobotSkill):
    """Find all the grasps of a part as it lies whose contacts face each other within the friction cone."""

    target = Input(Detection)
    place = Input(str, "the cell's place whose floor it lies over", default="")
    legal = Output(list[Grasp])

    def run(self) -> None:
        cell = self.cell
        floor, gap = float(cell.place(self.place).box.corners[0, 2]), cell.settings.access.clearance_m + FLOOR_GAP_M
        self.legal = access.legal_grasps(self.target, floor, cell.robot.gripper, gap, settings=self.cell.settings.heap)


class RankByClearance(RobotSkill):
    """Of the legal grasps that a strategy allows, list those whose fingers clear the elevation map, by direction."""

    workspace = ReadsWorkspace()
    target = Input(Detection)
    legal = Input(list[Grasp])
    strategy = Input(Strategy, "highest, planar or spatial")
    way_out = Input(WayOut, "tight, only if nothing lies on it; or buried", default="straight")
    directions = Output(list[Approach])
    codes = ("no_access",)

    def run(self) -> None:
        grasps, target = (
            access.by_strategy(self.legal, self.target, self.strategy, settings=self.cell.settings.heap),
            self.target,
        )
        gap = self.cell.settings.access.clearance_m
        grasps = access.between_walls(grasps, self.workspace.fixtures, self.cell.robot.gripper, gap)
        points = perception.obstacle_points(self.workspace, self.cell.settings).points
        points = points[target.box.contains(points, self.cell.robot.gripper.max_opening)]
        points, removal = (
            points[:: len(points) // 3000 + 1],
            access.way_out_of_bin(target, self.workspace.fixtures, settings=self.cell.settings.heap),
        )
        clear = [
            replace(a, way_out=self.way_out)
            for a in access.clear_approaches(
                grasps, points, self.cell.robot.gripper, removal, settings=self.cell.settings.heap
            )
        ]
        self.directions = access.untried(clear, target, self.workspace, self.cell.settings.memory)
        if not self.directions:
            message = f"none of {len(grasps)} {self.strategy.name} grasps leaves the fingers room"
            raise SkillFailure("no_access", message, {"legal": len(self.legal), "allowed": len(grasps)})
