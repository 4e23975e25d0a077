"""Extended Gaussian images: histograms of a region's normals, in a table of views that is drawn from any mesh.

Each view is rendered and cut into regions as a needle map would be, so the table holds what hides what.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import Array, axes_along, invert, pose, sphere_directions, unit
from bt_grasp.gl.render import render
from bt_grasp.objects.model import ObjectModel, kept_with_model
from bt_grasp.perception.recognition.regions import region_euler, smooth_regions

VIEWS, ROLLS, TILTS, PROBES = 300, 24, 7, 120
"""Views 12 degrees apart and bins of 15 by 8, which the fit that follows makes up for; and the probes of a view."""
STEEPEST = np.radians(56)
"""Beyond this, one of the lights no longer reaches a surface."""
_SIDE_PX = 72
"""Of a rendered view. A histogram needs few pixels, and there are hundreds of views."""
_REGIONS_PER_VIEW, _LEAST_SHARE = 3, 0.12
"""Only a view's large regions are stored, since only large ones are chosen in a heap."""
_CENTRE_TOLERANCE, _ELONGATED, _AXIS_TOLERANCE = 0.22, 0.35, np.radians(35)
"""These only prune the table before images are compared, so they are loose: a region may be partly hidden."""


@dataclass(frozen=True, eq=False)
class Prototypes:
    """One row for each region in each view, in the frame of a camera that looks at the object along its z."""

    rotations: Array
    """`R_camera_object`."""
    images: Array
    areas: Array
    centres: Array
    """Of the region, from the object's origin."""
    points: Array
    normals: Array
    """With `points`: probes (rows, PROBES, 3) on all that the view shows, in the object's frame."""
    euler: int
    """Of the largest region that any view has."""


def gaussian_image(normals: Array) -> Array:
    """(TILTS, ROLLS), with a sum of 1. A slanted pixel stands for more surface."""
    tilt, azimuth = np.arccos(np.clip(-normals[:, 2], -1, 1)), np.arctan2(normals[:, 1], normals[:, 0])
    weights = 1 / np.maximum(-normals[:, 2], 0.5)
    image = np.histogram2d(tilt, azimuth, (TILTS, ROLLS), ((0, STEEPEST), (-np.pi, np.pi)), weights=weights)[0]
    image[0] = image[0].mean()  # At the pole, the azimuth is noise.
    image = gaussian_filter(image, 0.8, mode=("nearest", "wrap"))
    return image / max(image.sum(), 1e-9)


@kept_with_model
def prototypes(model: ObjectModel) -> Prototypes:
    distance, rows = 12 * model.radius, []
    camera = Intrinsics.centred(_SIDE_PX, _SIDE_PX, _SIDE_PX * distance / (2 * model.radius))
    largest = 0, 1
    for direction in sphere_directions(VIEWS):
        T = invert(pose(model.box.centre + distance * direction, axes_along(-direction)))
        points = camera.point_map(render([(model.mesh, T)], camera)[1])
        normals = unit(np.cross(np.gradient(points, axis=0), np.gradient(points, axis=1)))
        if not len(seen := np.argwhere(normals[..., 2] < -0.3)):
            continue
        probes = tuple(seen[np.linspace(0, len(seen) - 1, PROBES).astype(int)].T)
        probed = (points[probes] - T[:3, 3]) @ T[:3, :3], normals[probes] @ T[:3, :3]
        labels, counts = smooth_regions(np.where(normals[..., 2:] < -np.cos(STEEPEST), normals, np.nan))
        for label in 1 + np.argsort(-counts[1:])[:_REGIONS_PER_VIEW]:
            if counts[label] > _LEAST_SHARE * len(seen):
                own, area = labels == label, counts[label] * (distance / camera.fx) ** 2
                rows.append(
                    (T[:3, :3], gaussian_image(normals[own]), area, points[own].mean(axis=0) - T[:3, 3], *probed)
                )
                if counts[label] > largest[0]:
                    largest = counts[label], region_euler(np.argwhere(own), 4)
    none = [np.empty((0, TILTS, ROLLS))] * 6
    rotations, images, areas, centres, points, normals = map(np.array, zip(*rows, strict=True)) if rows else none
    return Prototypes(rotations, images, areas, centres, points, normals, largest[1])


def match_images(image: Array, area: float, table: Prototypes, most: int) -> tuple[Array, Array]:
    """The rows and rolls, in radians about the line of sight, whose images are most like this one; best first.

    The centre of mass rules out most views, and the axis of least inertia most rolls. A region may be partly hidden,
    but cannot be much larger than its prototype.
    """
    (height, side, axis), (heights, sides, axes) = _moments(image), _moments(table.images)
    near = np.hypot(3 * (heights - height), np.abs(sides) - np.abs(side)) < _CENTRE_TOLERANCE
    rows = np.flatnonzero(near & (area < 1.8 * table.areas) & (area > 0.25 * table.areas))
    angles = 2 * np.pi * np.arange(ROLLS) / ROLLS
    turned = np.stack([np.roll(np.sqrt(image), -roll, axis=1).ravel() for roll in range(ROLLS)])
    likeness = np.sqrt(table.images[rows]).reshape(len(rows), TILTS * ROLLS) @ turned.T
    off_axis = np.abs(np.angle(axes[rows, None] * np.exp(2j * angles) * np.conj(axis))) / 2
    likeness[(np.minimum(np.abs(axes[rows]), np.abs(axis))[:, None] > _ELONGATED) & (off_axis > _AXIS_TOLERANCE)] = 0
    best = np.argsort(-likeness, axis=None, kind="stable")[: min(most, np.count_nonzero(likeness))]
    return rows[best // ROLLS], angles[best % ROLLS]


def _moments(images: Array) -> tuple[Array, Array, Array]:
    """The centre of mass: its height, and its offset as a complex number. And the inertia's axis, angle doubled."""
    tilt = (np.arange(TILTS)[:, None] + 0.5) * STEEPEST / TILTS
    flat = np.sin(tilt) * np.exp(1j * ((np.arange(ROLLS) + 0.5) * 2 * np.pi / ROLLS - np.pi))
    height, side, axis, spread = (
        (images * w).sum(axis=(-2, -1)) for w in (np.cos(tilt), flat, flat**2, np.abs(flat) ** 2)
    )
    return height, side, axis / spread
