"""A description as one plain URDF, with its meshes as STL files beside it."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from scipy.spatial.transform import Rotation

from bt_grasp.description.model import Description, Joint, Link, Shape
from bt_grasp.geometry.poses import Array, pose, unit

URDF_NAME = "robot.urdf"


def files_of(description: Description) -> dict[str, bytes]:
    """By their names in one folder."""
    root, files = Element("robot", name="robot"), dict[str, bytes]()
    for link in description.links.values():
        _add_link(root, link, files)
    for joint in description.joints:
        _add_joint(root, joint)
    indent(root)
    return files | {URDF_NAME: tostring(root, encoding="utf-8", xml_declaration=True)}


def add_origin(parent: Element, T: Array) -> None:
    rpy = Rotation.from_matrix(T[:3, :3]).as_euler("xyz", suppress_warnings=True)
    SubElement(parent, "origin", xyz=as_text(T[:3, 3]), rpy=as_text(rpy))


def as_text(values: Array) -> str:
    return " ".join(f"{value:.9f}" for value in values)


def _add_link(root: Element, link: Link, files: dict[str, bytes]) -> None:
    element = SubElement(root, "link", name=link.name)
    if link.mass:
        add_origin(inertial := SubElement(element, "inertial"), pose(link.centre))
        SubElement(inertial, "mass", value=f"{link.mass:.9g}")
        moments = {f"i{'xyz'[i]}{'xyz'[j]}": f"{link.inertia[i, j]:.9g}" for i in range(3) for j in range(i, 3)}
        SubElement(inertial, "inertia", moments)
    for shape in link.shapes:
        collision = SubElement(element, "collision")
        geometry, radius = SubElement(collision, "geometry"), f"{shape.size[0] / 2:.9f}"
        if shape.kind == "mesh":
            files[name := f"{len(files) + 1}-{re.sub(r'[^A-Za-z0-9_]', '_', link.name)[:60]}.stl"] = _stl(shape)
            SubElement(geometry, "mesh", filename=name)
            continue
        add_origin(collision, shape.T)
        sizes = {"box": {"size": as_text(shape.size)}, "sphere": {"radius": radius}}
        SubElement(geometry, shape.kind, sizes.get(shape.kind, {"radius": radius, "length": f"{shape.size[2]:.9f}"}))


def _add_joint(root: Element, joint: Joint) -> None:
    element = SubElement(root, "joint", name=joint.name, type=joint.kind)
    SubElement(element, "parent", link=joint.parent)
    SubElement(element, "child", link=joint.child)
    add_origin(element, joint.origin)
    if joint.moves:
        SubElement(element, "axis", xyz=as_text(joint.axis))
        SubElement(
            element, "limit", {key: f"{getattr(joint, key):.9g}" for key in ("lower", "upper", "velocity", "effort")}
        )
    if mimic := joint.mimic:
        SubElement(
            element, "mimic", joint=mimic.joint, multiplier=f"{mimic.multiplier:.9g}", offset=f"{mimic.offset:.9g}"
        )


def _stl(shape: Shape) -> bytes:
    corners = shape.vertices[shape.faces]
    rows = np.zeros(len(corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
    rows["normal"], rows["corners"] = unit(np.cross(*(corners[:, 1:] - corners[:, :1]).transpose(1, 0, 2))), corners
    return bytes(80) + len(rows).to_bytes(4, "little") + rows.tobytes()
