"""Spreading the error of views that were registered one after another over all the pairs that overlap."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry import icp
from bt_grasp.geometry.pose_graph import Edge, optimise_pose_graph
from bt_grasp.geometry.poses import invert
from bt_grasp.perception.scene.registration import link, overlapping
from bt_grasp.perception.workspace import View

_LINKS = 6
"""For each view. Its nearest neighbours share the most with it, and a fixed number keeps the cost linear."""
_HOLD = icp.damping_for(1.0, 1.0)
"""As firm as one point a metre away: enough to keep in place a view that overlaps no other, and no more."""


def adjust_views(views: Sequence[View], settings: Settings) -> list[View]:
    """The views with the poses that suit all their overlaps best. The first keeps its own."""
    if len(views) < 3:  # Two views close no loop.
        return list(views)
    poses = [view.T_world_camera for view in views]
    poses = optimise_pose_graph(poses, _edges(views, settings), settings.registration.tolerance_m)
    return [replace(view, T_world_camera=T) for view, T in zip(views, poses, strict=True)]


def _edges(views: Sequence[View], settings: Settings) -> Iterator[Edge]:
    for source, view in enumerate(views):
        T, others = view.T_world_camera, [other for other in views if other is not view]
        if source:
            yield Edge(source, source - 1, invert(views[source - 1].T_world_camera) @ T, _HOLD, doubtful=False)
        for other in overlapping(view.camera_cloud, T, others, _LINKS):
            if linked := link(view, other, settings):
                yield Edge(source, views.index(other), *linked, doubtful=True)
