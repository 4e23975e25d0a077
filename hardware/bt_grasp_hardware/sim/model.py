"""Building the MuJoCo model of a cell and its scene."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from scipy.sparse import coo_array
from scipy.spatial import ConvexHull

from bt_grasp.cell_file import CellFile
from bt_grasp.errors import InputError
from bt_grasp.geometry.grid import group_cells
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import UP, Array, pose, rotation, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.navigation.floor import FloorMap
from bt_grasp.schema import Table
from bt_grasp_hardware.sim.layouts import FLOOR_Z, Layout
from bt_grasp_hardware.sim.lights import STRAY_LIGHT, STRENGTH, light_directions
from bt_grasp_hardware.sim.scene import Item
from bt_grasp_hardware.sim.surfaces import CARPET, CORK, WOOD, chessboard, top_of

TIMESTEP_S = 0.002
TRAY_RIM = (0.006, 0.012)
"""Thickness and height."""
FINGER_STIFFNESS_N_M = 20_000
HAND = "person's hand"
BASE_JOINTS = ("base x", "base y", "base heading")
BIN_COLOUR = (0.15, 0.25, 0.5)
_CREASE = np.cos(np.radians(35))
GLOSS = 0.2
VISIBLE, HIDDEN = 1, 3
_OPENCV_TO_MUJOCO = np.diag([1.0, -1.0, -1.0, 1.0])


class Linkage(Table):
    """A gripper's own model, the arm's site that carries it, how its two fingers' bodies are named, and their pads."""

    mjcf: str
    site: str
    fingers: tuple[str, str]
    pads: tuple[str, str]
    closed_at: PositiveFloat
    """The actuator's length when the pads meet. It is 0 when they are open."""


class Options(Table):
    """The keys under [driver] in a cell file."""

    mjcf: str
    meshes: str
    flange_body: str
    finger_joints: tuple[str, str] | None = None
    linkage: Linkage | None = None
    mount_error_mm: NonNegativeFloat = 1.0
    mount_error_deg: NonNegativeFloat = 0.15
    image_noise: NonNegativeFloat = 1.5
    projector: bool = False
    projector_range_m: PositiveFloat = 0.45
    """Where its dots add half of the ambient light."""


@dataclass(frozen=True)
class Furniture:
    table: Box
    tray: Box | None

    @classmethod
    def of(cls, cell: CellFile) -> "Furniture":
        fixtures = {name: bounds.box(name) for name, bounds in _standing_still(cell).items()}
        if "table" not in fixtures:
            raise InputError("a simulated cell needs the fixture 'table' for its objects to stand on", cell.path)
        return cls(fixtures["table"], fixtures.get("tray"))


def _standing_still(cell: CellFile) -> dict[str, Any]:
    """A mobile cell's own fixtures move with it."""
    return cell.table.map.furniture if cell.table.map else cell.table.fixtures


def build_model(
    cell: CellFile,
    options: Options,
    layout: Layout,
    items: list[Item],
    poses: list[Array],
    rng: np.random.Generator,
    detailed: bool,
    finish: Callable[[Any], None] = lambda spec: None,
) -> Any:
    """With `detailed` the arm has its display meshes, which take seconds to load; else it is drawn as it collides."""
    try:
        spec = mujoco.MjSpec.from_file(str(cell.resolve(options.mjcf)))
        spec.meshdir = str(cell.resolve(options.meshes))
        if options.linkage:
            _attach_gripper(spec, cell, options.linkage)
        elif not options.finger_joints:
            raise InputError("[driver] needs finger_joints, or a table linkage", cell.path)
        _set_up_physics(spec)
        _set_up_robot(spec, cell, options, detailed)
        _add_cameras(spec, cell, options, rng)
        if cell.floor:
            _put_on_wheels(spec, cell, cell.floor)
        _add_furniture(spec, cell)
        _add_lights(spec, cell, items)
        if layout.chessboard:
            _add_appearance(spec, spec.worldbody, "chessboard", chessboard((0.5, 0.0, 0.0005)))
        for thing in layout.things:
            _add_box(spec.worldbody, thing, (0.55, 0.35, 0.25))
        for panel in layout.panels:
            _add_box(spec.worldbody, panel, layout.colour, panel.name and f"fixture {panel.name}")
        for index, (item, T) in enumerate(zip(items, poses, strict=True)):
            _add_item(spec, f"item {index}", item, T)
        finish(spec)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Attaching a spec with an empty prefix")  # It concerns saving.
            return spec.compile()
    except (ValueError, AttributeError) as error:
        raise InputError(f"the simulation cannot be built: {error}", cell.path) from error


def _placed(T: Array) -> dict[str, Array]:
    quaternion = np.empty(4)
    mujoco.mju_mat2Quat(quaternion, T[:3, :3].ravel())
    return {"pos": T[:3, 3], "quat": quaternion}


def _attach_gripper(spec: Any, cell: CellFile, linkage: Linkage) -> None:
    gripper = mujoco.MjSpec.from_file(str(path := cell.resolve(linkage.mjcf)))
    for mesh in gripper.meshes:
        mesh.name, mesh.file = mesh.name or Path(mesh.file).stem, str(path.parent / gripper.meshdir / mesh.file)
    gripper.option.cone, gripper.option.impratio, gripper.option.integrator = (
        spec.option.cone,
        spec.option.impratio,
        spec.option.integrator,
    )
    for model in (spec, gripper):
        for element in [*model.keys, *model.lights]:
            model.delete(element)
    for body in spec.bodies[1:]:  # Both models may have a "base", and a "black".
        if gripper.body(body.name):
            body.name = f"arm {body.name}"
    for material in gripper.materials:
        for geom in gripper.geoms:
            geom.material = f"gripper {geom.material}" if geom.material == material.name else geom.material
        material.name = f"gripper {material.name}"
    spec.attach(gripper, prefix="", site=linkage.site)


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
    for direction, strength in (((0.4, 0.3, -1), 0.35), ((-0.6, -0.5, -0.6), 0.2)):
        light = spec.worldbody.add_light(dir=direction, diffuse=(strength,) * 3, specular=(0.05,) * 3, castshadow=False)
        light.type = mujoco.mjtLightType.mjLIGHT_DIRECTIONAL


def _set_up_robot(spec: Any, cell: CellFile, options: Options, detailed: bool) -> None:
    for key in list(spec.keys):
        spec.delete(key)
    for body in spec.bodies[1:]:
        body.gravcomp = 1  # As the real arm's controller does.
    fingers = {spec.joint(name).parent.name for name in options.finger_joints or ()}
    fingers |= {spec.geom(name).parent.name for name in (options.linkage.pads if options.linkage else ())}
    for geom in list(spec.geoms):
        if not (geom.contype or geom.conaffinity):
            if not detailed:
                spec.delete(geom)
            continue
        geom.group, geom.rgba = HIDDEN if detailed else VISIBLE, (0.9, 0.9, 0.9, 1)
        if geom.parent.name in fingers:
            # Rubber pads: they resist turning as well as sliding.
            geom.priority, geom.condim, geom.friction = 1, 4, (1.0, 0.004, 0.0001)
            geom.solref, geom.solimp = (0.005, 1), (0.95, 0.99, 0.001, 0.5, 2)
    used = {geom.meshname for geom in spec.geoms}
    for mesh in list(spec.meshes):
        if mesh.name not in used:
            spec.delete(mesh)
    for name in options.finger_joints or ():
        joint = spec.joint(name)
        joint.armature, joint.frictionloss = 0.5, 0.5
        joint.damping[0] = 60
    for actuator in spec.actuators:
        actuator.inheritrange, actuator.ctrllimited = 0, mujoco.mjtLimited.mjLIMITED_FALSE
        if actuator.target not in cell.robot.joints:
            actuator.name = "gripper"
    spec.body(options.flange_body).add_site(name="wrist", group=HIDDEN + 1)
    spec.add_sensor(name="wrist", type=mujoco.mjtSensor.mjSENS_FORCE, objtype=mujoco.mjtObj.mjOBJ_SITE, objname="wrist")
    if (camera := cell.table.camera) and camera.housing and camera.mount == "gripper":
        shape = camera.housing.box().moved(cell.robot.T_flange_gripper)
        _add_box(spec.body(options.flange_body), shape, (0.15, 0.15, 0.17)).mass = 0


def _put_on_wheels(spec: Any, cell: CellFile, floor: FloorMap) -> None:
    """The arm's first body becomes the base, with stiff servos for its three freedoms."""
    body, kinds = spec.worldbody.first_body(), mujoco.mjtJoint
    body.name = "base"
    for name, axis, kind in zip(
        BASE_JOINTS, np.eye(3), (kinds.mjJNT_SLIDE, kinds.mjJNT_SLIDE, kinds.mjJNT_HINGE), strict=True
    ):
        joint = body.add_joint(name=name, type=kind, axis=axis, armature=80, limited=False, actfrclimited=False)
        joint.damping[0] = 20_000
        servo = spec.add_actuator(name=name, target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT, ctrllimited=False)
        servo.set_to_position(kp=1_000_000, kv=0)
    for bounds in cell.table.fixtures.values():
        _add_box(body, bounds.box(), (0.35, 0.37, 0.4)).mass = 5
    shape = {"type": mujoco.mjtGeom.mjGEOM_CYLINDER, "size": (floor.radius, 0.15, 0), "pos": (0, 0, FLOOR_Z + 0.18)}
    body.add_geom(**shape, mass=20, rgba=(0.9, 0.55, 0.1, 1), group=VISIBLE)
    body.add_site(name="laser", pos=(floor.laser_offset, 0, FLOOR_Z + 0.2), group=HIDDEN + 1)


def _add_cameras(spec: Any, cell: CellFile, options: Options, rng: np.random.Generator) -> None:
    shift, turn = unit(rng.normal(size=(2, 3)))
    if (camera := cell.table.camera) is None:
        return
    error = pose(shift * options.mount_error_mm / 1000, rotation(turn * np.radians(options.mount_error_deg)))
    fixed = camera.mount == "world"
    parent = spec.worldbody if fixed else spec.body(options.flange_body)
    T_parent_camera = (np.eye(4) if fixed else cell.robot.T_flange_gripper) @ camera.T @ error
    size = camera.intrinsics
    fovy = np.degrees(2 * np.arctan(size.height / 2 / size.fy))
    for name, offset in (("left", 0.0), ("right", camera.baseline_m or 0.0)):
        T = T_parent_camera @ pose((offset, 0, 0)) @ _OPENCV_TO_MUJOCO
        parent.add_camera(name=name, fovy=fovy, **_placed(T))
    spec.visual.global_.offwidth, spec.visual.global_.offheight = size.width, size.height


def _add_lights(spec: Any, cell: CellFile, items: list[Item]) -> None:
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
    _add_appearance(
        spec, spec.worldbody, "sphere", Mesh.plain(ball.vertices + lights.sphere, ball.faces, tuple(colour))
    )
    size = lights.sphere_radius * np.array([3, 3, 0.04])
    _add_box(spec.worldbody, Box(pose(np.subtract(lights.sphere, (0, 0, lights.sphere_radius))), size), (0.02,) * 3)


def _add_furniture(spec: Any, cell: CellFile) -> None:
    furniture, world = Furniture.of(cell), spec.worldbody
    floor = Box.between((-4.2 if cell.floor else -2.5, -3, FLOOR_Z - 0.05), (3.5, 3, FLOOR_Z), "floor")
    for box, colour, resolution, grain in (
        (furniture.table, WOOD, 1200, 0.05),
        (floor, CARPET, 250, 0),
        (furniture.tray, CORK, 1200, 0),
    ):
        if box is not None:
            # The sheet is what the cameras see of the top; drawing the box beneath it would only cost time.
            _add_box(world, box, colour, f"fixture {box.name}").group = HIDDEN
            _add_appearance(spec, world, box.name, top_of(box, colour, resolution, grain))
    for name, bounds in _standing_still(cell).items():
        if name not in ("table", "tray"):
            _add_box(world, bounds.box(), BIN_COLOUR if name.startswith("bin") else (0.6, 0.6, 0.6), f"fixture {name}")
    if cell.floor:  # The table of a room is a counter, whose sides show.
        _add_box(world, furniture.table.grown(-0.001), (0.75, 0.72, 0.66))
    if furniture.tray:
        (thickness, height), low, high = TRAY_RIM, furniture.tray.corners[0], furniture.tray.corners[-1]
        for axis in (0, 1):
            for edge in (low[axis] - thickness, high[axis]):
                start, end = low - (thickness, thickness, 0), np.array([*high[:2] + thickness, low[2] + height])
                start[axis], end[axis] = edge, edge + thickness
                _add_box(world, Box.between(start, end), (0.3, 0.33, 0.36))


def _add_box(body: Any, box: Box, colour: tuple[float, ...], name: str = "") -> Any:
    kind = mujoco.mjtGeom.mjGEOM_BOX
    return body.add_geom(name=name, type=kind, size=box.size / 2, rgba=(*colour, 1), group=VISIBLE, **_placed(box.T))


def _add_appearance(spec: Any, body: Any, name: str, mesh: Mesh) -> None:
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
    body.add_geom(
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


def _add_item(spec: Any, name: str, item: Item, T: Array) -> None:
    body = spec.worldbody.add_body(name=name, **_placed(T))
    body.add_freejoint()
    _add_appearance(spec, body, name, item.mesh)
    density = item.mass_kg / sum(ConvexHull(part, qhull_options="QJ").volume for part in item.parts)
    for index, part in enumerate(item.parts):
        mesh = spec.add_mesh(name=f"{name} part {index}", uservert=part.ravel())
        geom = body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=mesh.name, density=density, group=HIDDEN)
        # A little rolling friction stands for the flat spots that let a real lemon lie still.
        geom.condim, geom.friction, geom.solref = 6, (0.7, 0.003, 0.0005), (0.008, 1)
