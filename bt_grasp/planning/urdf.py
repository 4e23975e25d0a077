"""The URDF that the planner loads: the user's arm, with our boxes for the gripper and its load."""

import hashlib
from collections.abc import Sequence
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from bt_grasp.description.reading import mesh_path
from bt_grasp.description.shapes import MAX_LINK_BYTES, read_link_mesh
from bt_grasp.description.text import read_xml
from bt_grasp.description.writing import add_origin, as_text
from bt_grasp.errors import InputError, suggest
from bt_grasp.files import cache_folder, read_bytes, write_file
from bt_grasp.geometry.poses import Array, pose, rotation_rpy, unit
from bt_grasp.geometry.solids import CORNERS, Box
from bt_grasp.planning.robot import Robot

GRIPPER_LINK, LEVEL_LINK = "bt_grasp_gripper", "bt_grasp_level"
_SIDES = 48
"""Of the prism that encloses a cylinder. Its corners stand out by 0.2% of the radius."""
_STL_FACE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
"""A face of a binary STL file, as that format lays it out."""
_STL_HEADER_BYTES = 84
"""Its title, and the count of faces."""


class Solid(NamedTuple):
    """All within `radius` of the hull of `points`, whose frame is at `T` in the link that joint number `body` moves.

    The body of what no joint moves is -1.
    """

    link: str
    body: int
    T: Array
    points: Array
    radius: float = 0.0


def planning_urdf(robot: Robot, boxes: Sequence[Box], T_gripper_level: Array | None = None) -> str:
    """`boxes` are in the gripper frame. LEVEL_LINK is a frame on the gripper whose z axis is to stay upright.

    A load is part of the gripper's link rather than attached afterwards, because roboplan places attached geometry
    relative to the parent joint and not the named frame.
    """
    root = deepcopy(_arm(robot))
    link = SubElement(root, "link", name=GRIPPER_LINK)
    for box in boxes:
        collision = SubElement(link, "collision")
        add_origin(collision, box.T)
        SubElement(SubElement(collision, "geometry"), "box", size=as_text(box.size))
    SubElement(root, "link", name=LEVEL_LINK)
    level = np.eye(4) if T_gripper_level is None else T_gripper_level
    for parent, child, T in ((robot.flange, GRIPPER_LINK, robot.T_flange_gripper), (GRIPPER_LINK, LEVEL_LINK, level)):
        joint = SubElement(root, "joint", name=f"{child}_mount", type="fixed")
        SubElement(joint, "parent", link=parent)
        SubElement(joint, "child", link=child)
        add_origin(joint, T)
    return tostring(root, encoding="unicode")


def fixed_links(robot: Robot) -> list[str]:
    """The links with a shape that no joint moves. They stand on the cell's fixtures."""
    root, fixed = _arm(robot), []
    for joint in root.findall("joint"):
        fixed.append(_end(joint, "parent"))
        if joint.get("type") != "fixed":
            break
    return [link.attrib["name"] for link in root.findall("link[collision]") if link.get("name") in fixed]


def _end(joint: Element, which: str) -> str:
    return next((end.get("link", "") for end in joint.findall(which)), "")


@lru_cache(maxsize=8)
def _arm(robot: Robot) -> Element:
    """The chain from the base to the flange, with the cell's limits, and with each mesh taken as its convex hull."""
    source = read_xml(robot.urdf)
    links = {link.get("name", ""): link for link in source.findall("link")}
    if robot.flange not in links:
        raise InputError(f"has no link '{robot.flange}'{suggest(robot.flange, links)}", robot.urdf)
    by_child, chain, name = {_end(joint, "child"): joint for joint in source.findall("joint")}, [], robot.flange
    while name in by_child:
        chain.append(by_child.pop(name))
        name = _end(chain[-1], "parent")
    chain.reverse()
    moving = [joint for joint in chain if joint.get("type") != "fixed"]
    if (names := tuple(joint.get("name") for joint in moving)) != robot.joints:
        raise InputError(f"moves '{robot.flange}' with the joints {list(names)}, not the cell's", robot.urdf)
    root = Element("robot", name="arm", version="1.2")
    for name in [_end(chain[0], "parent"), *(_end(joint, "child") for joint in chain)]:
        link = SubElement(root, "link", name=name)
        for index, collision in enumerate(links[name].findall("collision") if name != robot.flange else ()):
            link.append(collision)
            for mesh in collision.findall("geometry/mesh"):
                mesh.set("filename", str(_hull_file(mesh_path(mesh.get("filename", ""), robot.urdf))))
                # A plain mesh is only a surface to roboplan: an obstacle wholly inside a link would go unnoticed.
                checking = link.find("collision_checking")
                checking = SubElement(link, "collision_checking") if checking is None else checking
                SubElement(checking, "convex", name=f"{name}_{index}")
                collision.set("name", f"{name}_{index}")
    for index, joint in enumerate(moving):
        joint.set("type", "revolute" if joint.get("type") == "continuous" else joint.attrib["type"])
        for old in joint.findall("limit"):
            joint.remove(old)
        limits = {key: str(getattr(robot, key)[index]) for key in ("lower", "upper", "velocity", "acceleration")}
        SubElement(joint, "limit", limits, effort="100")
    for joint in (joint for joint in chain if joint not in moving and joint.get("name") in links):
        joint.set("name", f"{joint.get('name')} joint")  # roboplan has one list of names for links and joints.
    root.extend(chain)
    return root


def _hull_file(path: Path) -> Path:
    """roboplan takes a mesh that is marked convex at its word, and then misses contacts with one that is not."""
    hull = cache_folder() / "hulls-1" / f"{hashlib.sha256(read_bytes(path, MAX_LINK_BYTES)).hexdigest()[:16]}.stl"
    if not hull.exists():
        import trimesh

        mesh = read_link_mesh(path)
        try:
            content = trimesh.Trimesh(mesh.vertices, mesh.faces).convex_hull.export(file_type="stl")
        except (RuntimeError, ValueError) as error:
            raise InputError("cannot be read as a link's mesh: it is flat", path) from error
        write_file(hull, content)
    return hull


def joint_chain(robot: Robot) -> tuple[Array, Array, Array]:
    """Each joint's pose in the frame that the one before moves, and then the gripper's; their axes; and which slide."""
    origins, axes, slides = [np.eye(4)], [], []
    for joint in _arm(robot).findall("joint"):
        origins[-1] = origins[-1] @ _origin(joint)
        if joint.get("type") != "fixed":
            origins.append(np.eye(4))
            axes.append(unit(_vector(joint, "axis", "xyz", "1 0 0")))
            slides.append(joint.get("type") == "prismatic")
    origins[-1] = origins[-1] @ robot.T_flange_gripper
    return np.array(origins), np.array(axes), np.array(slides)


def link_solids(robot: Robot) -> list[Solid]:
    """The collision shapes of the arm, without its gripper."""
    root, solids, body, T = _arm(robot), [], -1, np.eye(4)
    for joint, link in zip([None, *root.findall("joint")], root.findall("link"), strict=True):
        if joint is not None:
            body, T = (body, T @ _origin(joint)) if joint.get("type") == "fixed" else (body + 1, np.eye(4))
        for collision in link.findall("collision"):
            for geometry in collision.findall("geometry/*/..")[:1]:
                solids.append(Solid(link.attrib["name"], body, T @ _origin(collision), *_convex(geometry, robot)))
    return solids


def _convex(geometry: Element, robot: Robot) -> tuple[Array, float]:
    kind = geometry[0].tag
    radius, length = (float(geometry[0].get(key, 0)) for key in ("radius", "length"))
    if kind == "mesh":
        return _hull_points(geometry[0].attrib["filename"]) * _vector(geometry, kind, "scale", "1 1 1"), 0.0
    if kind == "box":
        return CORNERS * _vector(geometry, kind, "size", "0 0 0") / 2, 0.0
    if kind == "cylinder":
        ring = radius / np.cos(np.pi / _SIDES) * np.exp(2j * np.pi * np.arange(_SIDES) / _SIDES)
        return np.array([(point.real, point.imag, z) for z in (-length / 2, length / 2) for point in ring]), 0.0
    if kind in ("sphere", "capsule"):
        return np.array([(0, 0, -length / 2), (0, 0, length / 2)]), radius
    raise InputError(f"has the shape <{kind}>, which URDF does not know", robot.urdf)


@lru_cache(maxsize=64)
def _hull_points(hull_file: str) -> Array:
    faces = np.fromfile(hull_file, _STL_FACE, offset=_STL_HEADER_BYTES)
    return np.unique(faces["corners"].reshape(-1, 3), axis=0).astype(float)


def _origin(element: Element) -> Array:
    xyz, rpy = (_vector(element, "origin", key, "0 0 0") for key in ("xyz", "rpy"))
    return pose(xyz, rotation_rpy(*rpy))


def _vector(parent: Element, tag: str, key: str, default: str) -> Array:
    return np.array(next((child.get(key, default) for child in parent.findall(tag)), default).split(), float)
