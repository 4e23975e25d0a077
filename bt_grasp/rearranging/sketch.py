"""A place as convex shapes, in which a motion is tested in microseconds and things can be moved in thought."""

from dataclasses import replace
from functools import cached_property, lru_cache

import cv2
import numpy as np

from bt_grasp.access.holding import GRAVITY_M_S2, expected_weight
from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import UP, Array, apply, invert, unit
from bt_grasp.geometry.solids import CORNERS, Box
from bt_grasp.geometry.sweeps import Shapes, hits, merged_boxes, packed, packed_boxes
from bt_grasp.objects.model import ObjectModel, kept_with_model
from bt_grasp.perception.places import Place
from bt_grasp.perception.scene.octree import CELL_SIZES_M, UNSEEN_CELL_M
from bt_grasp.perception.workspace import Cells, Detection, Octree, Workspace
from bt_grasp.planning.planner import Planner
from bt_grasp.planning.robot import Robot
from bt_grasp.rearranging.arm import Arm

MOST_THINGS = 20
"""What a motion hits is one integer, with three bits for each thing. Further things count as furniture."""
THINGS = (1 << MOST_THINGS) - 1
FRINGES, SHADOWS = THINGS << MOST_THINGS, THINGS << 2 * MOST_THINGS
FIXED, UNSEEN = 1 << 60, 1 << 61
"""The bits of the things, of the cells along each, of the unseen space behind each, and of all other cells."""
FRINGE_M = 0.015
"""Cells this near to a thing are parts of it that its model lacks, and go with it."""
_AROUND_M = 0.2
"""Cells further than this from the place are left to the arm's own planner."""
_LEDGE_M = (0.025, 0.04)
"""What is both thinner and lower than this is a shelf's lip."""
_DRIFT_M, _DRIFT_SHARE = 0.012, 0.06
"""A thing that has been moved ends up within this, and this share of its travel, of where it was predicted to."""
_UNCOVERS_M = 0.05
"""About a thing's width. The space behind one that has moved less comes little into sight."""
_AFTER_A_JAM = 1.4
"""A jam may as well be against something unseen, so it takes several to rule a thing out."""
_DIRECTIONS = np.array(
    [(np.cos(a), np.sin(a), z) for a in np.radians(np.arange(0, 360, 15)) for z in (-3, -0.2, 0.2, 1, 5)]
)
"""A thing's hull is its extreme points in these, which is within a millimetre of a can's."""

Arrangement = tuple[Array | None, ...]
"""For each thing, its motion from where it stands now; or None if it has been taken out."""
STILL = np.eye(4)
"""The motion of a thing that has not been moved. It is known by its identity."""


def folded(bits: Array) -> Array:
    """The things that were hit, themselves or by their cells."""
    return (bits | bits >> MOST_THINGS | bits >> 2 * MOST_THINGS) & THINGS


def own_bits(things: int) -> int:
    """With the bits of their cells."""
    return things | things << MOST_THINGS | things << 2 * MOST_THINGS


def moved_in(arrangement: Arrangement) -> int:
    return sum(1 << index for index, motion in enumerate(arrangement) if motion is not STILL)


def changed(arrangement: Arrangement, motions: dict[int, Array | None]) -> Arrangement:
    """After further motions of some things."""
    return tuple(
        old if n not in motions else None if (new := motions[n]) is None or old is None else new @ old
        for n, old in enumerate(arrangement)
    )


@kept_with_model
def _hull(model: ObjectModel, axes: bytes) -> Array:
    return model.hull[np.unique((model.hull @ (_DIRECTIONS @ np.frombuffer(axes).reshape(3, 3)).T).argmax(axis=0))]


def small_hull(thing: Detection) -> Array:
    return apply(thing.T_world_object, _hull(thing.model, thing.T_world_object[:3, :3].round(2).tobytes())).astype(
        float
    )


def _is_ledge(thing: Detection) -> bool:
    return bool(thing.model.oriented and (np.array([thing.box.size[:2].min(), thing.box.size[2]]) < _LEDGE_M).all())


class Sketch:
    """The `things` can be moved; all else is furniture. Its margins are a little over the visibility test's."""

    def __init__(self, workspace: Workspace, place: Place, robot: Robot, settings: Settings) -> None:
        self.workspace, self.place, self.robot, self.settings = workspace, place, robot, settings
        inside = (o for o in workspace.objects if place.box.contains(o.box.centre, FRINGE_M) and not _is_ledge(o))
        self.things = tuple(sorted(inside, key=lambda o: -o.box.centre @ place.outward)[:MOST_THINGS])
        self.hulls = [small_hull(thing) for thing in self.things]
        self.start: Arrangement = (STILL,) * len(self.things)
        self.margin = 1.26 * settings.access.clearance_m + settings.access.pixel_m
        rest = [small_hull(other) for other in workspace.objects if other not in self.things]
        solids = [box.grown(self.margin).corners for box in workspace.structure]
        self.furniture = packed([*solids, *rest], [0.0] * len(solids) + [self.margin] * len(rest), FIXED)
        near = place.box.grown(_AROUND_M)
        self._occupied, self._unseen = (c[near.contains(c.centres)] for c in vars(workspace.octree).values())
        self._owners = self._along(self._occupied), self._behind(self._unseen)
        self.cells = self._boxes()
        self.mouth = self._mouth()
        """How far along the place's `outward` the open begins."""

    def index(self, thing: Detection) -> int | None:
        return next((n for n, other in enumerate(self.things) if other.serial == thing.serial), None)

    def names(self, bits: int) -> list[str]:
        return [thing.name for n, thing in enumerate(self.things) if bits >> n & 1]

    def thing(self, index: int, arrangement: Arrangement) -> Detection:
        return replace(self.things[index], T_world_object=arrangement[index] @ self.things[index].T_world_object)

    def hull(self, index: int, arrangement: Arrangement) -> Array:
        motion = arrangement[index]
        return self.hulls[index] if motion is STILL or motion is None else apply(motion, self.hulls[index])

    def travel(self, index: int, arrangement: Arrangement) -> float:
        """How far any part of a thing has been moved."""
        if (motion := arrangement[index]) is STILL or motion is None:
            return 0.0 if motion is STILL else np.inf
        return float(np.linalg.norm(self.hull(index, arrangement) - self.hulls[index], axis=1).max())

    def gone(self, arrangement: Arrangement) -> int:
        """The bits that no longer hold. What was unseen behind a thing stays so, unless that has gone far."""
        moved, far = (
            moved_in(arrangement),
            (n for n in range(len(arrangement)) if self.travel(n, arrangement) > _UNCOVERS_M),
        )
        return moved | moved << MOST_THINGS | sum(1 << n for n in far) << 2 * MOST_THINGS

    def unsure(self, arrangement: Arrangement, among: int, of: int | None = None) -> Shapes:
        """The `solids`, with more margin where they, or the thing `of` to be picked, are only predicted to be."""
        kept = [n for n, motion in enumerate(arrangement) if motion is not None and among >> n & 1]
        drifts = [
            (motion is not STILL) * (_DRIFT_M + _DRIFT_SHARE * min(self.travel(n, arrangement), 1))
            for n, motion in enumerate(arrangement)
        ]
        margins = [self.margin + max(drifts[n], 0.0 if of is None else drifts[of]) for n in kept]
        return packed((self.hull(n, arrangement) for n in kept), margins, [1 << n for n in kept])

    def solids(self, arrangement: Arrangement, among: int = THINGS, margin: float | None = None) -> Shapes:
        kept = [n for n, motion in enumerate(arrangement) if motion is not None and among >> n & 1]
        room = self.margin if margin is None else margin
        return packed((self.hull(n, arrangement) for n in kept), room, [1 << n for n in kept])

    def hits(self, moving: Shapes, ways: Array, solids: Shapes, ignored: int = 0) -> Array:
        """The bits of what is hit along each way (n, stations, 4, 4). After FIXED, the others may be missing."""
        found = hits(moving, ways, self.furniture, FIXED)
        for obstacles in (self.cells, solids):
            open_ = np.flatnonzero(found & FIXED == 0)
            found[open_] |= hits(moving, ways[open_], obstacles, FIXED, ignored)
        return found

    def hand(self, opening: float, part: str = "all") -> Shapes:
        """The gripper and the wrist: `all`, the `body`, both `fingers`, or the `+y finger` or `-y finger`."""
        return _hand(self.robot, round(opening, 4), self.settings.rearranging.wrist_m, part)

    def support(self, hull: Array) -> Box | None:
        """The level slab that a thing stands on."""
        foot = np.array([*hull[:, :2].mean(axis=0), hull[:, 2].min()])
        under = (box for box in self.workspace.structure if box.T[2, 2] > 0.95 and box.contains(foot, FRINGE_M))
        return max(under, key=lambda box: float(box.size[0] * box.size[1]), default=None)

    def cells_beside(self, hull: Array) -> Array:
        """Of what no model explains, just beyond a thing's own cells, which hide the part that touches it."""
        cells = self._occupied.centres[self._owners[0] < 0]
        low, high = hull.min(axis=0), hull.max(axis=0)
        cells = cells[(cells[:, 2] > low[2] + 2 * FRINGE_M) & (cells[:, 2] < high[2])]
        cells = cells[(np.abs(cells - (low + high) / 2) < (high - low) / 2 + 2 * FRINGE_M).all(axis=1)]
        outline = cv2.convexHull(1000 * hull[:, :2].astype(np.float32))
        outside = np.array([-cv2.pointPolygonTest(outline, (1000 * c[:2]).tolist(), True) / 1000 for c in cells])
        return cells[outside < 1.6 * FRINGE_M]

    @property
    def has_pushed_enough(self) -> bool:
        made = (old for old in self.workspace.attempts if old.kind == "move" and old.code in ("", "jammed"))
        return sum(old.picks == self.workspace.picks for old in made) >= self.settings.rearranging.most_pushes

    @cached_property
    def masses(self) -> list[float]:
        """In kg, as far as can be told. Each push that a thing has stood up to makes it count as heavier."""
        jams = [old.centre for old in self.workspace.attempts if old.code == "jammed"]
        weights = (expected_weight(thing.model, self.settings.motion) / GRAVITY_M_S2 for thing in self.things)
        counts = (thing.box.contains(np.reshape(jams, (-1, 3))).sum() for thing in self.things)
        return [float(weight * _AFTER_A_JAM**count) for weight, count in zip(weights, counts, strict=True)]

    @cached_property
    def arm(self) -> Arm:
        octree = Octree(self._occupied[self._owners[0] < 0], self._unseen[self._owners[1] < 0])
        furniture = replace(self.workspace, objects=(), load=None, octree=octree)
        return Arm(Planner(self.robot, furniture, self.settings.motion))

    def _along(self, cells: Cells) -> Array:
        owners = np.full(len(cells), -1)
        for index, (thing, hull) in enumerate(zip(self.things, self.hulls, strict=True)):
            near = np.flatnonzero(thing.box.contains(cells.centres, FRINGE_M + cells.sizes / 2) & (owners < 0))
            outline = cv2.convexHull(1000 * hull[:, :2].astype(np.float32))
            inside = np.array(
                [cv2.pointPolygonTest(outline, (1000 * c[:2]).tolist(), True) for c in cells.centres[near]]
            )
            owners[near[inside > -1000 * (FRINGE_M + cells.sizes[near] / 2)]] = index
        return owners

    def _behind(self, cells: Cells) -> Array:
        """For each cell, the foremost thing between it and the place's opening."""
        place, owners = self.place, np.full(len(cells), -1)
        eye = place.box.centre * (0.7, 0.7, 1) + 0.5 * UP if place.view_from is None else place.view_from
        for index, thing in reversed(list(enumerate(self.things))):
            owners[crosses(thing.box.grown(2 * FRINGE_M), cells.centres, eye)] = index
        return owners

    def _boxes(self) -> Shapes:
        access = self.settings.access
        room = access.clearance_m if access.cell_clearance_m is None else access.cell_clearance_m
        corners, bits = [np.empty((0, 8, 3))], [np.empty(0, np.int64)]
        kinds = (self._occupied, CELL_SIZES_M[-1], room, FIXED), (self._unseen, UNSEEN_CELL_M, 0.0, UNSEEN)
        for shift, owners, (cells, step, margin, unowned) in zip((1, 2), self._owners, kinds, strict=True):
            if len(cells):
                spans = np.hstack([cells.centres + side * cells.sizes[:, None] / 2 for side in (-1, 1)])
                origin = np.tile(spans[:, :3].min(axis=0), 2)
                rows = merged_boxes(np.c_[((spans - origin) / step).round().astype(np.int64), owners + 2])
                rows = rows[np.lexsort((rows[:, 1], *(rows[:, [0, 2]].T * step // 0.08)))]
                low, high = np.hsplit(origin + step * rows[:, :6], 2)
                half = (high - low) / 2 + margin + access.pixel_m
                corners.append((low + high)[:, None] / 2 + CORNERS * half[:, None])
                bits.append(np.where(rows[:, 6] > 1, 1 << np.maximum(rows[:, 6] - 2, 0) + shift * MOST_THINGS, unowned))
        return packed_boxes(np.concatenate(corners), 0.0, np.concatenate(bits))

    def _mouth(self) -> float:
        place = self.place
        parts = [self._occupied.centres, *self.hulls]
        parts += [plane.slab.corners for plane in self.workspace.planes if place.box.contains(plane.T[:3, 3])]
        points = np.vstack([place.box.centre - place.box.size / 2 * place.outward, *parts])
        front = (points[place.box.contains(points, FRINGE_M)] @ place.outward).max()
        return float(min(front + 2 * self.settings.motion.clearance_m, (place.box.corners @ place.outward).max()))


def crosses(box: Box, points: Array, eye: Array) -> Array:
    """Which of the lines from the points (n, 3) to the eye pass through a box."""
    local, end = apply(invert(box.T), points), apply(invert(box.T), eye)
    with np.errstate(divide="ignore", invalid="ignore"):
        sides = (np.array([-box.size, box.size])[:, None] / 2 - local) / (end - local)
    return np.asarray(np.maximum(sides.min(axis=0).max(axis=1), 0) < np.minimum(sides.max(axis=0).min(axis=1), 1))


@lru_cache(maxsize=128)
def _hand(robot: Robot, opening: float, wrist: tuple[float, float], part: str) -> Shapes:
    gripper, (radius, length) = robot.gripper, wrist
    boxes, count = [box.corners for box in gripper.boxes(opening)], 2 * len(gripper.finger)
    ring = radius * unit([(np.cos(a), np.sin(a), 0) for a in np.radians(np.arange(0, 360, 30))])
    back = min(corners[:, 2].min() for corners in boxes)
    boxes.append(np.vstack([ring + back * UP, ring + min(back, -length) * UP]))
    parts = {"all": boxes[::-1], "fingers": boxes[:count], "body": boxes[count:]}
    for name, side in (("+y finger", 1), ("-y finger", -1)):
        parts[name] = [corners for corners in boxes[:count] if side * corners[:, 1].mean() > 0]
    return packed(parts[part])
