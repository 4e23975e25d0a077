"""How far rays got in the gaps that every depth image has along its outlines."""

import numpy as np

from bt_grasp.geometry.poses import Array

NARROWEST_M = 0.009
"""A pencil's width. Nothing narrower is modelled, so a gap up to this wide hides nothing that would count."""


def bridge_gaps(depth: Array, focal_px: float, baseline_m: float) -> Array:
    """Fill narrow gaps, and a stereo pair's shadows, with the depth of their nearer side. Other gaps stay NaN.

    A shadow lies left of a near thing and is as wide as the step in disparity. What is in it is hidden from the right
    camera by that thing, and so lies behind it.
    """
    return np.fmin(_along_rows(depth, focal_px, baseline_m), _along_rows(depth.T, focal_px, 0.0).T)


def _along_rows(depth: Array, focal_px: float, baseline_m: float) -> Array:
    known, columns = np.isfinite(depth), np.arange(depth.shape[1])
    before = np.maximum.accumulate(np.where(known, columns, 0), axis=1)
    after = np.minimum.accumulate(np.where(known, columns, columns[-1])[:, ::-1], axis=1)[:, ::-1]
    left, right = (np.take_along_axis(depth, side, axis=1) for side in (before, after))
    nearer = np.minimum(left, right)
    widest = focal_px * (NARROWEST_M / nearer + baseline_m * np.maximum(1 / right - 1 / left, 0))
    return np.where(after - before - 1 <= widest, nearer, depth)
