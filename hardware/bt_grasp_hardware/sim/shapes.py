"""Boxes, meshes and loose objects in a MuJoCo model."""

from typing import Any

import mujoco
import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import ConvexHull

from bt_grasp.geometry.grid import group_cells
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import UP, Array, unit
from bt_grasp.geometry.solids import Box
from bt_grasp_hardware.sim.scene import Item

_CREASE = np.cos(np.radians(35))
GLOSS = 0.2
GROUND, VISIBLE, HIDDEN = 0, 1, 3
"""Groups of geoms. The ground is visible too, but casts no shadow."""


def placed(T: Array) -> dict[str, Array]:
    quaternion = np.empty(4)
    mujoco.mju_mat2Quat(quaternion, T[:3, :3].ravel())
    return {"pos": T[:3, 3], "quat": quaternion}


def add_box(body: Any, box: Box, colour: tuple[float, ...], name: str = "") -> Any:
    kind = mujoco.mjtGeom.mjGEOM_BOX
    return body.add_geom(name=name, type=kind, size=box.size / 2, rgba=(*colour, 1), group=VISIBLE, **placed(box.T))


def add_appearance(spec: Any, body: Any, name: str, mesh: Mesh) -> Any:
    height, width = mesh.texture.shape[:2]
    texture = spec.add_texture(name=name, type=mujoco.mjtTexture.mjTEXTURE_2D, width=width, height=height, nchannel=3)
    texture.data = mesh.texture.tobytes()
    spec.add_material(name=name, specular=GLOSS).textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = name
    shape = spec.add_mesh(
        name=name, uservert=mesh.vertices.ravel(), userface=mesh.faces.ravel(), usertexcoord=mesh.uv.ravel()
    )
    if not mesh.textured and len(mesh.faces) > 12:  # Shading is all that shows the shape, so it must be true.
        shape.usernormal, shape.userfacenormal = _corner_normals(mesh).ravel(), np.arange(mesh.faces.size)
        shape.userfacetexcoord = mesh.faces.ravel()
    shape.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL
    kind = mujoco.mjtGeom.mjGEOM_MESH
    return body.add_geom(
        type=kind, meshname=name, material=name, contype=0, conaffinity=0, group=VISIBLE, density=0, rgba=(1, 1, 1, 1)
    )


def _corner_normals(mesh: Mesh) -> Array:
    """At each face's corners: smooth where the neighbours bend gently, and sharp at creases."""
    (areas, normals), owner = mesh.face_areas_and_normals, np.arange(mesh.faces.size) // 3
    welded = group_cells((mesh.vertices * 1e6).round().astype(np.int64))[1][mesh.faces.ravel()]
    corners = coo_array((np.ones(len(welded), bool), (np.arange(len(welded)), welded))).tocsr()
    corner, other = (corners @ corners.T).nonzero()
    weights = areas[owner[other]] * (np.einsum("ij,ij->i", normals[owner[corner]], normals[owner[other]]) > _CREASE)
    sums = np.column_stack([np.bincount(corner, weights * axis[owner[other]]) for axis in normals.T])
    return np.where(sums.any(axis=1, keepdims=True), unit(1e6 * sums), UP)


def add_item(spec: Any, name: str, item: Item, T: Array) -> None:
    body = spec.worldbody.add_body(name=name, **placed(T))
    body.add_freejoint()
    add_appearance(spec, body, name, item.mesh)
    density = item.mass_kg / sum(ConvexHull(part, qhull_options="QJ").volume for part in item.parts)
    for index, part in enumerate(item.parts):
        mesh = spec.add_mesh(name=f"{name} part {index}", uservert=part.ravel())
        geom = body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=mesh.name, density=density, group=HIDDEN)
        # A little rolling friction stands for the flat spots that let a real lemon lie still.
        geom.condim, geom.friction, geom.solref = 6, (0.7, 0.003, 0.0005), (0.008, 1)
