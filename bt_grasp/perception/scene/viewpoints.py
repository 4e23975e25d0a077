"""Where to put the camera: over a region, and to search it. The robot's base is the origin."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bt_grasp.cell.settings import ScanSettings
from bt_grasp.geometry.poses import UP, Array, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.places import Place, Survey, Viewpoint
from bt_grasp.perception.scene.changes import doubts_about
from bt_grasp.perception.workspace import Cells, View, Workspace

_SEARCH = ((0, 55), (-70, 52), (70, 52), (0, 90), (-125, 60), (125, 60))
_SEARCH_FROM_FRONT = ((-28, 25), (28, 25), (0, 32), (-45, 18), (45, 18), (0, 12))
_INTO_A_CUPBOARD = ((0, 28), (0, 15), (-28, 25), (28, 25), (-24, 14), (24, 14))
_SIDES = (((-115, 52), (-100, 62), (-75, 60)), ((115, 52), (100, 62), (75, 60)), ((0, 48), (0, 60)))
_SIDES_FROM_FRONT = (((-35, 22), (-22, 25)), ((35, 22), (22, 25)))
_ARC_STEP, _ARC_ELEVATIONS = 10, ((48, 56), (50, 68), (56, 78))
"""Azimuths and elevations in degrees, the most telling first. From the front, a cupboard's roof keeps them low."""
_APART, _SAME_SIGHT = 0.19, np.cos(np.radians(25))
"""Views differ if they are this share of the viewing distance apart, some 11 degrees, or look at other things."""
_IN_FRAME = np.cos(np.radians(35))
"""A point this near to a camera's axis is in its image, with what stands around it."""
_PATCH_SHARE = 0.405
"""Of the viewing distance: the radius of what one close view shows well."""
_MOST_PATCHES, _MOST_SEARCH_VIEWS = 4, 12
"""About half a minute of searching, after which the object is better reported missing."""


def overview(place: Place, settings: ScanSettings, far: bool = False) -> Viewpoint:
    """High above the place, and towards the robot: that is the side through which the wrist has to come.

    The `far` one looks down from over the place's other side, behind what stands there.
    """
    if place.view_from is not None:
        return Viewpoint(f"the {place.name}", place.view_from, place.box.centre)
    floor = place.box.centre - (0, 0, place.box.size[2] / 2)
    if far:
        return Viewpoint(
            f"the {place.name}'s far side", floor * (1.15, 1.15, 1) + (0, 0, 0.8 * settings.overview_height_m), floor
        )
    # A small place is seen from nearer, since the noise grows with the square of the distance.
    share = np.clip((place.box.size[2] + 1.15 * place.box.size[:2].max()) / settings.overview_height_m, 0.8, 1)
    back = 1 - 0.28 * share**2
    return Viewpoint(f"the {place.name}", floor * (back, back, 1) + (0, 0, share * settings.overview_height_m), floor)


def due_survey(
    workspace: Workspace, place: Place, now: float, trusted_s: float, settings: ScanSettings
) -> Survey | None:
    """None if the place was looked over within `trusted_s` seconds, and nothing there has been upset since."""
    trusted = now - workspace.surveyed.get(place.name, -np.inf) <= trusted_s
    if trusted and not doubts_about(workspace, place.box):
        return None
    # Views of other places that took in some of this one stay good for its first survey.
    anew = not trusted and place.name in workspace.surveyed
    viewpoint = overview(place, settings)
    return Survey(viewpoint.name, viewpoint.position, viewpoint.look_at, place, now, anew)


def is_new(viewpoint: Viewpoint, workspace: Workspace, settings: ScanSettings) -> bool:
    """False if, since anything was last moved, the camera has looked from about there or has failed to get there."""
    sight = unit(viewpoint.look_at - viewpoint.position)
    taken = [v.T_world_camera[:3, 3] for v in workspace.current_views if v.T_world_camera[:3, 2] @ sight > _SAME_SIGHT]
    failed = [old.centre for old in workspace.attempts if old.kind == "view" and old.picks == workspace.picks]
    return all(
        np.linalg.norm(position - viewpoint.position) > _APART * settings.distance_m for position in taken + failed
    )


def search_viewpoints(workspace: Workspace, place: Place, settings: ScanSettings) -> list[Viewpoint]:
    """Close views of the patches where something unrecognised stands or may hide, the largest first."""
    patches, angles = (
        _patches(workspace, place.box, _PATCH_SHARE * settings.distance_m),
        _SEARCH if place.view_from is None else _SEARCH_FROM_FRONT,
    )
    rings = [around(f"patch {n}", centre, angles, settings.distance_m) for n, centre in enumerate(patches, 1)]
    viewpoints = (viewpoint for side in zip(*rings, strict=True) for viewpoint in side)
    return [viewpoint for viewpoint in viewpoints if is_new(viewpoint, workspace, settings)][:_MOST_SEARCH_VIEWS]


def looks_at(view: View, point: Array) -> bool:
    return bool(view.T_world_camera[:3, 2] @ unit(point - view.T_world_camera[:3, 3]) > _IN_FRAME)


def views_into(
    workspace: Workspace, place: Place, centre: Array, settings: ScanSettings, here: Array, unseen_sides: bool = False
) -> list[Viewpoint]:
    """Close views of a point in a place: those that the fewest objects hide it from first, then the high and near.

    With `unseen_sides`, only those from a side that no view of this run has come from.
    """
    angles = _SEARCH[:4] if place.view_from is None else _INTO_A_CUPBOARD[2 * unseen_sides :]
    viewpoints = around(
        f"the {place.name}", centre, angles, settings.distance_m * (1 if place.view_from is None else 1.15)
    )
    if place.view_from is not None:  # The hand needs the space under the roof seen, and not the plinth.
        viewpoints = [replace(v, look_at=centre + settings.hand_radius_m / 2 * UP) for v in viewpoints]
    if unseen_sides:
        aimed = (v.T_world_camera[:3, 3] for v in workspace.views if looks_at(v, centre))
        across = np.cross(UP, unit(centre * (1, 1, 0)))
        sides = [float(unit(eye - centre) @ across) for eye in aimed]
        viewpoints = [
            v for v in viewpoints if all(s * np.sign((v.position - centre) @ across) < _APART * 1.5 for s in sides)
        ]
    others = [other.box for other in workspace.objects if not other.box.contains(centre, settings.hand_radius_m / 5)]

    def cost(viewpoint: Viewpoint) -> float:
        sight = np.linspace(centre, viewpoint.position, 30)
        return (
            sum(box.contains(sight).any() for box in others)
            + float(np.linalg.norm(viewpoint.position - here))
            - 2 * viewpoint.position[2]
        )

    return sorted((v for v in viewpoints if is_new(v, workspace, settings)), key=cost)


def _patches(workspace: Workspace, region: Box, radius: float) -> list[Array]:
    shelves = [p.T[2, 3] for p in workspace.planes if p.normal[2] > 0.9 and region.contains(p.T[:3, 3])]
    floor = min(shelves, default=region.centre[2] - region.size[2] / 2)
    occupied, unseen = workspace.octree.occupied, workspace.octree.unseen
    low = unseen[np.abs(unseen.centres[:, 2] - floor - 0.03) < 0.03]
    cells = Cells(np.vstack([occupied.centres, low.centres]), np.r_[occupied.sizes, low.sizes / 3])
    cells = cells[region.contains(cells.centres)]
    cells = cells[np.linspace(0, len(cells) - 1, min(len(cells), 1500)).astype(int)]
    flat, weights = cells.centres[:, :2], cells.sizes**2
    patches: list[Array] = []
    near = np.linalg.norm(flat[:, None] - flat, axis=2) < radius
    least = weights.sum() * 0.03
    while len(patches) < _MOST_PATCHES and weights.sum() > least:
        members = near[(near @ weights).argmax()] & (weights > 0)
        middle = (flat[members].min(axis=0) + flat[members].max(axis=0)) / 2
        patches.append(np.array([*middle, floor + 0.06]))
        weights = np.where(members, 0, weights)
    return patches or [np.array([*region.centre[:2], floor + 0.06])]


def around(name: str, centre: Array, angles: Iterable[tuple[float, float]], distance: float) -> list[Viewpoint]:
    """Viewpoints on a sphere, by azimuth and elevation in degrees. Azimuth 0 is the side that faces the robot."""
    towards_robot = np.arctan2(-centre[1], -centre[0])
    viewpoints = []
    for azimuth, elevation in angles:
        a, e = towards_robot + np.radians(azimuth), np.radians(elevation)
        offset = distance * np.array([np.cos(a) * np.cos(e), np.sin(a) * np.cos(e), np.sin(e)])
        viewpoints.append(Viewpoint(f"{name} from {azimuth:.0f}/{elevation:.0f}", centre + offset, centre))
    return viewpoints


def views_around(centre: Array, place: Place, settings: ScanSettings) -> list[list[Viewpoint]]:
    """For each side of a thing that can be seen, viewpoints from the best to the easiest for an arm."""
    sides = _SIDES if place.view_from is None else _SIDES_FROM_FRONT
    return [around("the object", centre, angles, settings.distance_m) for angles in sides]


def arcs_around(centre: Array, place: Place, settings: ScanSettings) -> list[list[Viewpoint]]:
    """Ways round a thing, from the best to the easiest: those rise on the far side, to keep within an arm's reach."""
    if place.view_from is None:
        azimuths = np.arange(-170, 171, _ARC_STEP)
        slopes = [near + (far - near) * np.sin(np.radians(azimuths / 2)) ** 2 for near, far in _ARC_ELEVATIONS]
    else:
        azimuths = np.arange(-40, 41, _ARC_STEP)
        slopes = [np.full(len(azimuths), elevation) for elevation in (25, 15)]
    distances = settings.distance_m, 1.2 * settings.distance_m
    return [around("the object", centre, zip(azimuths, e, strict=True), d) for d in distances for e in slopes]


def tilted_views(centre: Array, settings: ScanSettings) -> list[Viewpoint]:
    """All round a point, at two heights and distances."""
    steep, low = (((azimuth, elevation) for azimuth in range(-150, 181, 30)) for elevation in (72, 52))
    rings = (
        around("the board", centre, steep, 0.9 * settings.distance_m),
        around("the board", centre, low, settings.distance_m),
    )
    return [rings[n % 3 > 0][n] for n in range(len(rings[0]))] + rings[0][1::3]
