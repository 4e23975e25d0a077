"""The multi-resolution octree of what is neither a plane nor a recognised object, and of what no view has cleared."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull, cKDTree
from scipy.spatial.distance import cdist

from bt_grasp.cell.settings import OctreeSettings, Settings
from bt_grasp.geometry.grid import group_cells
from bt_grasp.geometry.poses import Array, apply
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Cells, Cloud, Octree, Plane, View, Workspace

RARE = 5.5
"""Deviations. A matcher's errors have long tails, and in half a million pixels some patches reach five."""
CELL_SIZES_M = (0.04, 0.02, 0.01, 0.005)
UNSEEN_CELL_M = 0.01
"""Each level halves the one before. The finest are about as large as the clearances; finer ones cost eight times."""
_FACES_DOWN, _UNDER_ROOF_M, _AIR_M = -0.95, 0.13, 0.04
"""Of a roof's normal; how far below it a view from outside leaves space unseen; and the air that shows it empty."""
_SPECK_CELLS = 2
"""Each way. One flaw in the depth may lie across the border of two cells."""
_SAMPLE = 4000
"""Of a region's unseen cells. A view that clears none of so many clears a few at the most."""


def build_octree(workspace: Workspace, settings: Settings, focus: Array | None = None) -> Octree:
    """Cells are finest near `focus`: the point where the robot will work, or points (n, 3) along its path."""
    memo = workspace.views[-1].memo if workspace.views else {}
    # Only the sizes of the cells depend on the focus.
    contents = workspace.regions, workspace.fixtures, workspace.planes, workspace.objects, workspace.removed
    key = (
        contents,
        workspace.bounds,
        workspace.doors,
        workspace.views[:-1],
        workspace.cleared,
        bool(workspace.load),
        settings.octree,
        settings.planes,
    )
    if memo.get("octree", (None,))[0] != key:
        memo["octree"] = key, obstacle_points(workspace, settings), _unseen(workspace, settings.octree)
        for view in workspace.views[:-1]:
            view.memo.pop("octree", None)
    _, points, unseen = memo["octree"]
    hand = (
        Box(workspace.views[-1].T_world_camera, np.full(3, 2 * settings.scan.hand_radius_m))
        if workspace.views
        else None
    )
    return Octree(_occupied(points, focus, hand, settings.octree), unseen)


def obstacle_points(workspace: Workspace, settings: Settings) -> Cloud:
    """The points that nothing known explains, less those that a later view has seen through.

    Only later views count: an earlier one also sees through whatever has been put there since.
    """
    clouds, limits = [], settings.octree
    for index, view in enumerate(workspace.views):
        cloud = workspace.off_structure(view, settings.planes.tolerance_m)
        for detection in workspace.objects + workspace.removed:
            cloud = cloud[~detection.explains(cloud, settings.octree.explained_m)]
        for later in workspace.views[index + 1 :]:
            cloud = cloud[~later.sees_through(cloud.points, limits.seen_through_m)]
        shown = replace(workspace, removed=workspace.removed + view.gone)
        cloud = cloud[~_smeared(cloud, shown, workspace.views[:index], limits)]
        cloud = without_specks(cloud, shown, limits.least_area_m2, limits)
        clouds.append(cloud[~_ripples(cloud, workspace, settings)])
    return Cloud.joined(clouds)


def _ripples(cloud: Cloud, workspace: Workspace, settings: Settings) -> Array:
    """Small patches that stand out from a known surface by no more than its noise does somewhere, in so many pixels."""
    clear = np.ones(len(cloud), bool)
    for box in workspace.structure:
        clear &= ~box.contains(cloud.points, np.maximum(RARE * cloud.sigma, settings.planes.tolerance_m))
    island, limits = islands(cloud.points, CELL_SIZES_M[-1]), settings.octree
    faint = np.bincount(island, cloud.area * clear) < limits.least_area_m2
    return (faint & (np.bincount(island, cloud.area) < limits.smear_area_m2))[island]


def _smeared(cloud: Cloud, workspace: Workspace, earlier: Sequence[View], limits: OctreeSettings) -> Array:
    """Small patches beside a recognised object, where an earlier view saw nothing. Anything put there is larger."""
    doubtful = np.zeros(len(cloud), bool)
    for detection in workspace.objects + workspace.removed:
        doubtful |= detection.box.contains(cloud.points, limits.smear_m)
    near = cloud.points[doubtful]
    doubtful[doubtful] = np.any(
        [np.zeros(len(near)), *(v.sees_through(near, limits.seen_through_m) for v in earlier)], axis=0
    )
    island = islands(cloud.points[doubtful], CELL_SIZES_M[-1])
    doubtful[doubtful] = (np.bincount(island, cloud.area[doubtful]) < limits.smear_area_m2)[island]
    return doubtful


def without_specks(
    cloud: Cloud, workspace: Workspace, least_area: float, limits: OctreeSettings | None = None
) -> Cloud:
    """Stereo smears a few points off every outline. Once the object is explained, they are left as tiny islands."""
    limits = limits or OctreeSettings()
    island = islands(cloud.points, CELL_SIZES_M[-1])
    fringe = np.zeros(len(cloud), bool)
    for detection in workspace.objects + workspace.removed:
        fringe |= detection.explains(cloud, limits.fringe_m)
    # An island that lies mostly along a recognised object is more of that fringe, even if it is somewhat larger.
    areas = np.bincount(island, cloud.area)
    apart = np.bincount(island, cloud.area * ~fringe) > np.minimum(areas / 2, least_area)
    return cloud[(areas >= np.where(apart, 1, 8) * least_area)[island]]


def islands(points: Array, cell: float) -> Array:
    """A label per point, the same for points whose grid cells touch."""
    if not len(points):
        return np.empty(0, np.intp)
    cells, inverse = group_cells(np.floor(points / cell).astype(np.int64))
    pairs = cKDTree(cells).query_pairs(1.8, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(cells),) * 2)
    return connected_components(graph, directed=False)[1][inverse]


def _occupied(cloud: Cloud, focus: Array | None, hand: Box | None, settings: OctreeSettings) -> Cells:
    """Split each cell until it is as small as its distance from the focus asks, or evenly filled and nearly so.

    Round the `hand` all are finest, since coarse ones would reach into the pose from which the next path must start.
    """
    finest = CELL_SIZES_M[-1]
    centres, sizes = [], []
    for size in CELL_SIZES_M:
        cells, inverse = group_cells(np.floor(cloud.points / size).astype(np.int64))
        middles = (cells + 0.5) * size
        distance = (
            2 * settings.fine_within_m if focus is None else cdist(middles, np.atleast_2d(focus)).min(axis=1) - size
        )
        wanted = finest * np.maximum(1, 2 * distance / settings.fine_within_m)
        wanted = np.where(hand.contains(middles, size), finest, wanted) if hand else wanted
        area = np.bincount(inverse, cloud.area, len(cells))
        offsets = (cloud.points - middles[inverse]) / size
        mean = (
            np.column_stack([np.bincount(inverse, cloud.area * axis, len(cells)) for axis in offsets.T]) / area[:, None]
        )
        variance = np.column_stack([np.bincount(inverse, cloud.area * axis**2, len(cells)) for axis in offsets.T])
        # Points that fill a cube evenly have their mean at its centre and a variance of 1/12 along each axis.
        uniform = (np.abs(mean).max(axis=1) < 0.1) & ((variance / area[:, None] - mean**2).min(axis=1) > 0.06)
        leaf = (size <= wanted + 1e-9) | ((area >= size**2) & uniform & (size <= 2 * wanted + 1e-9))
        centres.append(middles[leaf])
        sizes.append(np.full(leaf.sum(), size))
        cloud = cloud[~leaf[inverse]]
    return Cells(np.concatenate(centres), np.concatenate(sizes))


def cleared_with(views: Sequence[View], workspace: Workspace) -> Cells:
    """The workspace's `cleared`, and what views that it no longer holds saw to be free, but its own views do not."""
    points = _uncleared(workspace)
    seen = np.any([view.sees_through(points, UNSEEN_CELL_M / 2, bridged=True) for view in views], axis=0)
    points = np.vstack([workspace.cleared.centres, points[seen]])
    return Cells(points, np.full(len(points), UNSEEN_CELL_M))


def known_free(workspace: Workspace, margin: float, settings: Settings) -> Cells:
    """The cells of the regions that are further than `margin` metres from all that is unseen or stands there."""
    surfaces = (apply(other.T_world_object, other.model.surface[0]) for other in workspace.objects)
    taken = np.vstack([_unseen_points(workspace, settings.octree), workspace.octree.occupied.centres, *surfaces])
    points = _grid(workspace)
    points = points[np.isinf(cKDTree(taken).query(points, distance_upper_bound=margin)[0])]
    return Cells(points, np.full(len(points), UNSEEN_CELL_M))


def _grid(workspace: Workspace) -> Array:
    grids = [np.empty((0, 3), np.int64)]
    for region in workspace.regions:
        low, high = (
            np.round(side / UNSEEN_CELL_M).astype(int) for side in (region.corners.min(0), region.corners.max(0))
        )
        grids.append(np.mgrid[low[0] : high[0], low[1] : high[1], low[2] : high[2]].reshape(3, -1).T)
    return ((np.concatenate(grids) + 0.5) * UNSEEN_CELL_M).astype(np.float32)


def _uncleared(workspace: Workspace) -> Array:
    parts = [np.empty((0, 3), np.float32)]
    for region in workspace.regions:
        points = _grid(replace(workspace, regions=(region,)))
        for view in reversed(workspace.views):
            # Most views of one place show nothing of another, which a sample tells at a fraction of the cost.
            if view.sees_through(points[:: len(points) // _SAMPLE + 1], UNSEEN_CELL_M / 2, bridged=True).any():
                points = points[~view.sees_through(points, UNSEEN_CELL_M / 2, bridged=True)]
        parts.append(points)
    points = np.concatenate(parts)
    if len(workspace.cleared):
        # After a drive they are off the grid, by up to half a cell's diagonal.
        nearest = cKDTree(workspace.cleared.centres).query(points, distance_upper_bound=0.87 * UNSEEN_CELL_M)[0]
        points = points[np.isinf(nearest)]
    return points


def _unseen(workspace: Workspace, limits: OctreeSettings) -> Cells:
    points = _unseen_points(workspace, limits)
    return _merged(group_cells(np.floor(points / UNSEEN_CELL_M).astype(np.int64))[0], UNSEEN_CELL_M)


def _unseen_points(workspace: Workspace, limits: OctreeSettings) -> Array:
    points = _uncleared(workspace)
    for roof in (roofs := [plane for plane in workspace.planes if plane.normal[2] < _FACES_DOWN]):
        points = points[~_over_air(points, roof)]
    for box in workspace.structure:
        points = points[~box.contains(points, limits.skin_m)]
    # Where an object stood is free once it has gone, unless that has been doubted since.
    solids = {detection: view.outdated for view in workspace.views for detection in view.gone}
    solids |= dict.fromkeys(workspace.removed, ())
    # A model made on the spot may have been of two things, of which one was left behind.
    solids = {old: outdated for old, outdated in solids.items() if workspace.load or not old.model.oriented}
    for detection, outdated in (solids | dict.fromkeys(workspace.objects, ())).items():
        near = detection.box.contains(points, limits.skin_m)
        for region in outdated:
            near[near] = ~region.contains(points[near])
        faces = ConvexHull(detection.hull, qhull_options="QJ").equations
        near[near] = (points[near] @ faces[:, :3].T + faces[:, 3]).max(axis=1) < limits.skin_m
        points = points[~near]
    for roof in roofs:
        under = roof.holds(points, np.inf) & (roof.height(points) > 0)
        under[under] = _slivers(points[under], limits.least_hidden_m)
        points = points[~under]
    return points[~_specks(points)]


def _slivers(unseen: Array, least_m: float) -> Array:
    """Which cells are no part of a pocket that something could stand in.

    A cupboard is seen from its front only, so each thing in it keeps a thin shadow just where a finger would go.
    """
    if not len(unseen):
        return np.zeros(0, bool)
    (grid, cells), side = _as_grid(unseen), max(round(least_m / UNSEEN_CELL_M), 1)
    return np.asarray(~ndimage.binary_opening(grid, np.ones((side, side, max(side - 1, 1)), bool))[*cells.T])


def _specks(unseen: Array) -> Array:
    """Which cells are in tiny clumps by themselves, as a flaw in the depth leaves them.

    What gives no depth leaves a whole shadow, and what gives depth is an obstacle by its points.
    """
    if not len(unseen):
        return np.zeros(0, bool)
    grid, cells = _as_grid(unseen)
    clumps = ndimage.label(grid, np.ones((3, 3, 3)))[0]
    sides = np.array([max(side.stop - side.start for side in clump) for clump in ndimage.find_objects(clumps)])
    return np.asarray(sides[clumps[*cells.T] - 1] <= _SPECK_CELLS)


def _as_grid(points: Array) -> tuple[Array, Array]:
    """And each point's index in it."""
    cells = np.floor(points / UNSEEN_CELL_M).astype(np.int64)
    cells -= cells.min(axis=0)
    grid = np.zeros(cells.max(axis=0) + 1, bool)
    grid[*cells.T] = True
    return grid, cells


def _over_air(uncleared: Array, roof: Plane) -> Array:
    """Which cells close under a roof have only cleared space beneath them. Nothing stands there.

    A plain roof is seen at a grazing angle and gives no depth, so no view clears the space before it.
    """
    under = np.flatnonzero(roof.holds(uncleared, _UNDER_ROOF_M + _AIR_M) & (roof.height(uncleared) > 0))
    depths, floating = roof.height(uncleared[under]), np.zeros(len(uncleared), bool)
    if len(under):
        column = group_cells(np.floor(uncleared[under] / UNSEEN_CELL_M).astype(np.int64) * (1, 1, 0))[1]
        floating[under] = np.bincount(column, depths > _UNDER_ROOF_M)[column] == 0
    return floating


def _merged(cells: Array, size: float) -> Cells:
    """Replace every eight cells that make up a larger one by that one, three levels up."""
    centres, sizes = [], []
    for level in range(4):
        parents, inverse = group_cells(cells // 2)
        whole = (np.bincount(inverse, minlength=len(parents)) == 8) & (level < 3)
        centres.append((cells[~whole[inverse]] + 0.5) * size)
        sizes.append(np.full(len(centres[-1]), size))
        cells, size = parents[whole], 2 * size
    return Cells(np.concatenate(centres), np.concatenate(sizes))
