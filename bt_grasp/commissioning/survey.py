"""Proposing a cell's table, places and bounds from what its camera has seen."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from bt_grasp.cell.settings import ScanSettings
from bt_grasp.commissioning.ground_plan import CELL_M, GroundPlan, best_rectangle, ground_plan
from bt_grasp.commissioning.workplace import USUAL_REACH_M, Workplace
from bt_grasp.geometry.poses import UP, Array, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Viewpoint, Workspace
from bt_grasp.planning import kinematics
from bt_grasp.planning.robot import Robot

_AZIMUTHS = np.radians([0, -45, -90, 45, 90])
"""From straight ahead outwards, so that the arm goes only where the last view has looked. It never goes behind."""
_RAISED_M, _TRAY_M = (0.002, 0.03), 0.14
"""A tray's floor is between these heights above the table, and at least this wide at full scale."""
_UNLIKE = 14.0
"""In CIELAB: by which a mat differs from the table."""
_THING_M, _LEAST_CELLS = 0.02, 6
"""What is taller than this, over so many cells, is a thing and no mismatch."""
_OFF_LIMITS_RAD = 0.03
"""As the planner keeps."""
_THICK_M = 0.04
"""Of the table, whose underside is not seen."""


@dataclass(frozen=True, eq=False)
class Proposal:
    bounds: Box
    places: dict[str, Box]
    fixtures: dict[str, Box]
    notes: tuple[str, ...]
    plan: GroundPlan


def working_reach(robot: Robot) -> float:
    """How far ahead the gripper can point straight down at a table."""
    radii, turns = (
        np.arange(2, 0.1, -0.02),
        [rotation(a * UP) @ rotation((np.pi, 0, 0)) for a in np.arange(4) * np.pi / 2],
    )
    poses = ((r, pose((r, 0, r / 4), R)) for r in radii for R in turns)
    return float(
        next((r for r, T in poses if kinematics.solve(robot, T, robot.home, _OFF_LIMITS_RAD) is not None), 0.1)
    )


def survey_viewpoints(T_world_camera: Array, reach: float, settings: ScanSettings) -> list[Viewpoint]:
    """From where the camera is, and then from high up all round the front."""
    eye, out = T_world_camera[:3, 3], 0.8 * min(reach, USUAL_REACH_M)
    high = np.array([(0.72 * out, 0, 0.9 * settings.overview_height_m), (out, 0, 0)])
    ring = (Viewpoint(f"the table at {np.degrees(a):.0f} degrees", *high @ rotation(a * UP).T) for a in _AZIMUTHS)
    return [Viewpoint("what is before it", eye, eye + settings.distance_m * T_world_camera[:3, 2]), *ring]


def propose(workspace: Workspace, reach: float) -> Proposal | None:
    """None if no table was seen."""
    usual = Workplace(min(reach / USUAL_REACH_M, 1.0))
    if (plan := ground_plan([view.cloud for view in workspace.views], reach, 1.3 * reach)) is None:
        return None
    radius, z, least = np.linalg.norm(plan.centres, axis=2), plan.table_z, _TRAY_M * usual.scale
    things = ndimage.binary_opening(plan.heights > _THING_M, np.ones((2, 2)))
    flat = ndimage.binary_opening(np.abs(plan.heights) < _RAISED_M[1], np.ones((3, 3)))
    if not flat.any():
        return None
    table = _cells(_around(flat), flat.shape)
    near, notes, places = table & (radius > usual.places["table"].corners[0, 0]), [], {}
    fixtures = {"table": _box(plan, _around(table | (radius < 2 * CELL_M)), z - _THICK_M, z)}
    tray = _tray(plan, near & (radius < reach + least), least)
    free = near & ~(_cells(tray, flat.shape, 3) if tray else False)
    wanted = ndimage.binary_dilation(things & free & (radius < reach), iterations=round(8 * usual.scale))
    wanted |= usual.places["table"].contains(np.dstack([plan.centres, np.full(flat.shape, 0.01)]))
    if (source := best_rectangle(free & _cells(_around(wanted), flat.shape), 1 + 20 * things, least)) is None:
        return None
    tallest = np.nanmax(np.where(things, plan.tops, 0)[source])
    places["table"] = _box(plan, source, z, z + max(tallest + 0.05 * usual.scale, usual.places["table"].size[2]))
    clear = (
        free & (radius < 0.95 * reach) & ndimage.binary_closing(flat) & ~ndimage.binary_dilation(things, iterations=3)
    )
    clear &= _cells(_around(flat), flat.shape, -3) & ~_cells(source, flat.shape, 2)
    height = usual.places["aside"].size[2]
    if tray:
        top = z + max(float(np.nanmedian(plan.heights[tray])), 0.001)
        places["tray"], fixtures["tray"] = _box(plan, tray, top, top + height), _box(plan, tray, z, top)
    for name in ("aside",) if tray else ("tray", "aside"):
        if patch := best_rectangle(clear, np.ones(flat.shape), least):
            places[name], clear = _box(plan, patch, z, z + height), clear & ~_cells(patch, flat.shape, 2)
            notes += ["No tray was seen, so the place 'tray' is a clear patch of the table."] * (name == "tray")
        else:
            notes.append(f"No clear patch of the table is in reach for the place '{name}'.")
    taken = np.any(
        [box.contains(np.dstack([plan.centres, np.full(flat.shape, z + 0.05)]), CELL_M) for box in places.values()],
        axis=0,
    )
    fixtures |= _standing_about(plan, things & ~taken & (radius > usual.places["table"].corners[0, 0]))
    (low, high), top = fixtures["table"].grown(0.1).corners[[0, -1]], workspace.bounds.corners[-1, 2]
    return Proposal(Box.between(low, (*high[:2], max(top, z + reach))), places, fixtures, tuple(notes), plan)


def _tray(plan: GroundPlan, where: Array, least: float) -> tuple[slice, slice] | None:
    """The floor of the largest low, flat thing: a little higher than the table, or else of another colour."""
    low = where & (plan.heights < _RAISED_M[1])
    lab = cv2.cvtColor(np.nan_to_num(plan.colours).astype(np.float32) / 255, cv2.COLOR_RGB2Lab)
    unlike = np.linalg.norm((lab - np.median(lab[low], axis=0)) * (0.4, 1, 1), axis=2) > _UNLIKE
    found = []
    for differs in (plan.heights > _RAISED_M[0], unlike):
        region = ndimage.binary_fill_holes(ndimage.median_filter(low & differs, 3))
        # Its rim is no part of its floor.
        cells = best_rectangle(ndimage.binary_erosion(region, np.ones((3, 3))), np.ones(low.shape), least)
        found += [cells] if cells and low[cells].mean() > 0.5 else []
    # Of a thin one, the height may show only a part.
    return max(
        (one for one in found if _cells(one, low.shape)[found[0]].any()), key=lambda one: low[one].size, default=None
    )


def _standing_about(plan: GroundPlan, things: Array) -> dict[str, Box]:
    """Walls, and whatever else is outside the places."""
    labels = ndimage.label(ndimage.binary_dilation(things))[0]
    spans = [cells for cells in ndimage.find_objects(labels) if things[cells].sum() >= _LEAST_CELLS]
    tops = (plan.table_z + float(plan.tops[cells][things[cells]].max()) for cells in spans)
    boxes = [_box(plan, cells, plan.table_z, top) for cells, top in zip(spans, tops, strict=True)]
    # A box round a wall that runs aslant would take in the arm itself.
    return {f"thing-{n}": box for n, box in enumerate((b for b in boxes if not b.contains(b.centre * UP, 0.1)), 1)}


def _around(mask: Array) -> tuple[slice, slice]:
    rows, columns = ndimage.find_objects(mask.astype(int))[0]
    return rows, columns


def _cells(span: tuple[slice, slice], shape: tuple[int, ...], margin: int = 0) -> Array:
    mask = np.zeros(shape, bool)
    mask[tuple(slice(max(s.start - margin, 0), s.stop + margin) for s in span)] = True
    return mask


def _box(plan: GroundPlan, span: tuple[slice, slice], bottom: float, top: float) -> Box:
    return Box.between(*np.c_[plan.corners(span), (bottom, top)])


def draw_proposal(proposal: Proposal) -> Array:
    """RGB, from above with x upwards: places in blue, and fixtures in red."""
    plan, zoom = proposal.plan, max(900 // len(proposal.plan.heights), 1)
    image = np.nan_to_num(plan.colours, nan=255).astype(np.uint8)[::-1, ::-1].repeat(zoom, 0).repeat(zoom, 1)
    for boxes, colour in ((proposal.fixtures, (215, 30, 30)), (proposal.places, (20, 70, 230))):
        for name, box in boxes.items():
            near, far = (len(image) / 2 - box.corners[[0, -1], 1::-1] / CELL_M * zoom).astype(int).tolist()
            cv2.rectangle(image, near, far, colour, 2)
            cv2.putText(image, name, (far[0] + 5, far[1] + 18), cv2.FONT_HERSHEY_SIMPLEX, 0.55, colour, 1, cv2.LINE_AA)
    return cv2.drawMarker(image, (len(image) // 2,) * 2, (0, 0, 0), cv2.MARKER_SQUARE, 24, 2)
