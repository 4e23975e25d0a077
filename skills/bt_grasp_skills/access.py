"""Finding a free way to the target."""

from collections.abc import Sequence
from dataclasses import replace

from bt_grasp import Input, Output, SkillFailure, access, perception, planning, rearranging
from bt_grasp.access.grasp import Approach, Grasp, Side, Strategy, Verdict, WayOut
from bt_grasp.objects.model import AccessDirection
from bt_grasp.perception.workspace import Detection, Octree, Workspace
from bt_grasp_skills.base import BASE, ReadsWorkspace, RobotSkill, picks_at, stored_directions

MOST_WINDING = 6
"""Grasps with a winding way that are tried. Each is known to be free, and fails only if the arm cannot follow."""
FLOOR_GAP_M = 0.001
"""Beyond the clearance, for the visibility test's own margin of a pixel."""
GOOD_SHARE, LEAST_SHARE = 0.6, 0.15
"""Of the best grasp's quality. Worse ones are far from the centre of mass, so that the load swings out."""
FROM_ABOVE = -0.995
"""Within 6 degrees of straight down."""
FROM_BELOW = 0.5
"""A gripper that rises more steeply than this would come through the object's support."""


class ChooseWaysOut(RobotSkill):
    """List the ways out to try. Under a roof only the winding one is: it ranks by what the furniture allows."""

    target = Input(Detection)
    ways_out = Input(list[str], "for a place that is open from above, separated by ;")
    ways = Output(list[str])

    def run(self) -> None:
        self.ways = self.ways_out if self.cell.place_of(self.target).view_from is None else [WayOut.winding.name]


class RankAccessDirections(RobotSkill):
    """List the target's access directions by priority, for a TryEachItem to take one after another.

    A library object has them stored. For one modelled on the spot, they are searched for on its oriented points.
    Grasps that have failed are left out.
    """

    workspace = ReadsWorkspace()
    target = Input(Detection)
    way_out = Input(
        WayOut,
        "straight; lifted, over a lip and then out; tight, up between neighbours; winding; or buried, out of a pile",
        default="straight",
    )
    least_quality = Input(float, "of a grasp of a model made on the spot, from 0 to 1", default=0.06)
    finger_gap = Input(float, "metres that such a grasp must leave beside each open finger", default=0.0)
    upright = Input(bool, "only grasps in which it will not swing", default=False)
    side = Input(Side, "from which the gripper may come: any, above, or side, the most level first", default="any")
    detours = Input(bool, "as way_out=lifted", default=False, released=True)
    vertical = Input(bool, "only those from straight above", default=False, released=True)
    choosy = Input(bool, "of a model made on the spot, keep only the better grasps", default=False, released=True)
    directions = Output(list[Approach])
    codes = ("no_access",)

    def run(self) -> None:
        cell, target = self.cell, self.target
        way_out = WayOut.lifted if self.detours else self.way_out
        if way_out is WayOut.winding:
            self.directions = self._winding()
            return
        ranked = access.for_gripper(access.rank_approaches(target, self._stored(), BASE), target, cell.robot.gripper)
        ranked = access.from_side(ranked, self.side)
        if way_out is WayOut.buried and not self.vertical:
            self.directions = self._out_of_a_pile(ranked)
            return
        ranked = [
            replace(a, way_out=way_out) for a in ranked if a.vector[2] < (FROM_ABOVE if self.vertical else FROM_BELOW)
        ]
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
        weighted = access.level_first(weighted, target, cell.robot.gripper) if self.side is Side.side else weighted
        lifted = way_out is WayOut.lifted
        self.directions = access.with_detours(target, weighted, BASE, cell.settings.access) if lifted else weighted
        if not self.directions:
            poor = "has been tried" if sound else "would slip, or leaves the fingers too little room"
            cause = poor if ranked and not fresh else f"is unfit for a {way_out.name} way out"
            raise SkillFailure("no_access", f"every grasp of the {target.name} {cause}")

    def _out_of_a_pile(self, ranked: list[Approach]) -> list[Approach]:
        """What lies low comes to no harm if it slips, so half the quality will do."""
        target, settings = self.target, self.cell.settings
        found = access.out_of_a_pile(ranked, target, self.workspace, settings.heap)
        if target.model.oriented:
            found = access.good_enough(found, LEAST_SHARE, self.finger_gap, self.least_quality / 2)
        if not (found := access.untried(found, target, self.workspace, settings.memory)):
            raise SkillFailure("no_access", f"the {target.name} cannot be drawn out from among what lies around it")
        return found

    def _winding(self) -> list[Approach]:
        picks, target = picks_at(self.cell, self.workspace, self.cell.place_of(self.target)), self.target
        most = MOST_WINDING if self.side is Side.any else MOST_WINDING**2
        found = rearranging.winding_approaches(picks, target, most) if self._stored() else []
        found = access.from_side(found, self.side)[:MOST_WINDING]
        if target.model.oriented:
            found = access.good_enough(found, LEAST_SHARE, self.finger_gap, self.least_quality)
        found = access.off_neighbours(found, target, self.workspace, self.cell.settings.access)
        if not found:
            raise SkillFailure("no_access", f"no grasp of the {target.name} has a free way, however it winds")
        return found

    def _stored(self) -> Sequence[AccessDirection]:
        stored = stored_directions(self.cell, self.target)
        if not stored:
            raise SkillFailure("no_access", f"the {self.target.name} has no part that fits the gripper")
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
        if direction.way_out is WayOut.buried and self.target.model.oriented:  # A finger may brush the others.
            settings = settings.model_copy(update={"clearance_m": 0.0, "cell_clearance_m": 0.0})
        verdict = access.gripper_visibility(
            self.surroundings(), self.target, direction, gripper, settings, self.early_exit
        )
        self.require_free(verdict, f"the gripper's way to the {self.target.name}")
        self.grasps = direction.chosen(verdict.free)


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
