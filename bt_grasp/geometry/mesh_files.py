"""Reading meshes from OBJ, STL, PLY and GLB files."""

import io
import logging
import os
import re
import warnings
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import trimesh

from bt_grasp.errors import InputError, suggest
from bt_grasp.files import read_bytes, warn_once
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import UNITS, Array

MESH_SUFFIXES = (".obj", ".stl", ".ply", ".glb", ".gltf", ".off")
MAX_MESH_BYTES = 200_000_000
MAX_FACES = 2_000_000
"""Above a detailed scan. A larger file would take minutes and gigabytes to analyse."""
MAX_TEXTURE_PX = 2048
"""A larger texture is scaled down, since no view of an object resolves it."""
PLAUSIBLE_SIZE_M = (0.005, 2.0)
"""Mesh files name no unit. A size outside this range is taken as a sign of the wrong one."""

logging.getLogger("trimesh").setLevel(logging.CRITICAL)


def read_mesh(path: Path, unit: str | None = None) -> Mesh:
    """The file's geometry in metres, in its own coordinates. With no `unit`, it must be plausible as metres."""
    if path.suffix.lower() not in MESH_SUFFIXES:
        raise InputError(f"is not a mesh file; the types are {', '.join(MESH_SUFFIXES)}", path)
    if unit is not None and unit not in UNITS:
        raise InputError(f"unknown unit '{unit}'{suggest(unit, UNITS)}", path)
    data = read_bytes(path, MAX_MESH_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            resolver = trimesh.resolvers.FilePathResolver(str(path))
            kind = path.suffix.lower()[1:]
            loaded = trimesh.load_scene(io.BytesIO(data), file_type=kind, resolver=resolver, process=False).to_mesh()
    except Exception as error:  # trimesh's readers raise whatever a broken file makes them run into.
        raise InputError(f"cannot be read as a mesh: {error}", path) from error
    if not 0 < len(loaded.faces) <= MAX_FACES:
        raise InputError(f"has {len(loaded.faces)} triangles; a mesh needs from 1 to {MAX_FACES}", path)
    vertices, faces = np.array(loaded.vertices) * UNITS[unit or "m"], np.array(loaded.faces)
    if not np.isfinite(vertices).all() or faces.max() >= len(vertices):
        raise InputError("has vertices that are missing or are not numbers", path)
    size = float(np.ptp(vertices, axis=0).max())
    if not PLAUSIBLE_SIZE_M[0] <= size <= PLAUSIBLE_SIZE_M[1]:
        raise InputError(f"would be {size:.4g} m across; state its unit (one of {', '.join(UNITS)})", path)
    centred = vertices - vertices.mean(axis=0)
    if np.linalg.svd(centred, compute_uv=False)[-1] < 1e-5 * np.sqrt(len(vertices)) or len(vertices) < 4:
        raise InputError("is flat; an object needs some thickness", path)
    if np.linalg.det(centred[faces]).sum() < 0:
        faces = faces[:, ::-1]
    mesh = _with_appearance(vertices, faces, loaded.visual)
    if not mesh.textured and (named := _named_texture(path, data)):
        warn_once(f"warning: {path} refers to '{named}', which is missing or unreadable, so it is taken as plain")
    return mesh


def _named_texture(path: Path, data: bytes) -> str | None:
    """The image that the file asks for; or its material file, if that is not there."""
    if not (found := re.search(rb"^(mtllib|comment TextureFile) +([^\r\n]+)", data[:100_000], re.MULTILINE)):
        return None
    name = os.fsdecode(found[2].strip().replace(b"\0", b""))
    if found[1] == b"mtllib" and os.path.isfile(path.parent / name):
        image = re.search(rb"^\s*map_Kd +([^\r\n]+)", read_bytes(path.parent / name, MAX_MESH_BYTES), re.MULTILINE)
        name = os.fsdecode(image[1]) if image else ""
    return "".join(filter(str.isprintable, name))[:200] or None


def _with_appearance(vertices: Array, faces: Array, visual: Any) -> Mesh:
    material = getattr(visual, "material", None)
    image = getattr(material, "image", None) or getattr(material, "baseColorTexture", None)
    uv = getattr(visual, "uv", None)
    # trimesh stands in a 2x2 image for a texture that it could not find.
    if image is not None and min(image.size) > 2 and uv is not None and len(uv) == len(vertices):
        texture = np.asarray(image.convert("RGB"))
        if (scale := MAX_TEXTURE_PX / max(texture.shape)) < 1:
            texture = cv2.resize(texture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        return Mesh(vertices, faces, np.nan_to_num(np.column_stack([uv[:, 0], 1 - uv[:, 1]])), texture)
    if visual.kind in ("vertex", "face"):
        return _bake(vertices, faces, np.asarray(visual.vertex_colors)[:, :3])
    return Mesh.plain(vertices, faces)


def _bake(vertices: Array, faces: Array, colours: Array) -> Mesh:
    """Turn vertex colours into a texture: a 2x2 block per face, which bilinear lookup blends as they would be."""
    side = int(np.ceil(np.sqrt(len(faces))))
    row, column = 2 * np.array(np.divmod(np.arange(len(faces)), side))
    a, b, c = colours[faces].transpose(1, 0, 2).astype(int)
    texture = np.full((2 * side, 2 * side, 3), colours.mean(axis=0).round(), np.uint8)
    texture[row, column], texture[row, column + 1], texture[row + 1, column] = a, b, c
    texture[row + 1, column + 1] = np.clip(b + c - a, 0, 255)
    uv = (np.column_stack([column, row])[:, None] + np.array([(0.5, 0.5), (1.5, 0.5), (0.5, 1.5)])) / (2 * side)
    return Mesh(vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3), uv.reshape(-1, 2), texture)


def points_ply(points: Array, normals: Array, colours: Array) -> bytes:
    fields = [(name, "<f4") for name in ("x", "y", "z", "nx", "ny", "nz")] + [
        (n, "u1") for n in ("red", "green", "blue")
    ]
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(points)}"]
    header += [f"property {'uchar' if kind == 'u1' else 'float'} {name}" for name, kind in fields]
    rows = np.rec.fromarrays([*points.T, *normals.T, *colours.T], dtype=np.dtype(fields))
    return "\n".join([*header, "end_header\n"]).encode() + rows.tobytes()


def mesh_ply(mesh: Mesh) -> bytes:
    return trimesh.Trimesh(mesh.vertices, mesh.faces, process=False).export(file_type="ply")
