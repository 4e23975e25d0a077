"""What the robot knows of one object. Everything is in the mesh file's own coordinates."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np

from bt_grasp.geometry.features import Features
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.solids import Box

SURFACE_SPACING_M = 0.002
"""Between a model's points: below the tolerances that they are compared at. Finer ones slow every search."""
NEAR_M = 0.024
"""How far the grid of distances reaches beyond the object: more than the tolerances that it is asked about."""


@dataclass(frozen=True, eq=False)
class ContactCurve:
    """Places for the gripper frame that share one closing axis, best first.

    At each: the `width` of the object between the pads, the `opening` to approach with, and a `quality` from 0 to 1.
    """

    closing: Array
    points: Array
    widths: Array
    openings: Array
    qualities: Array


@dataclass(frozen=True, eq=False)
class AccessDirection:
    """`vector` is the way that the gripper travels towards the object. A higher `priority` is tried first."""

    name: str
    vector: Array
    priority: float
    curves: tuple[ContactCurve, ...]


@dataclass(frozen=True, eq=False)
class OrientedPoints:
    """A surface as points one `voxel` apart. Those not `measured` close its hidden sides; `volume` fills it."""

    points: Array
    normals: Array
    measured: Array
    volume: Array
    voxel: float


@dataclass(frozen=True, eq=False)
class ObjectModel:
    name: str
    mesh: Mesh
    parts: tuple[Array, ...]
    """The vertices of each convex part."""
    box: Box
    """The smallest box around the object."""
    features: Features
    mass_kg: float | None = None
    oriented: OrientedPoints | None = None
    """Only a model that was made on the spot has these. Its grasps are planned on them."""
    derived: dict[Any, Any] = field(default_factory=dict, repr=False)

    @property
    def radius(self) -> float:
        return float(np.linalg.norm(self.box.size)) / 2

    @cached_property
    def surface(self) -> tuple[Array, Array]:
        """Points and normals."""
        return self.mesh.sample(SURFACE_SPACING_M)

    @cached_property
    def surface_index(self) -> Any:
        """A k-d tree of the surface points."""
        from scipy.spatial import cKDTree

        return cKDTree(self.surface[0])

    def distance_to_surface(self, points: Array) -> Array:
        """To within a couple of millimetres, and up to NEAR_M. A grid is far quicker than the tree."""
        origin, distances = self._distance_grid
        cells = np.clip((points - origin) / self._grid_step, 0, np.array(distances.shape) - 1).astype(np.intp)
        return distances[cells[:, 0], cells[:, 1], cells[:, 2]]

    def encloses(self, points: Array) -> Array:
        """Which points lie within the convex hull."""
        return (points @ self._hull_planes[:, :3].T + self._hull_planes[:, 3] < 0).all(axis=1)

    @cached_property
    def _hull_planes(self) -> Array:
        from scipy.spatial import ConvexHull

        return ConvexHull(self.hull, qhull_options="QJ").equations.astype(np.float32)

    @property
    def _grid_step(self) -> float:
        return max(0.0025, self.radius / 70)

    @cached_property
    def _distance_grid(self) -> tuple[Array, Array]:
        import cv2

        points = self.surface[0]
        origin = points.min(axis=0) - NEAR_M
        empty = np.ones(((np.ptp(points, axis=0) + 2 * NEAR_M) / self._grid_step).astype(int) + 1, np.uint8)
        empty[tuple(((points - origin) / self._grid_step).astype(int).T)] = 0
        # Within each slice, and then across those that are near: several times as quick as SciPy's whole transform.
        flat = np.array([cv2.distanceTransform(part, cv2.DIST_L2, cv2.DIST_MASK_PRECISE) for part in empty])
        flat = np.minimum(flat, sum(empty.shape)) ** 2
        squares = flat.copy()
        for apart in range(1, int(NEAR_M / self._grid_step) + 2):
            np.minimum(squares[apart:], flat[:-apart] + apart**2, out=squares[apart:])
            np.minimum(squares[:-apart], flat[apart:] + apart**2, out=squares[:-apart])
        return origin.astype(np.float32), np.sqrt(squares) * np.float32(self._grid_step)

    @cached_property
    def hull(self) -> Array:
        """The vertices of the convex hull."""
        from bt_grasp.geometry.convex import outline

        return outline(self.mesh.vertices)


F = TypeVar("F", bound=Callable[..., Any])


def kept_with_model(function: F) -> F:
    """Remember a function of a model for as long as the model lives, and no longer."""

    @wraps(function)
    def remembered(model: ObjectModel, *arguments: Any, **named: Any) -> Any:
        if (key := (function, *arguments, *named.items())) not in model.derived:
            model.derived[key] = function(model, *arguments, **named)
        return model.derived[key]

    return cast(F, remembered)
