"""A picture of a robot with what was worked out for it, so that its owner can check that."""

from collections.abc import Iterable

import cv2
import numpy as np

from bt_grasp.commissioning.camera_mount import LENS
from bt_grasp.commissioning.new_cell import NewCell
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import UP, Array, apply, axes_along, invert, pose, unit
from bt_grasp.geometry.solids import CORNERS, CUBE_FACES, Box
from bt_grasp.gl.render import render

_PANEL = Intrinsics.centred(640, 520, 1400)
"""A long lens, so that boxes look nearly square on."""
_EDGES = np.argwhere(np.triu(np.abs(CORNERS[:, None] - CORNERS).sum(axis=2) == 2))
"""Pairs of a box's corners."""
_GREY, _WOOD, _ORANGE, _BLUE, _GREEN, _RED = (
    (205, 208, 215), (225, 205, 170), (235, 130, 20), (30, 100, 220), (20, 150, 70), (215, 30, 30),
)  # fmt: skip
"""Of the robot, the table, fingers, the body and places, the camera, and the space between the pads."""


def draw_cell(cell: NewCell, with_places: bool = True) -> Array:
    """RGB: the arm at home, the open and the closed gripper with its boxes, and what the camera sees."""
    fingers, shape, workplace = cell.anatomy.fingers, cell.hand.shape, cell.workplace
    home, description = dict(zip(cell.robot.joints, cell.robot.home, strict=True)), fingers.description
    T = description.poses(home)[cell.robot.flange] @ cell.hand.T_flange_gripper

    def solids(links: Iterable[str], position: float) -> list[tuple[Array, tuple[int, ...]]]:
        shapes = description.shapes(links, description.poses(home | {fingers.joint: position}))
        return [(one.vertices[one.faces], _GREY) for one in shapes]

    housing = [(box.moved(T), _GREEN) for box in filter(None, [cell.mount.housing])]
    table = [(workplace.fixtures["table"].corners[CUBE_FACES], _WOOD)]
    places = [(Box(box.T, box.size, name), _BLUE) for name, box in workplace.places.items() if with_places]
    whole, hand = solids(description.links, fingers.open), description.below(cell.robot.flange)
    points = np.vstack([*(s.reshape(-1, 3) for s, _ in whole), *(box.corners for box, _ in places)])
    panels = [_panel("at home", _facing(points, (-0.5, 1, -0.45), UP), _PANEL, [*whole, *table], [*places, *housing])]
    for title, position, width, sight in (
        (f"open: {1000 * shape.max_opening:.0f} mm", fingers.open, shape.max_opening, T[:3, 0]),
        ("open, from the side", fingers.open, shape.max_opening, T[:3, 1]),
        ("closed", fingers.closed, shape.min_opening, T[:3, 0]),
    ):
        boxes = shape.boxes(0 if shape.fixed_finger and title == "closed" else width)
        wires = [(box.moved(T), _BLUE if box in shape.body else _ORANGE) for box in boxes] + housing
        pads = Box(T, np.array([shape.pad_size, shape.max_opening, shape.pad_size]), "pads")
        view = _facing(np.vstack([box.corners for box, _ in wires]), sight, -T[:3, 2])
        panels.append(_panel(title, view, _PANEL, solids(hand, position), [*wires, (pads, _RED)]))
    lens = Intrinsics.centred(_PANEL.width, _PANEL.height, LENS.fx * _PANEL.width / LENS.width)
    panels.append(_panel("from the camera", invert(T @ cell.mount.T), lens, [*whole, *table], places))
    panels.append(_panel("from above", _facing(points, (0, 0.001, -1), (1, 0, 0)), _PANEL, [*whole, *table], places))
    return np.vstack([np.hstack([panels[n] for n in row]) for row in ((0, 5, 4), (1, 2, 3))])


def _facing(points: Array, sight: Array | tuple[float, ...], up: Array | tuple[float, ...]) -> Array:
    """`T_camera_world` of a view that holds all of the points."""
    R, middle = axes_along(sight, -np.asarray(up)), (points.min(axis=0) + points.max(axis=0)) / 2
    local = (points - middle) @ R
    back = (np.abs(local[:, :2]) * _PANEL.fx / (0.44 * np.array([_PANEL.width, _PANEL.height])) - local[:, 2:]).max()
    return invert(pose(middle - back * R[:, 2], R))


def _panel(
    title: str,
    T_camera_world: Array,
    camera: Intrinsics,
    solids: list[tuple[Array, tuple[int, ...]]],
    wires: list[tuple[Box, tuple[int, int, int]]],
) -> Array:
    meshes = [(_shaded(apply(T_camera_world, triangles), colour), np.eye(4)) for triangles, colour in solids]
    image = render(meshes, camera, 255)[0]
    for box, colour in wires:
        corners = apply(T_camera_world, box.corners)
        pixels = camera.project(corners).clip(-1e4, 1e4).astype(int)
        for edge in _EDGES[(corners[_EDGES, 2] > 0.01).all(axis=1)]:
            cv2.line(image, *pixels[edge].tolist(), colour, 1, cv2.LINE_AA)
        if corners[:, 2].min() > 0.01:
            cv2.putText(image, box.name, pixels[1].tolist(), cv2.FONT_HERSHEY_SIMPLEX, 0.5, colour, 1, cv2.LINE_AA)
    cv2.putText(image, title, (10, 24), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (0, 0, 0), 1, cv2.LINE_AA)
    return cv2.rectangle(image, (0, 0), (camera.width - 1, camera.height - 1), (255, 255, 255), 3)


def _shaded(triangles: Array, colour: tuple[int, ...]) -> Mesh:
    """The renderer has no lights, so each face takes its shade from a ramp."""
    normals = unit(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))
    light = np.repeat(0.02 + 0.96 * np.abs(normals @ unit((0.3, 0.5, 1))), 3)
    ramp = (np.linspace(0.4, 1, 64)[None, :, None] * colour).repeat(4, axis=0).astype(np.uint8)
    faces = np.arange(len(light)).reshape(-1, 3)
    return Mesh(triangles.reshape(-1, 3), faces, np.c_[light, np.full_like(light, 0.5)], ramp)
