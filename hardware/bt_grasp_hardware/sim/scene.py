"""Scene files: which objects stand where."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.spatial import ConvexHull

from bt_grasp.devices import Request
from bt_grasp.errors import InputError, suggest
from bt_grasp.geometry.convex import convex_parts
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array
from bt_grasp.objects.library import Library
from bt_grasp.objects.shapes import Package
from bt_grasp.schema import Table, Vector2, error_at, read_toml
from bt_grasp_hardware.sim.beads import starting_points
from bt_grasp_hardware.sim.holds import Hold
from bt_grasp_hardware.sim.layouts import LAYOUTS, Layout, with_two_shelves
from bt_grasp_hardware.sim.strength import crushing_force

BUNDLED_SCENES = Path(__file__).parent.parent / "scenes"
DENSITY_KG_M3 = 600
MASS_RANGE_KG = (0.02, 0.6)
DRAWER_HEIGHT_M = 0.125
_DISTRACTOR_TITLES = ("TEA", "Rice", "BEANS", "Cocoa", "SOAP", "Mints", "Salt")
_KitchenPlace = Literal["fridge", "counter", "drawer"]


class _Object(Table):
    name: str = Field(min_length=1)
    mesh: str | None = Field(default=None, min_length=1)
    unit: str | None = None
    scale: float = Field(default=1.0, ge=0.1, le=10)
    count: int = Field(default=1, ge=1, le=40)
    position: Vector2 | None = None
    yaw_deg: float | None = Field(default=None, ge=-3600, le=3600)
    shelf: Literal["upper", "lower"] | None = None
    place: _KitchenPlace | None = None
    upright: bool = False
    beads: int = Field(default=0, ge=0, le=60)
    mass_kg: float | None = Field(default=None, ge=1e-4, lt=100)
    crush_n: float | None = Field(default=None, gt=0)


class _Scene(Table):
    format: int = 1
    layout: Literal["table", "stand", "shelf", "fridge", "kitchen", "room", "bin", "pile", "handover"] = "table"
    place: _KitchenPlace | None = None
    """Of the objects that name none."""
    distractors: int = Field(default=0, ge=0, le=20)
    distractor_scale: float = Field(default=1.0, ge=0.2, le=2)
    strangers: int = Field(default=0, ge=0, le=20)
    """An earlier release's word for distractors, which are then named after it."""
    heap: int = Field(default=0, ge=0, le=40)
    shelves: Literal[1, 2] = 1
    arrangement: Literal["scattered", "rows", "hidden"] = "scattered"
    chessboard: bool = False
    add_requested: bool = False
    object: list[_Object] = Field(default_factory=list, max_length=100)


@dataclass(frozen=True, eq=False)
class Item:
    """An object of the simulation. `position` and `yaw` are None where the seed is to choose."""

    name: str
    mesh: Mesh
    parts: tuple[Array, ...]
    mass_kg: float
    position: Vector2 | None = None
    yaw: float | None = None
    crush_n: float = np.inf
    """The squeeze, on each finger, above which it is crushed."""
    hold: Hold = field(default_factory=Hold)
    """How a person holds it out, if one does."""
    shelf: str | None = None
    """In a cupboard with two: upper, lower, or None where the seed is to choose. Or one of a layout's other places."""
    upright: bool = False
    """No level of errors lays it on its side."""
    beads: int = 0


def read_scene(request: Request, rng: np.random.Generator, default: str = "table") -> tuple[Path, Layout, list[Item]]:
    """The scene's file, layout and objects. The one that the others gather around comes first."""
    path = _locate(request.scene or default)
    scene = read_toml(path, _Scene)
    _check_keys(scene, path)
    given = list(scene.object)
    if scene.add_requested:
        given += [_Object(name=name) for name in request.wanted if all(name != entry.name for entry in given)]
    given += [_Object(name=name, count=scene.heap) for name in request.wanted[:1] if scene.heap]
    items, strengths = [], rng.spawn(1)[0]  # A stream of their own leaves each seed's shapes as they are.
    for number, entry in enumerate(given):
        try:
            item = _item(entry, path.parent, request.library, strengths)
            items += [_in_place(item, entry.place, scene)] * entry.count
        except InputError as error:
            if number < len(scene.object):
                raise error_at(path, ("object", number), str(error)) from error
            raise InputError(f"cannot take the object that is asked for: {error}", path) from error
    items.sort(key=lambda item: item.name not in request.wanted)
    for word, count in (("stranger", scene.strangers), ("distractor", scene.distractors)):
        drawn = (_distractor(f"{word}-{n}", scene.distractor_scale, rng, strengths) for n in range(1, count + 1))
        try:
            items += [_in_place(item, None, scene) for item in drawn]
        except InputError as error:
            raise error_at(path, (f"{word}s",), f"{error}; lower distractor_scale") from error
    if scene.layout == "handover" and items:
        items[0] = replace(items[0], hold=Hold.drawn(rng.spawn(1)[0]))
    layout = replace(LAYOUTS[scene.layout], chessboard=scene.chessboard, arrangement=scene.arrangement)
    return path, with_two_shelves(layout) if scene.shelves > 1 else layout, items


def _check_keys(scene: _Scene, path: Path) -> None:
    """Those that make sense only with others."""
    if scene.layout not in ("shelf", "fridge") and (scene.shelves > 1 or scene.arrangement != "scattered"):
        key = "shelves" if scene.shelves > 1 else "arrangement"
        raise error_at(path, (key,), "shelves and arrangement need the layout 'shelf' or 'fridge'")
    if scene.layout != "kitchen" and scene.place:
        raise error_at(path, ("place",), "place needs the layout 'kitchen'")
    for number, entry in enumerate(scene.object):
        if scene.layout != "kitchen" and entry.place:
            cause = "place needs the layout 'kitchen'"
        elif scene.shelves == 1 and entry.shelf:
            cause = f"'{entry.name}' is given a shelf, which needs shelves = 2"
        elif scene.arrangement != "scattered" and (entry.position or entry.yaw_deg is not None):
            cause = f"the arrangement '{scene.arrangement}' leaves no position or yaw to give '{entry.name}'"
        elif entry.position and entry.count > 1:
            cause = f"{entry.count} of '{entry.name}' would overlap at one position; give each an entry of its own"
        else:
            continue
        raise error_at(path, ("object", number), cause)


def _in_place(item: Item, place: str | None, scene: _Scene) -> Item:
    """In a kitchen: where it is told to be, else where its position is, else in the scene's place or the fridge."""
    if not (others := LAYOUTS[scene.layout].other_places):
        return item
    if place is None and item.position:
        place = "counter" if item.position[0] < LAYOUTS[scene.layout].panels[0].corners[0, 0] else "fridge"
    if (place := place or scene.place) == "drawer" and np.ptp(np.vstack(item.parts)[:, 2]) > DRAWER_HEIGHT_M:
        raise InputError(f"'{item.name}' is too tall for the drawer, which takes {DRAWER_HEIGHT_M} m")
    return replace(item, shelf=place if place in others else None)


def _locate(scene: str | Path) -> Path:
    path, known = Path(scene), {file.stem: file for file in BUNDLED_SCENES.glob("*.toml")}
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    if (released := BUNDLED_SCENES / "released" / f"{path.name}.toml").is_file():
        return released
    if path.name not in known:
        raise InputError(f"there is no scene or file called '{scene}'{suggest(path.name, known)}")
    return known[path.name]


def _item(entry: _Object, folder: Path, library: Library, strengths: np.random.Generator) -> Item:
    if entry.mesh is None:
        if entry.unit or entry.scale != 1:
            raise InputError("unit and scale go with a mesh; a library object has its size")
        model = library.get(entry.name)
        mesh, parts, mass = model.mesh, model.parts, entry.mass_kg or model.mass_kg
    else:
        from bt_grasp.geometry.mesh_files import read_mesh

        mesh = read_mesh(folder / entry.mesh.replace("\\", "/"), entry.unit)
        mesh = replace(mesh, vertices=entry.scale * mesh.vertices)
        parts, mass = convex_parts(mesh), entry.mass_kg
    yaw = None if entry.yaw_deg is None else float(np.radians(entry.yaw_deg))
    mass = mass or _guess_mass(parts)
    usual = crushing_force(entry.name, mass, strengths)
    if entry.beads and starting_points(parts, entry.beads) is None:
        raise InputError(f"'{entry.name}' has no hollow that is open from above and wide enough for beads")
    item = Item(entry.name, mesh, parts, mass, entry.position, yaw, entry.crush_n or usual, shelf=entry.shelf)
    return replace(item, upright=entry.upright or bool(entry.beads), beads=entry.beads)


def _guess_mass(parts: tuple[Array, ...]) -> float:
    volume = sum(ConvexHull(part, qhull_options="QJ").volume for part in parts)
    return float(np.clip(DENSITY_KG_M3 * volume, *MASS_RANGE_KG))


def _distractor(name: str, scale: float, rng: np.random.Generator, strengths: np.random.Generator) -> Item:
    """A box or a jar of a size and label that the library has never held."""
    package, title = Package(float(rng.random()), int(rng.integers(100, 1 << 30))), str(rng.choice(_DISTRACTOR_TITLES))
    height = float(rng.uniform(0.05, 0.17))
    kind = "box" if rng.random() < 0.5 else "jar"
    if kind == "box":
        package.block((rng.uniform(0.06, 0.12), rng.uniform(0.04, 0.07), height), title)
    else:
        radius = float(rng.uniform(0.025, 0.045))
        package.turned([(0.7 * radius, height), (radius, 0.8 * height), (radius, 0)], title)
        package.turned([(0, height), (0.7 * radius, height)])
        package.turned([(radius, 0), (0, 0)])
    mesh = package.mesh()
    mesh = replace(mesh, vertices=scale * mesh.vertices)
    parts = (np.unique(mesh.vertices.round(6), axis=0),)
    mass = _guess_mass(parts)
    return Item(name, mesh, parts, mass, crush_n=crushing_force(kind, mass, strengths))
