"""Building the MuJoCo model of a cell and its scene."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import mujoco
import numpy as np

from bt_grasp.cell.file import CellFile
from bt_grasp.errors import InputError
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, apply, pose
from bt_grasp.geometry.solids import Box
from bt_grasp_hardware.sim.beads import add_beads
from bt_grasp_hardware.sim.doors import add_leaf
from bt_grasp_hardware.sim.furniture import Displacements, standing_still
from bt_grasp_hardware.sim.layouts import FLOOR_Z, Layout
from bt_grasp_hardware.sim.lighting import LAMP, set_up_lamp
from bt_grasp_hardware.sim.lights import STRAY_LIGHT, STRENGTH, light_directions
from bt_grasp_hardware.sim.robot_model import (
    Options,
    add_cameras,
    put_on_wheels,
    robot_spec,
    set_up_robot,
    shift_joint_zeros,
)
from bt_grasp_hardware.sim.scene import Item
from bt_grasp_hardware.sim.shapes import GROUND, HIDDEN, add_appearance, add_box, add_item
from bt_grasp_hardware.sim.surfaces import CARPET, CORK, WOOD, chessboard, refinished, top_of

TIMESTEP_S = 0.002
TRAY_RIM = (0.006, 0.012)
"""Thickness and height."""
FINGER_STIFFNESS_N_M = 20_000
HAND = "person's hand"
BIN_COLOUR = (0.15, 0.25, 0.5)


@dataclass(frozen=True)
class Furniture:
    table: Box
    tray: Box | None

    @classmethod
    def of(cls, cell: CellFile) -> "Furniture":
        fixtures = {name: bounds.box(name) for name, bounds in standing_still(cell).items()}
        if "table" not in fixtures:
            raise InputError("a simulated cell needs the fixture 'table' for its objects to stand on", cell.path)
        return cls(fixtures["table"], fixtures.get("tray"))


def build_model(
    cell: CellFile,
    options: Options,
    layout: Layout,
    items: list[Item],
    poses: list[Array],
    displaced: Displacements,
    rng: np.random.Generator,
    seed: int,
    detailed: bool,
    finish: Callable[[Any], None] = lambda spec: None,
) -> Any:
    """With `detailed` the arm has its display meshes, which take seconds to load; else it is drawn as it collides."""
    try:
        spec = robot_spec(cell, options)
        _set_up_physics(spec)
        set_up_robot(spec, cell, options, detailed)
        add_cameras(spec, cell, options, rng, seed)
        if cell.floor:
            put_on_wheels(spec, cell, cell.floor)
        _add_furniture(spec, cell, displaced, options, seed)
        _add_lights(spec, cell, items, displaced)
        if layout.chessboard:
            board = chessboard((0.5, 0.0, 0.0005))
            add_appearance(spec, spec.worldbody, "chessboard", _moved(board, displaced.T_rest))
        for thing in layout.things:
            add_box(spec.worldbody, thing, (0.55, 0.35, 0.25))
        for panel in layout.panels:
            panel = panel.moved(displaced.of("cupboard"))
            add_box(spec.worldbody, panel, layout.colour, panel.name and f"fixture {panel.name}")
        for index, (item, T) in enumerate(zip(items, poses, strict=True)):
            add_item(spec, f"item {index}", item, T)
            add_beads(spec, index, item.parts, item.beads, T)
        for leaf in layout.doors:
            add_leaf(spec, leaf, displaced.of("cupboard"), layout.colour)
        finish(spec)
        set_up_lamp(spec, options, seed)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Attaching a spec with an empty prefix")  # It concerns saving.
            model = spec.compile()
    except (ValueError, AttributeError) as error:
        raise InputError(f"the simulation cannot be built: {error}", cell.path) from error
    shift_joint_zeros(model, cell, options, seed)
    return model


def _moved(mesh: Mesh, T: Array) -> Mesh:
    return replace(mesh, vertices=apply(T, mesh.vertices))


def _set_up_physics(spec: Any) -> None:
    spec.option.timestep = TIMESTEP_S
    # An elliptic cone with a high impedance ratio keeps a held object from creeping through the fingers.
    spec.option.cone, spec.option.impratio = mujoco.mjtCone.mjCONE_ELLIPTIC, 20
    spec.option.enableflags |= mujoco.mjtEnableBit.mjENBL_SLEEP  # What lies still costs nothing until it is touched.
    spec.option.sleep_tolerance = 0.002
    spec.visual.quality.offsamples = spec.visual.quality.shadowsize = 0
    spec.stat.extent, spec.stat.center = 1.0, (0.4, 0.1, 0.2)
    spec.visual.map.znear = 0.02
    spec.visual.headlight.ambient, spec.visual.headlight.diffuse = (0.5,) * 3, (0.12,) * 3
    spec.visual.headlight.specular = (0, 0, 0)
    for name, direction, strength in ((LAMP, (0.4, 0.3, -1), 0.35), ("", (-0.6, -0.5, -0.6), 0.2)):
        light = spec.worldbody.add_light(dir=direction, diffuse=(strength,) * 3, specular=(0.05,) * 3, castshadow=False)
        light.name, light.type = name, mujoco.mjtLightType.mjLIGHT_DIRECTIONAL


def _add_lights(spec: Any, cell: CellFile, items: list[Item], displaced: Displacements) -> None:
    """And the sphere, on a black mat. As its owner would, the simulator paints it like the first part."""
    if (lights := cell.table.lights) is None:
        return
    import trimesh

    spec.visual.quality.shadowsize, spec.visual.map.shadowclip = 1024, 0.4
    middle = next(iter(cell.table.places.values())).box().centre if cell.table.places else np.array(lights.sphere)
    for index, direction in enumerate(np.array(light_directions(lights.count))):
        light = spec.worldbody.add_light(
            name=f"light {index}", pos=middle - 0.7 * direction, dir=direction, active=False
        )
        light.type, light.castshadow = mujoco.mjtLightType.mjLIGHT_DIRECTIONAL, True
        light.diffuse, light.specular, light.ambient = ((value,) * 3 for value in (STRENGTH, STRENGTH, STRAY_LIGHT))
    colour = items[0].mesh.sample_colours(0.005).mean(axis=0) if items else (180, 180, 180)
    ball = trimesh.creation.icosphere(4, lights.sphere_radius)
    sphere = Mesh.plain(ball.vertices + lights.sphere, ball.faces, tuple(colour))
    add_appearance(spec, spec.worldbody, "sphere", _moved(sphere, displaced.T_rest))
    size = lights.sphere_radius * np.array([3, 3, 0.04])
    mat = Box(pose(np.subtract(lights.sphere, (0, 0, lights.sphere_radius))), size)
    add_box(spec.worldbody, mat.moved(displaced.T_rest), (0.02,) * 3)


def _add_furniture(spec: Any, cell: CellFile, displaced: Displacements, options: Options, seed: int) -> None:
    furniture, world = Furniture.of(cell), spec.worldbody
    floor = Box.between((-4.2 if cell.floor else -2.5, -3, FLOOR_Z - 0.05), (3.5, 3, FLOOR_Z), "floor")
    for box, colour, resolution, grain in (
        (furniture.table, WOOD, 1200, 0.05),
        (floor, CARPET, 250, 0),
        (furniture.tray, CORK, 1200, 0),
    ):
        if box is not None:
            box = box if box is floor else box.moved(displaced.of(box.name))
            # The sheet is what the cameras see of the top; drawing the box beneath it would only cost time.
            add_box(world, box, colour, f"fixture {box.name}").group = HIDDEN
            sheet = top_of(box, colour, resolution, grain)
            sheet = sheet if box is floor else refinished(sheet, box, options, seed)
            add_appearance(spec, world, box.name, sheet).group = GROUND
    for name, bounds in standing_still(cell).items():
        if name not in ("table", "tray"):
            paint = BIN_COLOUR if name.startswith("bin") else (0.6, 0.6, 0.6)
            add_box(world, bounds.box().moved(displaced.of(name)), paint, f"fixture {name}")
    if cell.floor:  # The table of a room is a counter, whose sides show.
        add_box(world, furniture.table.grown(-0.001).moved(displaced.of("table")), (0.75, 0.72, 0.66))
    if furniture.tray:
        (thickness, height), low, high = TRAY_RIM, furniture.tray.corners[0], furniture.tray.corners[-1]
        for axis in (0, 1):
            for edge in (low[axis] - thickness, high[axis]):
                start, end = low - (thickness, thickness, 0), np.array([*high[:2] + thickness, low[2] + height])
                start[axis], end[axis] = edge, edge + thickness
                add_box(world, Box.between(start, end).moved(displaced.of("tray")), (0.3, 0.33, 0.36))
