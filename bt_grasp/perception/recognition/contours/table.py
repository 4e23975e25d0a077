"""An object's contour from every side, worked out from its mesh.

Each view is rendered, so what the object hides of itself is left out. Outlines, steps in depth and creases all count.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from bt_grasp.files import cache_folder, write_file
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import Array, apply, axes_along, invert, pose, sphere_directions, unit
from bt_grasp.gl.render import render
from bt_grasp.objects.handles import Turned, turned_body
from bt_grasp.objects.model import ObjectModel, kept_with_model

VIEWS, POINTS = 500, 160
"""Views 9 degrees apart, between which a contour changes little; and points, with which the cost of a fit grows."""
_DISTANCE_M, _SIDE_PX = 0.65, 176
"""A usual distance, on which the contour depends only weakly; and a size that gives more edge pixels than POINTS."""
_STEP_M = 0.006
"""Of the rendered depth. A smaller step, such as an embossing, shows no reliable edge in an image."""
_CREASE = np.cos(np.radians(55))
"""A gentler bend shades too evenly to give an edge."""
_DIRECTIONS = sphere_directions(VIEWS)
_LEAST_SEEN = 0.15
"""A smaller share of a contour would fit any clutter."""


@dataclass(frozen=True, eq=False)
class ContourTable:
    """`edges` (views, points, 6) are points and directions on the object; those on a `handle` are marked."""

    edges: Array
    handle: Array
    centre: Array
    radius: float
    turned: Turned | None
    tint: Array
    """Weights of red, green and blue under which the object is at its brightest: a red mug is dark in grey."""
    hidden: Callable[[Array], Array] | None = None
    """Which points in the camera's frame are known to be out of sight."""

    def seen_from(self, T_camera_object: Array, handle: bool | None = None) -> Array:
        """The whole contour; or with `handle`, only that or only the rest."""
        view = int((_DIRECTIONS @ (-T_camera_object[:3, 3] @ T_camera_object[:3, :3] - self.centre)).argmax())
        edges = self.edges[view] if handle is None else self.edges[view, self.handle[view] == handle]
        if self.hidden is None:
            return edges
        seen = ~self.hidden(apply(T_camera_object, edges[:, :3]))
        return edges[seen] if handle or seen.mean() > _LEAST_SEEN else edges


@kept_with_model
def contour_table(model: ObjectModel) -> ContourTable:
    """Drawing takes a few seconds, so the edges are cached."""
    turned = turned_body(model.mesh)
    centre = model.box.centre if turned is None else np.array([*turned.axis, model.box.centre[2]])
    path = cache_folder() / "contours-1" / f"{model.mesh.fingerprint}.npy"
    if not path.exists():
        reach = float(np.linalg.norm(model.hull - centre, axis=1).max())
        np.save(buffer := io.BytesIO(), [_edges(model, centre, reach, direction) for direction in _DIRECTIONS])
        write_file(path, buffer.getvalue())
    edges = np.load(path)
    handle = np.zeros(edges.shape[:2], bool) if turned is None else turned.on_handle(edges[..., :3])
    tint = (model.mesh.sample_colours(0.005).mean(axis=0) + 1) ** 2
    return ContourTable(edges, handle, centre, model.radius, turned, tint / tint.sum())


def _edges(model: ObjectModel, centre: Array, reach: float, direction: Array) -> Array:
    distance = max(_DISTANCE_M, 3 * reach)
    camera = Intrinsics.centred(_SIDE_PX, _SIDE_PX, 0.46 * _SIDE_PX * distance / reach)
    T = pose(centre + distance * direction, axes_along(-direction))
    depth = render([(model.mesh, invert(T))], camera)[1]
    points, cross = camera.point_map(depth), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
    depth = np.nan_to_num(depth, nan=distance + 2 * reach)
    normals = np.nan_to_num(unit(np.cross(np.gradient(points, axis=0), np.gradient(points, axis=1)))).astype(np.float32)
    # A surface seen at a slant falls away evenly; at a step, the nearer pixel bends the profile.
    step = cv2.Laplacian(depth, -1) > _STEP_M
    bend = np.zeros(depth.shape, np.float32)
    for axis in (0, 1):
        bend = np.maximum(bend, 1 - np.einsum("ijk,ijk->ij", np.roll(normals, 2, axis), np.roll(normals, -2, axis)))
    inside = np.isfinite(points[..., 2])
    crease = (bend > 1 - _CREASE) & inside & ~cv2.dilate(step.view(np.uint8), cross, iterations=3).view(bool)
    rows, columns = np.nonzero(step & inside | crease & (np.add(*np.indices(depth.shape)) % 3 == 0))
    if not len(rows):
        return np.tile([*centre, *T[:3, 0]], (POINTS, 1))
    chosen = np.linspace(0, len(rows) - 1, POINTS).astype(int)
    rows, columns = rows[chosen], columns[chosen]
    marks = cv2.GaussianBlur((step | crease).astype(np.float32), (0, 0), 1.0)
    gx, gy = np.gradient(marks)[::-1]
    xx, xy, yy = (cv2.GaussianBlur(product, (0, 0), 1.5)[rows, columns] for product in (gx * gx, gx * gy, gy * gy))
    angle = np.arctan2(2 * xy, xx - yy) / 2
    outwards = unit(np.column_stack([g[rows, columns] for g in np.gradient(cv2.blur(depth, (3, 3)))[::-1]]))
    pixels = np.column_stack([columns, rows]) + 0.45 * outwards * step[rows, columns, None]
    along = np.column_stack([-np.sin(angle), np.cos(angle), np.zeros(POINTS)])
    return np.hstack([apply(T, camera.back_project(pixels, depth[rows, columns])), along @ T[:3, :3].T])
