"""A link's shapes, and the mass that they suggest."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull

from bt_grasp.description.model import Link, Shape
from bt_grasp.errors import InputError
from bt_grasp.files import read_bytes
from bt_grasp.geometry.poses import Array

MAX_LINK_BYTES = 200_000_000
"""Far above any link's mesh, so that a wrong file is refused before it fills the memory."""
DENSITY_KG_M3 = 1200.0
"""Of a link's convex hull, where no mass is given: about that of the arms whose masses are known."""


def read_link_mesh(path: Path) -> Shape:
    """STL, OBJ, DAE or any other that trimesh reads. As in ROS, a DAE file's unit counts and its up axis does not."""
    import trimesh

    data, kind = read_bytes(path, MAX_LINK_BYTES), path.suffix.lower()[1:]
    try:
        scene = trimesh.load_scene(path, file_type=kind, skip_materials=True)
        parts = [(scene.geometry[name], T) for T, name in map(scene.graph.get, scene.graph.nodes_geometry)]
        triangles = np.vstack([part.triangles @ T[:3, :3].T + T[:3, 3] for part, T in parts if hasattr(part, "faces")])
        unit = re.search(rb"""<unit\b[^>]*meter\s*=\s*["']([^"']+)""", data) if kind == "dae" else None
        mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles * (float(unit[1]) if unit else 1.0)))
    except Exception as error:  # trimesh's readers raise whatever a broken file makes them run into.
        cause = "it holds no triangles" if "at least one array" in str(error) else error
        raise InputError(f"cannot be read as a link's mesh: {cause}", path) from error
    if len(mesh.vertices) < 4:
        raise InputError("cannot be read as a link's mesh: it holds no solid", path)
    return Shape(np.array(mesh.vertices), np.array(mesh.faces))


def primitive(kind: str, size: Array) -> Shape:
    from trimesh import creation

    if kind == "box":
        mesh = creation.box(size)
    else:
        mesh = creation.icosphere(2, size[0] / 2) if kind == "sphere" else creation.cylinder(size[0] / 2, size[2], 24)
    return Shape(np.array(mesh.vertices), np.array(mesh.faces), kind, size=size)


def with_sound_inertia(link: Link) -> Link:
    """What is missing, or what no body could have, is worked out from the link's shapes."""
    moments = np.linalg.eigvalsh(link.inertia)
    if not link.shapes:
        return link if link.mass > 0 and 0 < moments[2] <= moments[:2].sum() else Link(link.name)
    vertices = np.vstack([shape.vertices for shape in link.shapes])
    size, middle = np.ptp(vertices, axis=0), (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    # Files that were never filled in have a unit matrix, which no body of the link's size could have.
    if link.mass > 0 and moments[0] > 0 and moments[2] <= min(moments[:2].sum(), link.mass * size @ size):
        return link
    volume = sum(ConvexHull(shape.vertices, qhull_options="QJ").volume for shape in link.shapes)
    mass, centre = (link.mass, link.centre) if link.mass > 0 else (DENSITY_KG_M3 * volume, middle)
    return replace(link, mass=mass, centre=centre, inertia=np.diag(mass * (size @ size - size**2) / 12))
