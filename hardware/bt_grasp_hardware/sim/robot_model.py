"""The robot in the MuJoCo model: its arm, gripper, wheels and cameras, and the driver's options for them."""

from pathlib import Path
from typing import Any, Self

import mujoco
import numpy as np
from pydantic import PositiveFloat, model_validator

from bt_grasp.cell.file import CellFile
from bt_grasp.geometry.poses import pose, rotation, unit
from bt_grasp.navigation.floor import FloorMap
from bt_grasp.planning.robot import Robot
from bt_grasp.schema import Table
from bt_grasp_hardware.sim.errors import Errors, factor, stream
from bt_grasp_hardware.sim.from_urdf import body_name, finger_links, spec_from_urdf
from bt_grasp_hardware.sim.layouts import FLOOR_Z, Area
from bt_grasp_hardware.sim.shapes import HIDDEN, VISIBLE, add_box, placed
from bt_grasp_hardware.stroke import Stroke

BASE_JOINTS = ("base x", "base y", "base heading")
_OPENCV_TO_MUJOCO = np.diag([1.0, -1.0, -1.0, 1.0])


class Linkage(Table):
    """A gripper's own model, the arm's site that carries it, how its two fingers' bodies are named, and their pads."""

    mjcf: str
    site: str
    fingers: tuple[str, str]
    pads: tuple[str, str]
    closed_at: PositiveFloat
    """The actuator's length when the pads meet. It is 0 when they are open."""


class Options(Errors):
    """The keys under [driver] in a cell file."""

    mjcf: str | None = None
    meshes: str | None = None
    flange_body: str = ""
    finger_joints: tuple[str, str] | None = None
    linkage: Linkage | None = None
    stroke: Stroke | None = None
    """With no `mjcf`, the robot is simulated from its URDF. These keys then stand under [driver] itself."""
    scene: str | None = None
    """The one that is used where neither the command nor the tree names any."""
    objects_within: Area | None = None
    target_within: Area | None = None
    """Two corners each: where the seed puts a table scene's objects, and the first of them."""
    projector: bool = False
    projector_range_m: PositiveFloat = 0.45
    """Where its dots add half of the ambient light."""

    @model_validator(mode="before")
    @classmethod
    def _gathering_the_stroke(cls, keys: dict[str, Any]) -> dict[str, Any]:
        stroke = {key: value for key, value in keys.items() if key in Stroke.model_fields}
        return {key: value for key, value in keys.items() if key not in stroke} | ({"stroke": stroke} if stroke else {})

    @model_validator(mode="after")
    def _has_a_robot(self) -> Self:
        if self.mjcf and not (self.meshes and self.flange_body and (self.finger_joints or self.linkage)):
            raise ValueError("with mjcf, it needs meshes, flange_body, and finger_joints or a table linkage")
        if bool(self.mjcf) == bool(self.stroke):
            raise ValueError("it needs either mjcf, or else gripper_joint, gripper_closed and gripper_open of the URDF")
        for area in filter(None, (self.objects_within, self.target_within)):
            if (np.diff(area, axis=0) <= 0).any():
                raise ValueError("objects_within and target_within each need the low corner, and then the high one")
        return self


def robot_spec(cell: CellFile, options: Options) -> Any:
    if options.stroke:
        return spec_from_urdf(cell.robot, options.stroke)
    spec = mujoco.MjSpec.from_file(str(cell.resolve(options.mjcf or "")))
    spec.meshdir = str(cell.resolve(options.meshes or ""))
    if options.linkage:
        attach_gripper(spec, cell, options.linkage)
    return spec


def finger_bodies(robot: Robot, stroke: Stroke) -> list[list[str]]:
    """Of each side. One that does not move is the whole hand."""
    return [list(map(body_name, side or [robot.flange])) for side in finger_links(robot, stroke)]


def _flange(spec: Any, cell: CellFile, options: Options) -> Any:
    return spec.body(body_name(cell.robot.flange) if options.stroke else options.flange_body)


def attach_gripper(spec: Any, cell: CellFile, linkage: Linkage) -> None:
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


def set_up_robot(spec: Any, cell: CellFile, options: Options, detailed: bool) -> None:
    for key in list(spec.keys):
        spec.delete(key)
    for body in spec.bodies[1:]:
        body.gravcomp = 1  # As the real arm's controller does.
    fingers = {spec.joint(name).parent.name for name in options.finger_joints or ()}
    fingers |= {spec.geom(name).parent.name for name in (options.linkage.pads if options.linkage else ())}
    fingers = fingers.union(*finger_bodies(cell.robot, options.stroke)) if options.stroke else fingers
    for geom in list(spec.geoms):
        if not (geom.contype or geom.conaffinity):
            if not detailed:
                spec.delete(geom)
            continue
        geom.group, geom.rgba = HIDDEN if detailed else VISIBLE, (0.9, 0.9, 0.9, 1)
        if geom.parent.name in fingers:
            # Rubber pads: they resist turning as well as sliding.
            geom.priority, geom.condim, geom.friction = 1, 4, options.pad_friction * np.array([1, 0.004, 0.0001])
            geom.solref, geom.solimp = (0.005, 1), (0.95, 0.99, 0.001, 0.5, 2)
    if options.furniture_error_mm or options.furniture_error_deg:
        # The first link only spins on the spot, but its rough shape may reach into a table that stands too high.
        spec.add_exclude(bodyname1="world", bodyname2=spec.joint(cell.robot.joints[0]).parent.name)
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
    _flange(spec, cell, options).add_site(name="wrist", group=HIDDEN + 1)
    spec.add_sensor(name="wrist", type=mujoco.mjtSensor.mjSENS_FORCE, objtype=mujoco.mjtObj.mjOBJ_SITE, objname="wrist")
    if (camera := cell.table.camera) and camera.housing and camera.mount == "gripper":
        shape = camera.housing.box().moved(cell.robot.T_flange_gripper)
        add_box(_flange(spec, cell, options), shape, (0.15, 0.15, 0.17)).mass = 0


def put_on_wheels(spec: Any, cell: CellFile, floor: FloorMap) -> None:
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
        add_box(body, bounds.box(), (0.35, 0.37, 0.4)).mass = 5
    shape = {"type": mujoco.mjtGeom.mjGEOM_CYLINDER, "size": (floor.radius, 0.15, 0), "pos": (0, 0, FLOOR_Z + 0.18)}
    body.add_geom(**shape, mass=20, rgba=(0.9, 0.55, 0.1, 1), group=VISIBLE)
    body.add_site(name="laser", pos=(floor.laser_offset, 0, FLOOR_Z + 0.2), group=HIDDEN + 1)


def shift_joint_zeros(model: Any, cell: CellFile, options: Options, seed: int) -> None:
    """MuJoCo turns a joint by `qpos - qpos0`. So `qpos` is the encoder, which readings and commands both go by."""
    signs = stream(seed, "joint zeros").choice((-1, 1), len(cell.robot.joints))
    addresses = [model.joint(name).qposadr[0] for name in cell.robot.joints]
    model.qpos0[addresses] -= signs * np.radians(options.joint_error_deg)


def lens_factors(errors: Errors, seed: int) -> tuple[float, float]:
    """The true focal length and the true baseline, over those of the cell file."""
    return factor(seed, "focal", errors.focal_error_percent), factor(seed, "baseline", errors.baseline_error_percent)


def add_cameras(spec: Any, cell: CellFile, options: Options, rng: np.random.Generator, seed: int) -> None:
    shift, turn = unit(rng.normal(size=(2, 3)))
    if (camera := cell.table.camera) is None:
        return
    error = pose(shift * options.mount_error_mm / 1000, rotation(turn * np.radians(options.mount_error_deg)))
    fixed = camera.mount == "world"
    parent = spec.worldbody if fixed else _flange(spec, cell, options)
    T_parent_camera = (np.eye(4) if fixed else cell.robot.T_flange_gripper) @ camera.T @ error
    size, (focal, baseline) = camera.intrinsics, lens_factors(options, seed)
    fovy = np.degrees(2 * np.arctan(size.height / 2 / (focal * size.fy)))
    for name, offset in (("left", 0.0), ("right", baseline * (camera.baseline_m or 0.0))):
        T = T_parent_camera @ pose((offset, 0, 0)) @ _OPENCV_TO_MUJOCO
        parent.add_camera(name=name, fovy=fovy, **placed(T))
    spec.visual.global_.offwidth, spec.visual.global_.offheight = size.width, size.height
