"""Synthetic frames with known contents, drawn with the library's own renderer."""

from dataclasses import replace

import cv2
import numpy as np
from PIL import Image

from bt_grasp.geometry.camera import Frame, Intrinsics
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import UP, axes_along, invert, pose, rotation
from bt_grasp.geometry.solids import CUBE_FACES, Box
from bt_grasp.gl.render import render
from bt_grasp.perception import extract_planes, make_view
from bt_grasp.perception.detectors.markers import FAMILIES
from bt_grasp.perception.workspace import Workspace
from bt_grasp_hardware.sim.surfaces import WOOD, top_of

CAMERA = Intrinsics.centred(640, 480, 600)
TABLE = Box.between((0.1, -0.4, -0.04), (0.9, 0.4, 0), "the table")
TOP = top_of(TABLE, WOOD, 1200)
BOUNDS = Box.between((-1, -1, -0.2), (1.5, 1, 1))


def standing(x, y, yaw=0.0, z=0.0):
    return pose((x, y, z), rotation(UP * yaw))


def block(low, high, colour=(120, 120, 120)):
    return Mesh.plain(Box.between(low, high).corners, CUBE_FACES, colour), np.eye(4)


def looking(position, at=(0.5, 0, 0.04)):
    return pose(position, axes_along(np.subtract(at, position), (-1, 0, -1)))


def frame_of(things, T_world_camera, table=TOP):
    color, depth = render([(mesh, invert(T_world_camera) @ T) for mesh, T in [(table, np.eye(4)), *things]], CAMERA)
    depth += np.random.default_rng(0).normal(0, 0.0004, depth.shape).astype(np.float32)
    return Frame(color, CAMERA, depth, T_world_camera=T_world_camera)


def workspace_of(frames, settings, regions=()):
    workspace = Workspace(BOUNDS, tuple(regions), views=tuple(make_view(frame, settings) for frame in frames))
    return replace(workspace, planes=extract_planes(workspace, settings.planes))


def write_obj(path, mesh):
    Image.fromarray(mesh.texture).save(path.with_suffix(".png"))
    path.with_suffix(".mtl").write_text(f"newmtl print\nmap_Kd {path.stem}.png\n")
    lines = [f"mtllib {path.stem}.mtl", "usemtl print", *(f"v {x} {y} {z}" for x, y, z in mesh.vertices)]
    lines += [f"vt {u} {1 - v}" for u, v in mesh.uv]
    path.write_text("\n".join([*lines, *("f " + " ".join(f"{n}/{n}" for n in face) for face in mesh.faces + 1)]))


BRICK = block((-0.04, -0.03, 0), (0.04, 0.03, 0.05))[0]


def marked(family):
    """The brick, with marker 7 on its top, 40 mm across."""
    image = np.pad(
        cv2.aruco.generateImageMarker(cv2.aruco.getPredefinedDictionary(FAMILIES[family]), 7, 160),
        40,
        constant_values=255,
    )
    top = np.array([(-0.03, 0.03, 0.0502), (-0.03, -0.03, 0.0502), (0.03, -0.03, 0.0502), (0.03, 0.03, 0.0502)])
    uv = np.vstack([np.full((8, 2), 0.05), [(0, 0), (0, 1), (1, 1), (1, 0)]])
    return Mesh(
        np.vstack([BRICK.vertices, top]),
        np.vstack([BRICK.faces, [(8, 9, 10), (8, 10, 11)]]),
        uv,
        np.dstack([image] * 3),
    )
