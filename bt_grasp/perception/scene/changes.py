"""Keeping a workspace true while things move: what old views no longer show, and what needs another look."""

from collections.abc import Iterable
from dataclasses import replace

import cv2
import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.places import Survey, Viewpoint
from bt_grasp.perception.scene.octree import UNSEEN_CELL_M, cleared_with
from bt_grasp.perception.workspace import Detection, View, Workspace

GLIMPSED = "a new obstacle"
"""The name of the fixtures that stand for what was seen during a carry."""
_WALL = 0.9
"""The level part of a wall's normal."""


def with_view(workspace: Workspace, view: View, settings: Settings, viewpoint: Viewpoint | None = None) -> Workspace:
    """Add a registered view. A survey also settles the doubts about its place."""
    if isinstance(viewpoint, Survey):
        workspace = _surveyed(workspace, viewpoint)
    views = [*workspace.views, view]
    while len(views) > settings.memory.most_views:
        dropped = views.pop(_least_needed(views))
        workspace = replace(workspace, cleared=cleared_with([dropped], replace(workspace, views=tuple(views))))
    return replace(workspace, views=tuple(views))


def after_moves(workspace: Workspace) -> Workspace:
    """Take what the robot has picked or placed out of the views so far, so that later ones can show it afresh."""
    if not workspace.removed:
        return workspace
    moved = [
        other.box for other in (*workspace.removed, *workspace.objects) if other.placed or other in workspace.removed
    ]
    views = (replace(blanked(view, moved), gone=(*view.gone, *workspace.removed)) for view in workspace.views)
    after = replace(workspace, views=tuple(views), removed=())
    if not workspace.views or not any(np.hypot(*plane.normal[:2]) > _WALL for plane in workspace.planes):
        return after
    # Between walls, no other view may ever see behind what has been put there.
    cleared = cleared_with(workspace.views, after)
    for box in moved:
        cleared = cleared[~box.contains(cleared.centres)]
    return replace(after, cleared=cleared)


def after_push(workspace: Workspace, outcome: Iterable[Detection], settings: Settings) -> Workspace:
    """Things are guessed to be where `outcome` has them. Around them, and where they were, no earlier view counts."""
    guesses = {thing.serial: thing for thing in outcome}
    pushed = [old for old in workspace.objects if old.serial in guesses]
    regions = [thing.box.grown(settings.octree.fringe_m) for thing in (*pushed, *guesses.values())]
    # What they come close to may be moved too, though it was not meant to be.
    ends = [apply(new.T_world_object, new.model.surface[0][::20]) for new in guesses.values()]
    near = [old for old in workspace.objects if any(old.box.contains(e, settings.octree.fringe_m).any() for e in ends)]
    objects = (
        replace(guesses.get(old.serial, old), placed=True, pushed_from=old.T_world_object)
        if old in pushed or old in near
        else old
        for old in workspace.objects
    )
    workspace = after_moves(replace(workspace, objects=tuple(objects), removed=(*workspace.removed, *pushed)))
    cleared = workspace.cleared
    for region in regions:
        cleared = cleared[~region.contains(cleared.centres)]
    views = (replace(view, outdated=(*view.outdated, *regions)) for view in workspace.views)
    return replace(workspace, views=tuple(views), cleared=cleared)


def doubting(workspace: Workspace, target: Detection, positions: Array, settings: Settings) -> Workspace:
    """Note that an object may now lie anywhere on its support under or near these positions (n, 3)."""
    reach, floor = settings.memory.rolls_m + target.model.radius, target.hull[:, 2].min()
    low, high = positions[:, :2].min(axis=0) - reach, positions[:, :2].max(axis=0) + reach
    region = Box.between((*low, floor), (*high, floor + 2 * target.model.radius), f"where the {target.name} may be")
    return replace(workspace, doubts=(*workspace.doubts, region))


def with_glimpsed(workspace: Workspace, obstacles: Iterable[Box]) -> Workspace:
    """A glimpse is enough to keep away. In a place, the next survey will show what is really there."""
    new = tuple(obstacles)
    return replace(workspace, fixtures=(*workspace.fixtures, *new), doubts=(*workspace.doubts, *new))


def load_lost(workspace: Workspace, T_world_gripper: Array, settings: Settings) -> Workspace:
    """The gripper is empty after all. Until a view shows otherwise, the object is where it was picked."""
    if workspace.load is None:
        return workspace
    name, (x, y) = workspace.load.model.name, T_world_gripper[:2, 3]
    if not workspace.removed:  # The base has driven on since.
        return replace(workspace, load=None, load_note=f"the {name} was lost on the way")
    *earlier, target = workspace.removed
    note = f"the {name} is not in the gripper; it is between where it stood and ({x:.2f}, {y:.2f})"
    workspace = replace(workspace, objects=(*workspace.objects, target), removed=tuple(earlier), load=None)
    workspace = replace(workspace, picks=workspace.picks - 1, load_note=note)
    return doubting(workspace, target, np.array([target.box.centre, T_world_gripper[:3, 3]]), settings)


def doubts_about(workspace: Workspace, place: Box) -> list[Box]:
    """The parts of the doubted regions that lie in a place."""
    parts = (
        (np.maximum(doubt.corners[0], place.corners[0]), np.minimum(doubt.corners[-1], place.corners[-1]))
        for doubt in workspace.doubts
    )
    return [Box.between(low, high) for low, high in parts if (low < high).all()]


def _surveyed(workspace: Workspace, survey: Survey) -> Workspace:
    place = survey.place.box
    upset = doubts_about(workspace, place)
    regions = [place] if survey.anew else upset
    views = (replace(blanked(view, regions), outdated=(*view.outdated, *regions)) for view in workspace.views)
    # A model made on the spot cannot be recognised again, so it is made anew.
    objects = (o for o in workspace.objects if not (o.model.oriented and any(r.contains(o.box.centre) for r in upset)))
    # What a doubt covers of other places is left for their own surveys.
    others = (region for region in workspace.regions if region.name != place.name)
    doubts = (part for region in others for part in doubts_about(workspace, region))
    known = any(region.name == place.name for region in workspace.regions)
    cleared = workspace.cleared
    for region in regions:
        cleared = cleared[~region.contains(cleared.centres)]
    return replace(
        workspace,
        cleared=cleared,
        views=tuple(views) if regions else workspace.views,
        objects=tuple(objects),
        fixtures=tuple(box for box in workspace.fixtures if not _glimpsed_in(box, regions)),
        doubts=tuple(doubts),
        regions=workspace.regions if known else (*workspace.regions, place),
        surveyed={**workspace.surveyed, place.name: survey.time},
    )


def _glimpsed_in(fixture: Box, regions: list[Box]) -> bool:
    """The rough box round something that was glimpsed during a carry gives way to a proper look."""
    return fixture.name == GLIMPSED and any(r.contains(np.r_[fixture.centre[:2], r.centre[2]]) for r in regions)


def blanked(view: View, boxes: Iterable[Box]) -> View:
    """With no depth where a ray ends in one of the boxes, or has passed through it; and with no features in them."""
    depth, camera, stays = view.depth.copy(), view.frame.intrinsics, np.ones(len(view.features), bool)
    for box in boxes:
        stays &= ~box.contains(view.features.points, UNSEEN_CELL_M)
        corners, covered = apply(invert(view.T_world_camera), box.corners), np.zeros(depth.shape, np.uint8)
        if corners[:, 2].max() > 0:
            corners[:, 2] = np.maximum(corners[:, 2], 0.01)
            cv2.fillConvexPoly(covered, cv2.convexHull(camera.project(corners).astype(np.int32)), 1)
            depth[(covered > 0) & (depth > corners[:, 2].min())] = np.nan
    return replace(view, depth=depth, camera_features=view.camera_features[stays], current=False)


def _least_needed(views: list[View]) -> int:
    """The index of the view that some later one is most like: from nearly there, and at nearly the same point."""
    sights = np.array([view.T_world_camera[:3, [3, 2]].T.ravel() * np.repeat((1, 0.5), 3) for view in views])
    apart = np.linalg.norm(sights[:, None] - sights, axis=2)
    return int(np.where(np.triu(np.ones_like(apart), 1) > 0, apart, np.inf).min(axis=1).argmin())
