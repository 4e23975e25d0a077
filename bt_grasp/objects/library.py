"""The objects that the robot knows: the bundled ones, and those in a user's folder."""

import os
from collections.abc import Callable, Container
from pathlib import Path

from platformdirs import user_data_path

from bt_grasp.errors import InputError, suggest
from bt_grasp.files import cache_folder, new_folder, plain_name, read_text, warn_once, write_file
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.objects.access_file import format_directions, read_directions
from bt_grasp.objects.bundled import BUNDLED, BUNDLED_VERSION
from bt_grasp.objects.directions import work_out_directions
from bt_grasp.objects.entry import MANIFEST, Manifest, read_entry, write_entry
from bt_grasp.objects.model import AccessDirection, ObjectModel
from bt_grasp.schema import read_json

OVERRIDE = "access.toml"
_DIRECTIONS_VERSION = 2
"""In the names of stored directions. Raise it when they would be worked out differently."""


def default_folder() -> Path:
    return Path(os.environ.get("BT_GRASP_OBJECTS") or user_data_path("bt-grasp") / "objects")


class Library:
    """A user's entry hides a bundled one of the same name. Bundled entries are built into the cache on first use."""

    def __init__(self, folder: Path | None = None, progress: Callable[[str], None] = lambda text: None) -> None:
        self.folder = folder or default_folder()
        self._progress = progress
        self._models: dict[str, ObjectModel] = {}
        self._directions: dict[tuple[str, str], tuple[AccessDirection, ...]] = {}

    @classmethod
    def open(cls, folder: Path | None, progress: Callable[[str], None] = lambda text: None) -> "Library":
        """For reading: a folder that was asked for must exist."""
        if folder is not None and not folder.is_dir():
            raise InputError("is not a folder; `bt-grasp objects add` creates an object library", folder)
        return cls(folder, progress)

    @property
    def own_names(self) -> list[str]:
        return sorted(path.parent.name for path in self.folder.glob(f"*/{MANIFEST}") if path.parent.name[0] != ".")

    @property
    def names(self) -> list[str]:
        return sorted({*BUNDLED, *self.own_names})

    def require(self, name: str) -> None:
        if name not in self.names:
            raise InputError(f"the object library has no '{name}'{suggest(name, self.names, 30)}")

    def get(self, name: str) -> ObjectModel:
        if name not in self._models:
            self._models[name] = read_entry(self.entry(name), name)
        return self._models[name]

    def entry(self, name: str) -> Path:
        """The object's folder."""
        self.require(name)
        if name in self.own_names:
            return self.folder / name
        folder = cache_folder() / f"objects-{BUNDLED_VERSION}" / name
        if not folder.exists():
            from bt_grasp.objects.analysis import analyse

            product = BUNDLED[name]()
            with new_folder(folder) as draft:
                write_entry(draft, analyse(name, product.mesh, product.parts, product.mass_kg, self._progress))
        return folder

    def directions(self, name: str, gripper: GripperShape) -> tuple[AccessDirection, ...]:
        """The user's override if the entry has one; else those worked out for this gripper, now if need be."""
        key = (name, gripper.fingerprint)
        if key not in self._directions:
            entry, model = self.entry(name), self.get(name)
            file = _directions_file(gripper)
            cached = cache_folder() / "directions" / f"{model.mesh.fingerprint}-{file}"
            path = next((path for path in (entry / OVERRIDE, entry / file) if path.exists()), cached)
            if not path.exists():
                write_file(path, self._work_out(model, gripper))
            self._directions[key] = read_directions(path, gripper, model.mesh)
        return self._directions[key]

    def check(self, gripper: GripperShape, needed: Container[str]) -> None:
        """Read what users edit in their entries. A mistake is an error in those `needed`, and a warning in others."""
        for name in self.own_names:
            try:
                read_json(self.folder / name / MANIFEST, Manifest)
                if (self.folder / name / OVERRIDE).exists():
                    self.directions(name, gripper)
                elif name in needed:
                    self.get(name)
            except InputError as error:
                if name in needed:
                    raise
                warn_once(f"warning: {error}")

    def add(
        self,
        name: str,
        mesh: Mesh,
        gripper: GripperShape,
        *,
        access: Path | None = None,
        mass_kg: float | None = None,
        replace: bool = False,
    ) -> ObjectModel:
        """Make an entry. An existing one is kept if it has the same mesh, and otherwise only replaced on request."""
        from bt_grasp.objects.analysis import analyse

        entry = self.folder / plain_name(name, "an object")
        if access:
            read_directions(access, gripper, mesh)
        if entry.exists() and not (entry / MANIFEST).exists():
            raise InputError("exists, and is not a library entry; choose another name or folder", entry)
        if entry.exists() and not replace:
            manifest = read_json(entry / MANIFEST, Manifest)
            if manifest.mesh_fingerprint != mesh.fingerprint or access or mass_kg not in (None, manifest.mass_kg):
                raise InputError(f"already holds an object '{name}'; use --replace to overwrite it", self.folder)
            return self.get(name)
        model = analyse(name, mesh, mass_kg=mass_kg, progress=self._progress)
        override = access or entry / OVERRIDE
        with new_folder(entry, replace) as draft:
            write_entry(draft, model)
            write_file(draft / _directions_file(gripper), self._work_out(model, gripper))
            if override.exists():
                write_file(draft / OVERRIDE, read_text(override))
        self._models.clear()
        self._directions.clear()
        return self.get(name)

    def _work_out(self, model: ObjectModel, gripper: GripperShape) -> str:
        self._progress(f"{model.name}: working out access directions")
        return format_directions(work_out_directions(model, gripper))


def _directions_file(gripper: GripperShape) -> str:
    return f"directions-{_DIRECTIONS_VERSION}-{gripper.fingerprint}.toml"
