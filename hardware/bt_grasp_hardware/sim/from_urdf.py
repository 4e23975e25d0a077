"""A MuJoCo model of a robot that has only a URDF: its links as they collide, with servos that suit their masses."""

import hashlib
import io
from functools import lru_cache
from itertools import combinations
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from bt_grasp.description.model import Description, Joint, Link, Shape
from bt_grasp.description.reading import read_description
from bt_grasp.errors import InputError, suggest
from bt_grasp.files import cache_folder, write_file
from bt_grasp.geometry.poses import Array, invert
from bt_grasp.planning.robot import Robot
from bt_grasp_hardware.sim.pieces import convex_pieces
from bt_grasp_hardware.sim.shapes import placed
from bt_grasp_hardware.stroke import Stroke

_PAYLOAD_SHARE, _DROOP_RAD = 0.15, 0.005
"""Of its own mass, which an arm is built to carry; and by how much all of that weight would bend a servo."""
_ROTOR_S, _LEAD_S = 0.006, 0.04
"""A geared motor's inertia and its damping, as times over the servo's stiffness."""
_FINGER_KG, _FINGER_DAMPING = 0.5, 60.0
"""Of a finger's drive, as felt at the pad."""
_POSTURES = 30
"""In which links are tested, to find those whose hulls overlap where the real ones do not."""


def described(robot: Robot) -> Description:
    return _read(robot.urdf, robot.urdf.stat().st_mtime_ns)


@lru_cache(maxsize=2)
def _read(path: Path, changed: int) -> Description:
    return read_description(path)


def finger_links(robot: Robot, stroke: Stroke) -> tuple[list[str], list[str]]:
    """Of each finger, by the side of the gripper on which it ends. One that does not move is the flange."""
    description = described(robot)
    poses = description.poses({stroke.gripper_joint: stroke.gripper_open})
    poses = {name: invert(poses[robot.flange] @ robot.T_flange_gripper) @ T for name, T in poses.items()}
    sides: tuple[list[str], list[str]] = [], []
    for joint in description.moving_on(robot.flange):
        if len(points := description.vertices(links := description.below(joint.child), poses)):
            sides[int(points[points[:, 2].argmax(), 1] < 0)].extend(links)
    return sides


def spec_from_urdf(robot: Robot, stroke: Stroke) -> Any:
    description, spec = described(robot), mujoco.MjSpec()
    driven = [j for j in description.joints if j.moves and stroke.gripper_joint in (j.name, j.mimic and j.mimic.joint)]
    if not driven:
        names = [joint.name for joint in description.joints if joint.moves and joint.name not in robot.joints]
        cause = f"has no moving joint '{stroke.gripper_joint}' for the gripper"
        raise InputError(cause + suggest(stroke.gripper_joint, names), robot.urdf)
    spec.compiler.degree, spec.compiler.boundmass, spec.compiler.boundinertia = False, 1e-4, 1e-9
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    hand, poses = description.below(robot.flange, rigid=True), description.poses()
    bodies = {description.root: _add_body(spec.worldbody, description.links[description.root], np.eye(4))}
    for joint in description.joints:
        moves = joint in driven or joint.name in robot.joints
        T = joint.origin if moves else invert(poses[joint.parent]) @ poses[joint.child]
        bodies[joint.child] = body = _add_body(bodies[joint.parent], description.links[joint.child], T)
        if moves:
            kind = mujoco.mjtJoint.mjJNT_SLIDE if joint.kind == "prismatic" else mujoco.mjtJoint.mjJNT_HINGE
            body.add_joint(name=joint.name, type=kind, axis=joint.axis)
    for name, link in description.links.items():
        # The judge tells the hand from the arm by its body.
        owner = robot.flange if name in hand else name
        for shape in (
            shape.moved(invert(poses[owner]) @ poses[name]) if owner != name else shape for shape in link.shapes
        ):
            _add_shape(spec, bodies[owner], shape, name in description.below(robot.flange))
    for name in robot.joints:
        _add_servo(spec, description, description.joint(name), robot)
    _add_fingers(spec, driven, stroke, robot.gripper.max_opening)
    for first, second in _overlapping(spec, description, robot):
        spec.add_exclude(bodyname1=first, bodyname2=second)
    return spec


def body_name(link: str) -> str:
    """Apart from the world's and the scene's."""
    return f"link {link}"


def _add_body(parent: Any, link: Link, T: Array) -> Any:
    body = parent.add_body(name=body_name(link.name), **placed(T))
    if link.mass:
        body.mass, body.ipos, body.explicitinertial = link.mass, link.centre, True
        body.fullinertia = link.inertia[(0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)] + 1e-9 * np.array([1, 1, 1, 0, 0, 0])
    return body


def _add_shape(spec: Any, body: Any, shape: Shape, in_pieces: bool) -> None:
    kinds = mujoco.mjtGeom
    if shape.kind != "mesh":
        kind = {"box": kinds.mjGEOM_BOX, "sphere": kinds.mjGEOM_SPHERE, "cylinder": kinds.mjGEOM_CYLINDER}[shape.kind]
        size = shape.size / 2 if shape.kind == "box" else shape.size[[0, 2, 1]] / 2
        body.add_geom(type=kind, size=size, density=0, **placed(shape.T))
        return
    for corners in _pieces(shape) if in_pieces else [shape.vertices]:
        mesh = spec.add_mesh(name=f"robot {len(spec.meshes)}", uservert=corners.ravel())
        body.add_geom(type=kinds.mjGEOM_MESH, meshname=mesh.name, density=0)


def _pieces(shape: Shape) -> list[Array]:
    path = cache_folder() / "pieces-1" / f"{hashlib.sha256(shape.vertices.tobytes()).hexdigest()[:16]}.npz"
    if not path.exists():
        np.savez(buffer := io.BytesIO(), *convex_pieces(shape.vertices, shape.faces))
        write_file(path, buffer.getvalue())
    with np.load(path) as stored:
        return list(stored.values())


def _add_servo(spec: Any, description: Description, joint: Joint, robot: Robot) -> None:
    """Sized for the arm at full stretch."""

    def lever(link: str, point: Array) -> float:
        steps = description.path_to(link)[len(description.path_to(joint.child)) :]
        return float(sum(np.linalg.norm(step.origin[:3, 3]) for step in steps) + np.linalg.norm(point))

    carried = [description.links[name] for name in description.below(joint.child)]
    payload = _PAYLOAD_SHARE * sum(link.mass for link in description.links.values())
    masses = np.array([payload, *(link.mass for link in carried)])
    levers = np.array([lever(robot.flange, robot.T_flange_gripper[:3, 3]), *(lever(k.name, k.centre) for k in carried)])
    levers = np.ones_like(levers) if joint.kind == "prismatic" else levers
    weight = 9.81 * float(masses @ levers)
    stiffness, own = weight / _DROOP_RAD, spec.joint(joint.name)
    own.armature, own.range, own.limited = stiffness * _ROTOR_S**2, (joint.lower, joint.upper), True
    damping = max(stiffness * _LEAD_S, 2 * np.sqrt(stiffness * (masses @ levers**2 + own.armature)))
    servo = spec.add_actuator(name=joint.name, target=joint.name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
    servo.set_to_position(kp=stiffness, kv=damping)
    servo.forcelimited, servo.forcerange = True, np.array([-1, 1]) * (joint.effort or 2 * weight)


def _add_fingers(spec: Any, driven: list[Joint], stroke: Stroke, max_opening: float) -> None:
    """Each joint that mimics is tied to the one that is driven, as stiffly as the time step allows."""
    ends = sorted((stroke.gripper_closed, stroke.gripper_open))
    share = 2 * (max_opening / 2 / (ends[1] - ends[0])) ** 2 / len(driven)
    for joint in driven:
        own, geared = spec.joint(joint.name), (joint.mimic.multiplier or 1) ** 2 if joint.mimic else 1
        own.armature, own.damping[0] = _FINGER_KG * share / geared, _FINGER_DAMPING * share / geared
        if joint.mimic:
            tie = spec.add_equality(type=mujoco.mjtEq.mjEQ_JOINT, name1=joint.name, name2=joint.mimic.joint)
            tie.data[:5] = joint.mimic.offset, joint.mimic.multiplier, 0, 0, 0
            tie.solref, tie.solimp = (0.004, 1), (0.99, 0.999, 0.001, 0.5, 2)
        else:
            own.limited, own.range, own.solref_limit = True, ends, (0.004, 1)
    drive = spec.add_actuator(target=stroke.gripper_joint, trntype=mujoco.mjtTrn.mjTRN_JOINT)
    drive.set_to_position(kp=1, kv=0)  # The jaws set its gains, and its force at each step.
    drive.forcelimited, drive.forcerange = True, (-1, 1)


def _overlapping(spec: Any, description: Description, robot: Robot) -> set[tuple[str, str]]:
    """The gripper's parts among themselves; the first link and the base; and links that touch in most postures."""
    first = description.joint(robot.joints[0])
    base = [name for name in description.links if name not in description.below(first.child)]
    pairs = {*combinations(description.below(description.body_of(robot.flange)), 2)}
    pairs |= {(a, b) for a in base for b in description.below(first.child, rigid=True)}
    data = mujoco.MjData(model := spec.copy().compile())
    addresses, counts = [model.joint(name).qposadr[0] for name in robot.joints], dict[tuple[str, str], int]()
    for posture in np.random.default_rng(0).uniform(robot.lower, robot.upper, (_POSTURES, len(addresses))):
        data.qpos[addresses] = posture
        mujoco.mj_fwdPosition(model, data)
        for a, b in {
            tuple(model.body(body).name for body in bodies) for bodies in model.geom_bodyid[data.contact.geom]
        }:
            counts[a, b] = counts.get((a, b), 0) + 1
    mostly = {pair for pair, count in counts.items() if count > _POSTURES / 2}
    named = {(body_name(a), body_name(b)) for a, b in pairs} | mostly
    return {(min(pair), max(pair)) for pair in named}
