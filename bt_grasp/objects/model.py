"""What the robot knows of one object. Everything is in the mesh file's own coordinates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bt_grasp.geometry.features import Features
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array
from bt_grasp.geometry.solids import Box

SURFACE_SPACING_M = 0.002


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
class ObjectModel:
    name: str
    mesh: Mesh
    parts: tuple[Array, ...]
    """The vertices of each convex part."""
    box: Box
    """The smallest box around the object."""
    features: Features
    mass_kg: float | None = None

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

    @cached_property
    def hull(self) -> Array:
        """The vertices of the convex hull."""
        from bt_grasp.geometry.convex import outline

        return outline(self.mesh.vertices)
