"""A picture of a reachability map, from above and from the side, with a path through it."""

from collections.abc import Sequence

import cv2
import numpy as np

from bt_grasp.geometry.poses import Array
from bt_grasp.planning.reachability import ReachMap

_SIDE_PX = 640
"""Of each cut: about 13 pixels for a cell of the map."""


def draw_reach(reach: ReachMap, through: Array, curve: Array | None = None, things: Sequence[Array] = ()) -> Array:
    """RGB: two slices `through` a point, coloured by how many directions each cell has. `things` are point clouds."""
    counts, scale = np.bitwise_count(reach.bits).sum(axis=3), _SIDE_PX // max(reach.bits.shape[:3])
    index, panels = np.clip((through - reach.origin) / reach.cell, 0, np.array(counts.shape) - 1).astype(int), []
    for up, title, cut in ((1, "from above", counts[:, :, index[2]]), (2, "from the side", counts[:, index[1]])):
        image = np.full((_SIDE_PX, _SIDE_PX, 3), 255, np.uint8)
        colours = cv2.applyColorMap((255 * np.sqrt(cut.T / counts.max())).astype(np.uint8), cv2.COLORMAP_VIRIDIS)[
            ..., ::-1
        ]
        colours = np.where(cut.T[..., None] > 0, colours // 2 + 110, 255).repeat(scale, 0).repeat(scale, 1)
        image[: len(colours), : colours.shape[1]] = colours

        def pixels(points: Array, up: int = up) -> Array:
            return ((points - reach.origin)[..., [0, up]] / reach.cell * scale).astype(np.int32)

        for point in (pixel for thing in things for pixel in pixels(thing).tolist()):
            cv2.circle(image, point, 1, (230, 120, 0), -1)
        cv2.drawMarker(image, pixels(np.zeros(3)).tolist(), (0, 0, 0), cv2.MARKER_SQUARE, 12, 2)
        if curve is not None:
            for row in curve:
                cv2.line(
                    image,
                    *pixels(np.array([row[:3], row[:3] - 2 * reach.cell * row[3:]])).tolist(),
                    (210, 30, 30),
                    1,
                    cv2.LINE_AA,
                )
            cv2.polylines(image, [pixels(curve[:, :3])], False, (0, 0, 0), 2, cv2.LINE_AA)
        panels.append(image := image[::-1].copy())
        cv2.putText(image, title, (10, 24), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (0, 0, 0), 1, cv2.LINE_AA)
    return np.hstack(panels)
