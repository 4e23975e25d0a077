"""The workspace model: planes, recognised objects as solids, and an octree of the rest. All in the world frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from bt_grasp.errors import BtGraspError
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.features import Features
from bt_grasp.geometry.grid import merge_oriented
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.attempts import Attempt
from bt_grasp.perception.depth.gaps import bridge_gaps
from bt_grasp.perception.doors import Door
from bt_grasp.perception.estimates import Estimate, Station
from bt_grasp.perception.places import Place as Place
from bt_grasp.perception.places import Spot as Spot
from bt_grasp.perception.places import Viewpoint as Viewpoint

REACH_STEP = 4
"""Pixels. Free space is judged in blocks, so that one stray match clears nothing."""
SLAB_THICKNESS_M = 0.02
"""A plane is a solid to collision checks: thicker than their steps, and about as thick as a shelf."""
_TABLE_M2 = 0.25
"""A plane this large is furniture. A smaller one may be the tops of packed boxes."""
_TABLE_EDGE_M = 0.025
"""A plane's bounds are known only to a cell of the grid that they are found on, and a little more."""


class NoStructure(BtGraspError):
    """The images of a moving camera do not tell where they were taken from."""


@dataclass(frozen=True, eq=False)
class Cloud:
    """Surface points, each with its normal, RGB colour, the `area` of its pixel and the deviation of its depth."""

    points: Array
    normals: Array
    colours: Array
    area: Array
    sigma: Array

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, chosen: Array) -> "Cloud":
        chosen = np.flatnonzero(chosen) if chosen.dtype == np.bool_ else chosen
        return Cloud(*(getattr(self, name).take(chosen, axis=0) for name in self.__dataclass_fields__))

    def moved(self, T: Array) -> "Cloud":
        return replace(self, points=apply(T, self.points), normals=self.normals @ T[:3, :3].T.astype("f4", order="C"))

    def thinned(self, most: int) -> "Cloud":
        """At most this many points, which stand for the same area."""
        if len(self) <= most:
            return self
        kept = self[np.random.default_rng(0).choice(len(self), most, replace=False)]
        return replace(kept, area=kept.area * np.float32(len(self) / most))

    def merged(self, voxel: float) -> "Cloud":
        """One point for each voxel and way of facing, which stands for the same area."""
        if not len(self):
            return self
        rest = np.column_stack([self.colours, self.area, self.sigma])
        points, normals, means, counts = merge_oriented(self.points, self.normals, rest, voxel)
        return Cloud(points, normals, means[:, :3].astype(np.uint8), (counts * means[:, 3]).astype("f4"), means[:, 4])

    @classmethod
    def joined(cls, clouds: list["Cloud"]) -> "Cloud":
        none = np.empty((0, 3), np.float32)
        empty = cls(none, none, none.astype(np.uint8), none[:, 0], none[:, 0])
        return cls(*(np.concatenate([getattr(c, name) for c in [empty, *clouds]]) for name in cls.__dataclass_fields__))


@dataclass(frozen=True, eq=False)
class View:
    """A frame, and what was measured in it. Depth has a standard deviation of `noise` times its square."""

    frame: Frame
    T_world_camera: Array
    depth: Array
    noise: float
    reach: Array
    """How far rays certainly got: the least depth in each block of REACH_STEP pixels."""
    camera_cloud: Cloud
    camera_features: Features
    gone: tuple["Detection", ...] = ()
    """Objects that it shows, and that have been taken away since."""
    outdated: tuple[Box, ...] = ()
    """Regions of which it no longer says anything."""
    current: bool = True
    """Whether nothing has been moved since it was taken."""
    scale: tuple[float, float] = (1.0, 1.0)
    """What its points have been multiplied by since they were measured, across the line of sight and along it."""
    station: Station | None = None
    """By which the workspace's estimate knows it."""
    memo: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)
    """Results that later views do not change, such as which features matched each library object."""

    @cached_property
    def cloud(self) -> Cloud:
        return self.camera_cloud.moved(self.T_world_camera)

    @cached_property
    def features(self) -> Features:
        return self.camera_features.moved(self.T_world_camera)

    @cached_property
    def _bridged_reach(self) -> Array:
        camera, baseline = self.frame.intrinsics, self.frame.baseline_m if self.frame.depth is None else None
        return bridge_gaps(self.reach, camera.fx / REACH_STEP, baseline or 0.0)

    def sees_through(self, points: Array, margin: float, bridged: bool = False) -> Array:
        """Which world points lie in front of the surface that this view saw behind them.

        `bridged` counts the gaps along outlines too, and leaves no room for noise: enough to clear space up to
        a surface, but not to overrule a measured point.
        """
        local = apply(invert(self.T_world_camera), points)
        reach = self.frame.intrinsics.sample(self._bridged_reach if bridged else self.reach, local, REACH_STEP)
        # The least of a block's depths is short of the truth by about one deviation.
        through = local[:, 2] < reach - margin + (1 if bridged else -2) * self.noise * reach**2
        for region in self.outdated:
            through[through] = ~region.contains(points[through])
        return through


@dataclass(frozen=True, eq=False)
class Plane:
    """A bounded plane. The z axis of `T` is its normal, on the side from which it was seen."""

    T: Array
    size: Array

    @property
    def normal(self) -> Array:
        return self.T[:3, 2]

    @property
    def slab(self) -> Box:
        x, y = self.size / 2
        name = "the support plane" if self.normal[2] > 0.9 else "a plane"
        return Box.between((-x, -y, -SLAB_THICKNESS_M), (x, y, 0), name).moved(self.T)

    def height(self, points: Array) -> Array:
        return points @ self.normal.astype(points.dtype) - float(self.T[:3, 3] @ self.normal)

    def holds(self, points: Array, tolerance: Array | float) -> Array:
        local = np.abs(apply(invert(self.T), points))
        return (local[:, 2] <= tolerance) & (local[:, 0] <= self.size[0] / 2) & (local[:, 1] <= self.size[1] / 2)


@dataclass(frozen=True, eq=False)
class Detection:
    """A library object, where it was recognised. `score` runs from 0 to 1."""

    model: ObjectModel
    T_world_object: Array
    score: float
    placed: bool = False
    """The robot has put it there, and no view has shown it since."""
    serial: int = field(default_factory=count().__next__, repr=False)
    """Copies with a corrected pose keep it, and so are known for the same sighting."""
    pushed_from: Array | None = field(default=None, repr=False)
    """Its pose before a push, until a view has shown where that has left it."""

    @property
    def name(self) -> str:
        return self.model.name

    @cached_property
    def box(self) -> Box:
        return replace(self.model.box.moved(self.T_world_object), name=self.name)

    @property
    def hull(self) -> Array:
        return apply(self.T_world_object, self.model.hull)

    def explains(self, cloud: Cloud, within: float) -> Array:
        """Which points lie on this object."""
        tolerance = within + 2 * cloud.sigma
        near = self.box.contains(cloud.points, tolerance)
        local = apply(invert(self.T_world_object), cloud.points[near])
        on_it = self.model.distance_to_surface(local) <= tolerance[near]
        if (
            self.model.oriented
        ):  # A model made on the spot may have a hole, as where a bowl's floor was taken for the table.
            on_it[~on_it] = self.model.encloses(local[~on_it])
        near[near] = on_it
        return near


@dataclass(frozen=True, eq=False)
class Track:
    """An object that is being followed: where it was at `time`, and for how many frames it has not been seen."""

    target: Detection
    time: float
    velocity: Array = field(default_factory=lambda: np.zeros(3))
    misses: int = 0
    coasted: int = 0


@dataclass(frozen=True, eq=False)
class Hand:
    """In the frame of the object that it holds. `arm` is a capsule: two ends and a radius.

    Rows of `balls` are a centre and a radius. They cover the fingers and the palm, and the first `seen` were seen.
    """

    arm: Array
    balls: Array = field(default_factory=lambda: np.empty((0, 4)))
    seen: int = 0


@dataclass(frozen=True, eq=False)
class Cells:
    """Axis-aligned cubes."""

    centres: Array = field(default_factory=lambda: np.empty((0, 3)))
    sizes: Array = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, chosen: Array) -> "Cells":
        return Cells(self.centres[chosen], self.sizes[chosen])


@dataclass(frozen=True, eq=False)
class Octree:
    """The leaves that are not empty."""

    occupied: Cells = field(default_factory=Cells)
    unseen: Cells = field(default_factory=Cells)


@dataclass(frozen=True, eq=False)
class Load:
    """The object in the gripper."""

    model: ObjectModel
    T_gripper_object: Array
    width: float
    force_n: float = 0.0
    """With which it is gripped."""
    empty_n: float | None = None
    """The downward force on the gripper before it was gripped, against which it is weighed."""
    early_m: float = 0.0
    """How far above its spot it has met something. It may have slid down in the fingers by as much."""
    grasp: Any = field(default=None, repr=False)
    removal: Any = field(default=None, repr=False)
    """The `access.Grasp` with which it was picked and the path of its way out, for a step that is not given them."""


@dataclass(frozen=True, eq=False)
class Displaced:
    """An object that has been taken out of its `home`, and the grasp with which that was done."""

    home: Detection
    now: Detection
    T_object_gripper: Array
    width: float
    opening: float

    @property
    def name(self) -> str:
        return self.home.name


@dataclass(frozen=True, eq=False)
class Workspace:
    """Space in `regions` is unseen until a view clears it. Elsewhere only what has been seen, or is a fixture, counts.

    Nothing outside `bounds` is modelled. One workspace lasts through a run: it also holds what has been moved or tried.
    """

    bounds: Box
    regions: tuple[Box, ...] = ()
    fixtures: tuple[Box, ...] = ()
    views: tuple[View, ...] = ()
    planes: tuple[Plane, ...] = ()
    objects: tuple[Detection, ...] = ()
    octree: Octree = field(default_factory=Octree)
    load: Load | None = None
    removed: tuple[Detection, ...] = ()
    """Objects that were picked up, where the views still show them."""
    locality_m: float = 0.25
    """The radius of the locality sphere: how far from a grasp the gripper may travel in a straight line."""
    pending: tuple[Frame, ...] = ()
    """Frames that the skill KeepFrame of an earlier release has taken, and that are not views yet."""
    doubts: tuple[Box, ...] = ()
    """Regions where something may have changed. The next survey of each overrules all earlier views there."""
    surveyed: Mapping[str, float] = field(default_factory=dict)
    """When each place was last looked over, on the cell's clock."""
    attempts: tuple[Attempt, ...] = ()
    """What has failed, oldest first."""
    picks: int = 0
    """How many objects have been picked."""
    load_note: str = ""
    """Where the last load is, if it was not delivered."""
    T_map_base: Array | None = None
    """Of a mobile cell: where the base stood while all this was seen."""
    cleared: Cells = field(default_factory=Cells)
    """Space that was seen to be free in views that have since been dropped, or before a drive."""
    estimate: Estimate = field(default_factory=Estimate)
    """How the cell differs from its file. The views, objects and fixtures are all corrected by it."""
    displaced: tuple[Displaced, ...] = ()
    """What is still to be put back, in the order in which it was taken out."""
    doors: tuple[Door, ...] = ()
    """And drawers, each as far open as the robot has left it."""
    remembered: tuple[Detection, ...] = ()
    """From earlier tasks. One becomes an object only once a view bears it out."""

    @property
    def current_views(self) -> tuple[View, ...]:
        """Those taken since anything was last moved."""
        return () if self.removed else tuple(view for view in self.views if view.current)

    @property
    def structure(self) -> list[Box]:
        """Fixtures, planes and doors."""
        return [*(plane.slab for plane in self.planes), *self.fixtures, *(b for door in self.doors for b in door.boxes)]

    def off_doors(self, cloud: Cloud) -> Cloud:
        for door in self.doors:
            cloud = cloud[~door.explains(cloud.points, 3 * cloud.sigma)]
        return cloud

    def without(self, target: Detection) -> "Workspace":
        return replace(self, objects=tuple(other for other in self.objects if other.serial != target.serial))

    def without_lesser_planes(self) -> "Workspace":
        return replace(self, planes=tuple(plane for plane in self.planes if plane.size.prod() > _TABLE_M2))

    def object_at(self, position: Array) -> Detection | None:
        """The object whose surface is nearest to a point."""

        def distance(other: Detection) -> float:
            return float(other.model.surface_index.query(apply(invert(other.T_world_object), position))[0])

        return min(self.objects, key=distance, default=None)

    def picked(self, target: Detection, T_world_gripper: Array, width: float) -> "Workspace":
        """In one step, the target stops being an obstacle and becomes the load."""
        load = Load(target.model, invert(T_world_gripper) @ target.T_world_object, width)
        others = tuple(old for old in self.remembered if not target.box.contains(old.box.centre))
        lifted = replace(self.without(target), load=load, remembered=others)
        return replace(lifted, removed=(*self.removed, target), picks=self.picks + 1, load_note="")

    def released(self, T_world_gripper: Array) -> "Workspace":
        if self.load is None:
            return self
        placed = Detection(self.load.model, T_world_gripper @ self.load.T_gripper_object, 1.0, placed=True)
        return replace(self, objects=(*self.objects, placed), load=None)

    def sunk(self, hulls: Array) -> Array:
        """How far each convex hull (..., n, 3) reaches through a plane."""
        deepest = np.zeros(hulls.shape[:-2])
        for plane in self.planes:
            local = apply(invert(plane.T), hulls)
            over = (np.abs(local[..., :2].mean(axis=-2)) <= plane.size / 2 + _TABLE_EDGE_M).all(axis=-1)
            over &= local[..., 2].max(axis=-1) > -_TABLE_EDGE_M
            deepest = np.maximum(deepest, np.where(over, -local[..., 2].min(axis=-1), 0))
        return deepest

    def loose_points(self, tolerance: float) -> Cloud:
        """The points of all the views that no plane or fixture explains."""
        return Cloud.joined([self.off_structure(view, tolerance) for view in self.views])

    def off_structure(self, view: View, tolerance: float) -> Cloud:
        """The view's points within bounds that no fixture or plane explains, and that still hold."""
        if (key := (self.bounds, self.fixtures, self.doors, tolerance)) not in view.memo:
            cloud = self.off_doors(view.cloud)
            for fixture in self.fixtures:
                cloud = cloud[~fixture.contains(cloud.points, np.maximum(tolerance, 3 * cloud.sigma))]
            for region in view.outdated:
                cloud = cloud[~region.contains(cloud.points)]
            for detection in view.gone:
                cloud = cloud[~detection.explains(cloud, tolerance)]
            view.memo[key] = cloud[self.bounds.contains(cloud.points)]
        cloud = view.memo[key]
        for plane in self.planes:
            cloud = cloud[~plane.holds(cloud.points, np.maximum(tolerance, 3 * cloud.sigma))]
        return cloud
