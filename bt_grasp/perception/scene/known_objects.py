"""Keeping the objects that a workspace remembers in step with its new views."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.poses import apply
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.recognition.pushed import find_pushed
from bt_grasp.perception.recognition.refinement import refine
from bt_grasp.perception.recognition.shape import recognize_by_shape
from bt_grasp.perception.recognition.texture import distinct, recognize_by_texture
from bt_grasp.perception.recognition.verification import verify
from bt_grasp.perception.scene.changes import GLIMPSED
from bt_grasp.perception.workspace import Cloud, Detection, Workspace

_WELL_SEEN = 0.25
"""With less of its outline filled by depth that agrees, a fit would slide rather than improve."""


def check_objects(workspace: Workspace, settings: Settings) -> Workspace:
    """Fit the remembered objects to the latest view. Forget those, and the passing obstacles, that it sees through."""
    latest, kept = replace(workspace, views=workspace.views[-1:]), []
    for known in _found_after_a_push(latest, settings):
        if known.pushed_from is not None:
            kept.append(known)
            continue
        agreement = verify(known.model, known.T_world_object, latest, settings=settings.recognition)
        if known.placed and agreement.seen > _WELL_SEEN:
            T = refine(known.model, known.T_world_object, latest.loose_points(settings.planes.tolerance_m))
            known, agreement = (
                replace(known, T_world_object=T, placed=False),
                verify(known.model, T, latest, settings=settings.recognition),
            )
        if agreement.seen_through <= settings.memory.most_seen_through:
            kept.append(known)
        elif any(old.kind == "move" for old in workspace.attempts):  # It may have been pushed along unexpectedly.
            nudged = replace(known, pushed_from=known.T_world_object)
            cloud = _unexplained(
                latest, [other for other in workspace.objects if other.serial != known.serial], settings
            )
            if (found := find_pushed(nudged, cloud, latest.views[-1], settings.recognition)) is not None:
                kept.append(replace(known, T_world_object=found))
    fixtures = tuple(box for box in workspace.fixtures if box.name != GLIMPSED or not _has_left(box, latest, settings))
    fixtures = workspace.fixtures if len(fixtures) == len(workspace.fixtures) else fixtures
    workspace = replace(workspace, objects=tuple(kept), fixtures=fixtures)
    return _with_remembered(workspace, settings) if workspace.remembered else workspace


def _with_remembered(workspace: Workspace, settings: Settings) -> Workspace:
    """What an earlier task saw must fit the latest view as well as a new find. If it is hidden, it stays in doubt."""
    latest, limits = replace(workspace, views=workspace.views[-1:]), settings.recognition
    cloud, found, hidden = _unexplained(latest, workspace.objects, settings), [], []
    for old in workspace.remembered:
        agreement = verify(old.model, old.T_world_object, latest, settings=limits)
        if agreement.seen:
            T = refine(old.model, old.T_world_object, cloud)
            if (score := verify(old.model, T, latest, settings=limits).score) >= limits.least_score:
                found.append(Detection(old.model, T, score))
                continue
        if agreement.seen_through <= settings.memory.most_seen_through:
            hidden.append(old)
    return with_objects(replace(workspace, remembered=tuple(hidden)), distinct(found))


def _found_after_a_push(latest: Workspace, settings: Settings) -> list[Detection]:
    """One that two views do not show keeps its guessed pose, which holds until a view sees through it."""
    found = [known for known in latest.objects if known.pushed_from is None]
    if len(found) == len(latest.objects):
        return found
    cloud = _unexplained(latest, found, settings)
    for known in sorted(
        (o for o in latest.objects if o not in found), key=lambda known: known.model.oriented is not None
    ):
        T = find_pushed(known, cloud, latest.views[-1], settings.recognition)
        if T is not None or (known.T_world_object == known.pushed_from).all():
            found.append(
                replace(known, T_world_object=known.T_world_object if T is None else T, placed=False, pushed_from=None)
            )
            cloud = cloud[~found[-1].explains(cloud, settings.octree.explained_m / 2)]
        else:
            found.append(replace(known, placed=False, pushed_from=known.pushed_from if known.placed else None))
    return found


def _unexplained(latest: Workspace, objects: Iterable[Detection], settings: Settings) -> Cloud:
    cloud = latest.loose_points(settings.planes.tolerance_m)
    for known in objects:
        cloud = cloud[~known.explains(cloud, settings.octree.explained_m)]
    return cloud


def _has_left(obstacle: Box, latest: Workspace, settings: Settings) -> bool:
    view, others = latest.views[-1], tuple(box for box in latest.fixtures if box is not obstacle)
    inside = apply(obstacle.T, np.random.default_rng(0).uniform(-0.5, 0.5, (200, 3)) * obstacle.size)
    cloud = replace(latest, fixtures=others).loose_points(settings.planes.tolerance_m)
    empty = cloud.area[obstacle.contains(cloud.points)].sum() < settings.octree.least_area_m2
    return bool(empty and view.sees_through(inside, 0.0).mean() > 0.5)


def with_objects(workspace: Workspace, found: Iterable[Detection]) -> Workspace:
    """New sightings take the place of what was remembered there. All else is kept."""
    found = tuple(found)
    kept = (old for old in workspace.objects if not any(_same_thing(old, new) for new in found))
    remembered = (old for old in workspace.remembered if not any(_same_thing(old, new) for new in found))
    return replace(workspace, objects=(*found, *kept), remembered=tuple(remembered))


def _same_thing(old: Detection, new: Detection) -> bool:
    inside = (old.model is new.model or old.model.oriented) and new.box.contains(old.box.centre)
    return bool(inside) or len(distinct((old, new))) == 1


def sighting_of(target: Detection, workspace: Workspace, settings: Settings) -> Detection | None:
    """What the workspace now holds of an object, unless that has gone or moved far."""
    if itself := next((other for other in workspace.objects if other.serial == target.serial), None):
        return itself
    same = (other for other in workspace.objects if other.name == target.name)
    nearest = min(same, key=lambda other: float(np.linalg.norm(other.box.centre - target.box.centre)), default=None)
    near = nearest and np.linalg.norm(nearest.box.centre - target.box.centre) < settings.memory.rolls_m
    return nearest if near else None


def recognize_again(target: Detection, workspace: Workspace, settings: Settings) -> Workspace:
    """Find a library object's pose afresh, from closer views. One that they do not bear out is forgotten."""
    known, model = sighting_of(target, workspace, settings), target.model
    others = workspace.without(known) if known else workspace
    searches = (recognize_by_texture, replace(others, views=others.current_views)), (recognize_by_shape, others)
    for search, among in searches:
        if sighting_of(target, updated := with_objects(others, search(among, [model], settings)), settings):
            return updated
    if known:
        agreement = verify(model, known.T_world_object, others, settings=settings.recognition)
        # A push voids the views of all around it, which may be the only ones that showed the object.
        hidden = any(old.kind == "move" for old in workspace.attempts)
        if agreement.score >= settings.recognition.least_score or (
            hidden and agreement.seen_through <= settings.memory.most_seen_through
        ):
            return workspace
    return others
