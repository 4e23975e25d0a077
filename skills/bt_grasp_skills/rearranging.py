"""Moving things out of the way, looking behind them, and putting them back."""

from dataclasses import replace

import numpy as np

from bt_grasp import Condition, Input, Output, SkillFailure, perception, planning, rearranging
from bt_grasp.access.grasp import Approach, Grasp
from bt_grasp.devices import Cell
from bt_grasp.geometry.poses import Array, invert, pose
from bt_grasp.perception.attempts import Attempt
from bt_grasp.perception.workspace import Detection, Displaced, Viewpoint, Workspace
from bt_grasp.planning.robot import Trajectory
from bt_grasp.rearranging.moves import Move
from bt_grasp_skills.base import ReadsWorkspace, RobotSkill, UpdatesWorkspace, failing_without_path, picks_at
from bt_grasp_skills.memory import Remembering
from bt_grasp_skills.motion import MoveArm, met_something

_MOST_VIEWS = (6, 3)
"""Into a cupboard, before anything has been moved and after each move. More seldom clear what these have not."""
_GRASPS_HOPED_FOR = 2
"""Of those that only unseen space blocks, as many as one view can serve."""
_AT_SPEED, _LEAVING = 0.76, 1.6
"""Shares of a push's force limit. A quick finger meets a jam harder, and one that leaves feels the whole force go."""
_RISING = 0.7
"""The same up a ramp, where less slides as much. More is a jam, and its friction would lift the thing off the shelf."""
_EASE_OFF_M, _RETURN_M_S = 0.003, 0.08
"""By which a push that has been stopped backs off, to feel afresh; and its speed once it has left the thing."""


class IsUnderARoof(Condition):
    """Succeed if an object stands in a place that is not open from above, such as a cupboard."""

    cell: Cell
    target = Input(Detection)

    def check(self) -> bool:
        return self.cell.place_of(self.target).view_from is not None


class ChooseViewsInto(RobotSkill):
    """Viewpoints into a cupboard: from each side at first, then only while unseen space is all that blocks a way."""

    workspace = ReadsWorkspace()
    target = Input(Detection)
    viewpoints = Output(list[Viewpoint], "best first; empty if no view would add anything")

    def run(self) -> None:
        cell, workspace, target, scan = self.cell, self.workspace, self.target, self.cell.settings.scan
        place, eye = cell.place_of(target), (self.gripper_pose() @ cell.robot.T_gripper_camera)[:3, 3]
        viewpoints = perception.views_into(workspace, place, target.box.centre, scan, eye, unseen_sides=True)
        aimed = sum(perception.looks_at(view, place.box.centre) for view in workspace.current_views)
        if not viewpoints and aimed < _MOST_VIEWS[not workspace.views[0].current]:
            picks = picks_at(cell, workspace, place)
            if hoped := rearranging.winding_approaches(picks, target, _GRASPS_HOPED_FOR, True):
                unseen = rearranging.unseen_on(
                    picks.sketch, picks.sketch.index(target) or 0, (a.grasps[0] for a in hoped)
                )
                viewpoints = rearranging.revealing_views(picks.sketch, unseen, scan)
        self.viewpoints = list(planning.within_reach(cell.robot, workspace, viewpoints[:8], cell.settings))


class PlanRearrangement(RobotSkill):
    """Search for the cheapest pushes and picks after which the target can be picked, and give the first of them."""

    workspace = ReadsWorkspace()
    target = Input(Detection)
    moves_ = Output(list[Move], "alternatives for the first move, best first", name="moves")
    codes = ("no_access",)

    def run(self) -> None:
        picks = picks_at(self.cell, self.workspace, self.cell.place_of(self.target))
        if (index := picks.sketch.index(self.target)) is None:
            raise SkillFailure("no_access", f"the {self.target.name} is too small to be told from the furniture")
        self.moves_ = _first_moves(self, picks, rearranging.FreeWay(picks, index), "")


class PlanUncovering(RobotSkill):
    """Work out where an object could still be hidden, and the cheapest moves that would show most of that."""

    workspace = ReadsWorkspace()
    objects = Input(list[str], "library names, separated by ;. The smallest counts")
    place = Input(str, "one of the cell's places", default="")
    moves_ = Output(list[Move], "alternatives for the first move, best first", name="moves")
    codes = ("not_found", "no_access")

    def run(self) -> None:
        cell, place = self.cell, self.cell.place(self.place)
        picks = picks_at(cell, self.workspace, place)
        model = min(map(cell.library.get, self.objects or cell.library.names), key=lambda model: model.radius)
        hiding = rearranging.hiding_spots(picks.sketch, model)
        if not len(hiding.spots):
            raise SkillFailure("not_found", f"the {model.name} fits in no unseen space at the {place.name}")
        x, y, _ = hiding.spots[np.linalg.norm(hiding.spots - np.median(hiding.spots, axis=0), axis=1).argmin()]
        what = f"no sight of ({x:.2f}, {y:.2f}), where the {model.name} could still be: "
        self.moves_ = _first_moves(self, picks, rearranging.Uncovered(picks.sketch, hiding), what)


def _first_moves(
    skill: RobotSkill, picks: "rearranging.Picks", goal: "rearranging.FreeWay | rearranging.Uncovered", what: str
) -> list[Move]:
    if moves := rearranging.plan_moves(picks, goal):
        skill.progress(", then ".join((moves[0].name, *moves[0].then)))
        return moves
    concerns = goal(picks.sketch.start).concerns
    stuck = rearranging.immovable(picks, concerns & ~goal.kept or concerns)
    why = "; ".join(f"the {thing.name} cannot be moved: {thing.why}" for thing in stuck[:2])
    evidence = [{"name": thing.name, "position": thing.position.round(3).tolist(), "why": thing.why} for thing in stuck]
    raise SkillFailure(
        "no_access", f"{what}{why or 'nothing that can be moved is in the way'}", {"immovable": evidence}
    )


class IsAPush(Condition):
    """Succeed if a move is made without a grasp."""

    move = Input(Move)

    def check(self) -> bool:
        return bool(self.move.strokes)


class PlanPush(RobotSkill):
    """Plan the arm's way to a push, and its stroke."""

    workspace = ReadsWorkspace()
    move = Input(Move)
    transit = Output(Trajectory, "the free path to the opening")
    way_in = Output(Trajectory, "from there to just before the object")
    stroke = Output(Trajectory)
    codes = ("no_path",)
    needs = ("arm",)

    def run(self) -> None:
        cell, move = self.cell, self.move
        strokes = ((stroke.T_world_gripper, stroke.way_in, stroke.offset) for stroke in move.strokes)
        with failing_without_path(f"to {move.name}"):
            self.transit, self.way_in, self.stroke = planning.plan_push(
                cell.robot, self.workspace, cell.arm.joints(), strokes, move.outcome, move.mass_kg, cell.settings
            )


class Push(MoveArm):
    """Declare a push, follow its stroke until the end or the force limit, and go back to its start.

    The workspace then holds only a guess of where things are, which the next view corrects.
    """

    workspace = UpdatesWorkspace(always=True)
    move = Input(Move)
    force = Output(float, "newtons at which it was stopped; 0 if it went all the way")

    def run(self) -> None:
        cell, move, limits = self.cell, self.move, self.cell.settings.rearranging
        self.workspace = perception.after_push(self.workspace, move.outcome, cell.settings)
        self._free = self.force_at_rest()
        if force := self._follow(self.path, _AT_SPEED):  # It may only be heavier than it looked.
            self._follow(self._towards(self._progress() - _EASE_OFF_M, limits.push_speed_m_s), _LEAVING)
            force = self._follow(*self._going_on())
        # Should it leave the object where it was, it is not worth a second try.
        code, picks = "jammed" if force else "", self.workspace.picks
        tried = Attempt("move", move.name, pose(move.site), move.thing.box.centre, code, "", picks)
        self.force, self.workspace = force or 0.0, replace(self.workspace, attempts=(*self.workspace.attempts, tried))
        # A thing that has tilted follows the finger back.
        for to_m, speed in ((self._progress() - limits.run_up_m, 2 * limits.push_speed_m_s), (0.0, _RETURN_M_S)):
            if force := self._follow(self._towards(to_m, speed), _LEAVING):
                raise met_something(force)

    def _going_on(self) -> tuple[Trajectory, float]:
        cell, start = self.cell, planning.gripper_pose(self.cell.robot, self.path.start)
        rise = min(self.move.strokes, key=lambda stroke: np.abs(stroke.T_world_gripper - start).max()).rise_m
        ramp = planning.rising_stroke(cell.robot, self.workspace, self.path, cell.arm.joints(), rise, cell.settings)
        if ramp is None:
            return self._towards(np.inf, cell.settings.rearranging.meeting_speed_m_s), 1.0
        return ramp, _RISING if rise > _EASE_OFF_M else 1.0

    def _progress(self) -> float:
        return planning.stroke_progress(self.cell.robot, self.path, self.cell.arm.joints())

    def _towards(self, to_m: float, speed: float) -> Trajectory:
        robot, scale = self.cell.robot, self.cell.settings.motion.speed_scale
        return planning.along_stroke(robot, self.path, self.cell.arm.joints(), to_m, speed, scale)

    def _follow(self, path: Trajectory, share: float) -> float | None:
        """A guard counts from where it starts, so what the finger bears already is taken off the limit."""
        limit, now = share * self.cell.settings.rearranging.push_force_n, self.force_at_rest()
        if share <= 1:
            limit = max(limit - float(np.linalg.norm(now - self._free)), limit / 4)
        return self.follow_guarded(replace(path, pushes=self.move.declared), now, limit)


class RememberMove(Remembering):
    """Note a move that has failed, so that it is not chosen again while the object stands where it does."""

    move = Input(Move)

    def run(self) -> None:
        move = self.move
        self.note("move", move.name, pose(move.site), move.thing.box.centre)
        if self.failed_with("contact"):
            self.workspace = perception.doubting(
                self.workspace, move.thing, move.thing.box.centre[None], self.cell.settings
            )


class ChooseViewsOfMove(RobotSkill):
    """Viewpoints that show where a move has left things."""

    workspace = ReadsWorkspace()
    move = Input(Move)
    viewpoints = Output(list[Viewpoint], "best first")

    def run(self) -> None:
        centre = np.mean([thing.box.centre for thing in (self.move.thing, *self.move.outcome)], axis=0)
        self.viewpoints = _views_of(self, self.workspace, self.move.thing, centre)


def _views_of(skill: RobotSkill, workspace: Workspace, thing: Detection, centre: Array) -> list[Viewpoint]:
    cell, eye = skill.cell, (skill.gripper_pose() @ skill.cell.robot.T_gripper_camera)[:3, 3]
    return perception.views_into(workspace, cell.place_of(thing), centre, cell.settings.scan, eye)


class IsAllFound(Condition):
    """Succeed if the views have shown where each pushed object is, or it has been given up for lost."""

    workspace = ReadsWorkspace()

    def check(self) -> bool:
        return not self.workspace or all(thing.pushed_from is None for thing in self.workspace.objects)


class ReadMove(RobotSkill):
    """Tell what a move picks, and where that goes: to a spot in its own place, or else to another place with room."""

    move = Input(Move)
    aside = Input(list[str], "places for what is taken out, separated by ;", default="aside")
    target = Output(Detection)
    spot = Output(Detection, "as it is to stand, if it stays in its place")
    places = Output(list[str])

    def run(self) -> None:
        cell, move, own = self.cell, self.move, self.cell.place_of(self.move.thing).name
        names = [own] if move.outcome else [*self.aside, own]
        self.target, self.places = move.thing, [name for name in names if name in cell.places]
        self.spot = move.outcome[0] if move.outcome else move.thing


class NoteTakenOut(RobotSkill):
    """After an object has been set down: if it has left a cupboard, note where it belongs."""

    workspace = UpdatesWorkspace()
    target = Input(Detection, "as it stood")
    grasp = Input(Grasp, "how it was picked")

    def run(self) -> None:
        workspace, home = self.workspace, self.cell.place_of(self.target)
        if home.view_from is not None and not home.box.contains((now := workspace.objects[-1]).box.centre):
            held = invert(self.target.T_world_object) @ self.grasp.T_world_gripper
            taken = Displaced(self.target, now, held, self.grasp.width, self.grasp.opening)
            self.workspace = replace(workspace, displaced=(*workspace.displaced, taken))


class HasNothingTakenOut(Condition):
    """Succeed if nothing waits to be put back into a cupboard."""

    workspace = ReadsWorkspace()

    def check(self) -> bool:
        return not (self.workspace and self.workspace.displaced)


class ListTakenOut(RobotSkill):
    """List what has been taken out of cupboards, the last first."""

    workspace = UpdatesWorkspace()
    wanted = Input(bool, "false lists nothing, and leaves it all where it is for good", default=True)
    items = Output(list[Displaced])

    def run(self) -> None:
        self.workspace = self.workspace if self.wanted else replace(self.workspace, displaced=())
        self.items = list(self.workspace.displaced[::-1])


class NotePutBack(RobotSkill):
    """Take an object off the list of what waits to be put back."""

    workspace = UpdatesWorkspace()
    item = Input(Displaced)

    def run(self) -> None:
        others = (old for old in self.workspace.displaced if old.home.serial != self.item.home.serial)
        self.workspace = replace(self.workspace, displaced=tuple(others))


class ChooseViewsOfTakenOut(RobotSkill):
    """Viewpoints that show just where an object has come to rest that was set aside."""

    workspace = ReadsWorkspace()
    item = Input(Displaced)
    viewpoints = Output(list[Viewpoint], "best first")

    def run(self) -> None:
        self.viewpoints = _views_of(self, self.workspace, self.item.now, self.item.now.box.centre)


class RecallGrasp(RobotSkill):
    """Give the grasp with which an object was taken out, which is the one with which it can go back."""

    workspace = ReadsWorkspace()
    item = Input(Displaced)
    target = Output(Detection, "where it now stands")
    direction = Output(Approach)
    spot = Output(Detection, "where it stood")
    place = Output(str)
    codes = ("target_moved", "no_access")

    def run(self) -> None:
        item, settings = self.item, self.cell.settings
        if (now := perception.sighting_of(item.now, self.workspace, settings)) is None:
            raise SkillFailure("target_moved", f"the {item.now.name} is no longer where it was set aside")
        # A round thing may have been recognised afresh at another turn.
        T = item.now.T_world_object @ item.T_object_gripper
        T[:3, 3] += now.box.centre - item.now.box.centre
        sketch = picks_at(self.cell, self.workspace, self.cell.place_of(now)).sketch
        if not (direction := rearranging.approach_for(sketch, now, Grasp(T, item.width, item.opening, 1.0))):
            raise SkillFailure("no_access", f"the grasp with which the {now.name} was taken out is no longer free")
        self.direction = direction
        self.target, self.spot, self.place = now, item.home, self.cell.place_of(item.home).name
