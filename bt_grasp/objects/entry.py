"""A library entry on disk: a folder with object.json, model.npz and texture.png."""

import json
import zipfile
import zlib
from pathlib import Path

import numpy as np
from PIL import Image
from pydantic import Field

from bt_grasp.errors import InputError
from bt_grasp.geometry.features import Features
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.model import ObjectModel
from bt_grasp.schema import Table, read_json

MANIFEST = "object.json"


class Manifest(Table):
    format: int = 1
    mesh_fingerprint: str
    mass_kg: float | None = Field(default=None, gt=0, le=100)


def write_entry(folder: Path, model: ObjectModel) -> None:
    mesh = model.mesh
    np.savez_compressed(
        folder / "model.npz",
        vertices=mesh.vertices,
        faces=mesh.faces.astype(np.int32),
        uv=mesh.uv.astype(np.float32),
        part_vertices=np.concatenate(model.parts),
        part_sizes=[len(part) for part in model.parts],
        box_pose=model.box.T,
        box_size=model.box.size,
        feature_points=model.features.points,
        feature_descriptors=model.features.descriptors,
    )
    Image.fromarray(mesh.texture).save(folder / "texture.png", compress_level=2)
    manifest = Manifest(mesh_fingerprint=mesh.fingerprint, mass_kg=model.mass_kg)
    (folder / MANIFEST).write_text(json.dumps(manifest.model_dump(), indent=2) + "\n")


def read_entry(folder: Path, name: str) -> ObjectModel:
    manifest = read_json(folder / MANIFEST, Manifest)
    try:
        with np.load(folder / "model.npz") as stored, Image.open(folder / "texture.png") as image:
            mesh = Mesh(stored["vertices"], stored["faces"], stored["uv"], np.asarray(image.convert("RGB")))
            parts = np.split(stored["part_vertices"], np.cumsum(stored["part_sizes"])[:-1])
            box = Box(stored["box_pose"], stored["box_size"], name)
            features = Features(stored["feature_points"], stored["feature_descriptors"])
    except (OSError, KeyError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"is damaged ({error}); add the object again with --replace", folder) from error
    return ObjectModel(name, mesh, tuple(parts), box, features, manifest.mass_kg)
