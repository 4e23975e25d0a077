"""Reading a description, and refusing one that describes no robot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from bt_grasp.description.model import Description, Joint, Link, Mimic, Shape
from bt_grasp.description.packages import WHERE_TO_SAY, find_mesh
from bt_grasp.description.shapes import primitive, read_link_mesh, with_sound_inertia
from bt_grasp.description.text import read_xml
from bt_grasp.errors import InputError, suggest
from bt_grasp.geometry.poses import Array, pose, rotation_rpy, unit

LONGEST_M = 5.0
"""Of one link or joint. The largest arms have links of 2 m, and a finger that is given in millimetres is longer."""
MOST_LINKS = 500
"""A humanoid has a hundred."""
_KINDS = ("fixed", "revolute", "continuous", "prismatic", "floating", "planar")


def read_description(
    path: Path, arguments: Mapping[str, str] | None = None, search: Sequence[Path] = (), as_drawn: bool = False
) -> Description:
    """Of a URDF, or a xacro file with its `arguments`. Packages are looked for in `search` first."""
    return description_of(read_xml(path, arguments, search), path, search, as_drawn)


def description_of(root: Element, source: Path, search: Sequence[Path] = (), as_drawn: bool = False) -> Description:
    """`as_drawn` takes the links' visual shapes for their collision shapes."""
    reader = _Reader(source, search, as_drawn)
    names = [link.get("name", "") for link in root.findall("link")]
    if not 0 < len(names) <= MOST_LINKS:
        cause = f"has over {MOST_LINKS} links" if names else "has no link; if it only defines a macro, give its caller"
        raise InputError(cause, source)
    joints = [reader.joint(joint, names) for joint in root.findall("joint")]
    for kind, listed in (("links", names), ("joints", [joint.name for joint in joints])):
        if twice := [name for name in listed if listed.count(name) > 1]:
            raise InputError(f"has two {kind} called '{twice[0]}'", source)
    ordered = _as_a_tree(names, joints, source)
    links = dict(zip(names, map(reader.link, root.findall("link")), strict=True))
    return Description(source, links, tuple(_following_a_leader(joint, joints, source) for joint in ordered))


def mesh_path(name: str, urdf: Path, search: Sequence[Path] = ()) -> Path:
    if (path := find_mesh(name, urdf, search)) is None:
        hint = f"; {WHERE_TO_SAY}" * name.startswith("package://")
        raise InputError(f"names the mesh '{name}', which cannot be found{hint}", urdf)
    return path


@dataclass(frozen=True)
class _Reader:
    source: Path
    search: Sequence[Path]
    as_drawn: bool

    def joint(self, element: Element, links: list[str]) -> Joint:
        name, kind = element.get("name", ""), element.get("type", "")
        where = f"the joint '{name}'"
        if kind not in _KINDS:
            raise InputError(f"{where} has the type '{kind}'{suggest(kind, _KINDS)}", self.source)
        parent, child = (_attribute(element, end, "link", "") for end in ("parent", "child"))
        for link in {parent, child} - set(links):
            raise InputError(f"{where} names the link '{link}', which there is not{suggest(link, links)}", self.source)
        joint = Joint(name, parent, child, self._origin(element, where))
        if kind in ("fixed", "floating", "planar"):  # A base that could roam is taken to stand still.
            return joint
        lower, upper, velocity, effort = (
            float(self._numbers(element, "limit", key, "0", where)[0])
            for key in ("lower", "upper", "velocity", "effort")
        )
        # A driver may report such a joint within one turn, so the arm keeps to that turn.
        lower, upper = (-np.pi, np.pi) if kind == "continuous" else (lower, upper)
        axis, mimic = unit(self._numbers(element, "axis", "xyz", "1 0 0", where)), None
        if leader := _attribute(element, "mimic", "joint", ""):
            factors = (
                self._numbers(element, "mimic", *given, where) for given in (("multiplier", "1"), ("offset", "0"))
            )
            mimic = Mimic(leader, *(float(factor[0]) for factor in factors))
        elif lower > upper or (element.find("limit") is None and kind != "continuous"):
            raise InputError(f"{where} needs a <limit>, with lower below upper", self.source)
        elif lower == upper:
            return replace(joint, origin=replace(joint, kind=kind, axis=axis).at(lower))
        if not axis.any():
            raise InputError(f"{where} has an axis of no length", self.source)
        if kind != "prismatic" and upper - lower > 8 * np.pi and max(abs(lower), abs(upper)) <= 360:
            raise InputError(f"{where} turns from {lower:g} to {upper:g}; is that in degrees?", self.source)
        kind = "prismatic" if kind == "prismatic" else "revolute"
        lower, upper = (lower, upper) if kind == "prismatic" else (max(lower, -2 * np.pi), min(upper, 2 * np.pi))
        return Joint(name, parent, child, joint.origin, kind, axis, lower, upper, abs(velocity), abs(effort), mimic)

    def link(self, element: Element) -> Link:
        """One with no collision shape collides as it looks."""
        where = f"the link '{element.get('name', '')}'"
        collision, visual = element.findall("collision[geometry]"), element.findall("visual[geometry]")
        parts = visual or collision if self.as_drawn else collision or visual
        shapes = tuple(shape for part in parts if (shape := self._shape(part, where)))
        link = Link(element.get("name", ""), shapes)
        for inertial in element.findall("inertial")[:1]:
            T, mass = self._origin(inertial, where), self._numbers(inertial, "mass", "value", "0", where)[0]
            keys = ("i" + "".join(sorted(row + column)) for row in "xyz" for column in "xyz")
            inertia = np.reshape([self._numbers(inertial, "inertia", key, "0", where) for key in keys], (3, 3))
            link = Link(link.name, shapes, float(mass), T[:3, 3], T[:3, :3] @ inertia @ T[:3, :3].T)
        return with_sound_inertia(link)

    def _shape(self, part: Element, where: str) -> Shape | None:
        geometry = part.findall("geometry")[0]
        kind = next((child.tag.rpartition("}")[2] for child in geometry), "")
        if kind == "mesh":
            name = _attribute(geometry, "mesh", "filename", "")
            scale = self._numbers(geometry, "mesh", "scale", "1 1 1", where)
            mesh = read_link_mesh(mesh_path(name, self.source, self.search))
            shape = Shape(mesh.vertices * scale, mesh.faces[:, :: -1 if scale.prod() < 0 else 1])
            if (size := np.ptp(shape.vertices, axis=0).max()) > LONGEST_M:
                cause = f"the mesh '{name}' of {where} is {size:.0f} m across, so it seems to be in millimetres"
                raise InputError(f'{cause}; give it scale="0.001 0.001 0.001"', self.source)
        elif kind == "box":
            shape = primitive(kind, self._numbers(geometry, kind, "size", "0 0 0", where))
        elif kind in ("cylinder", "sphere", "capsule"):
            radius, length = (self._numbers(geometry, "*", key, "0", where)[0] for key in ("radius", "length"))
            size = np.array([2 * radius, 2 * radius, length + 2 * radius * (kind != "cylinder")])
            shape = primitive("sphere" if kind == "sphere" else "cylinder", size)
        else:
            raise InputError(f"{where} has the shape <{kind}>, which URDF does not know", self.source)
        self._require_metres(shape.size.max(), f"{where} has a {kind} of")
        is_a_mark = len(shape.vertices) < 4 or np.ptp(shape.vertices, axis=0).max() < 0.002
        return None if is_a_mark else shape.moved(self._origin(part, where))

    def _origin(self, element: Element, where: str) -> Array:
        xyz, rpy = (self._numbers(element, "origin", key, "0 0 0", where) for key in ("xyz", "rpy"))
        self._require_metres(float(np.linalg.norm(xyz)), f"{where} has an offset of")
        return pose(xyz, rotation_rpy(*rpy))

    def _require_metres(self, length: float, what: str) -> None:
        if length > LONGEST_M:
            raise InputError(f"{what} {length:g} m, so it seems to be in millimetres; URDF is in metres", self.source)

    def _numbers(self, parent: Element, tag: str, key: str, default: str, where: str) -> Array:
        text, count = _attribute(parent, tag, key, default).strip() or default, len(default.split())
        try:
            return np.asarray_chkfinite(text.split(), float).reshape(count)
        except ValueError:
            wanted = "a number" if count == 1 else f"{count} numbers"
            raise InputError(f"{where}: {key} needs {wanted}, not '{text[:40]}'", self.source) from None


def _attribute(parent: Element, tag: str, key: str, default: str) -> str:
    return next((child.get(key, default) for child in parent.findall(tag)), default)


def _as_a_tree(links: list[str], joints: list[Joint], source: Path) -> list[Joint]:
    """The joints from the root outwards."""
    for link in links:
        if len(carrying := [f"'{joint.name}'" for joint in joints if joint.child == link]) > 1:
            cause = f"has a loop: the link '{link}' hangs from both {' and '.join(carrying[:2])}"
            raise InputError(f"{cause}; cut one, and let a <mimic> move what it held", source)
    roots = [link for link in links if all(joint.child != link for joint in joints)]
    if len(roots) > 1:
        raise InputError(f"has parts that no joint connects: '{roots[0]}' and '{roots[1]}'", source)
    reached, ordered = roots, list[Joint]()
    for link in reached:
        ordered += (carried := [joint for joint in joints if joint.parent == link])
        reached += [joint.child for joint in carried]
    if left := [joint for joint in joints if joint not in ordered]:
        while ends := [joint for joint in left if all(other.parent != joint.child for other in left)]:
            left = [joint for joint in left if joint not in ends]
        raise InputError(f"has a loop, through the joints {', '.join(joint.name for joint in left)}", source)
    return ordered


def _following_a_leader(joint: Joint, joints: list[Joint], source: Path) -> Joint:
    """A mimic of a mimic follows the first joint itself."""
    by_name, mimic = {other.name: other for other in joints}, joint.mimic
    for _ in joints:
        if mimic is None:
            return joint
        if mimic.joint not in by_name:
            cause = f"the joint '{joint.name}' mimics '{mimic.joint}', which there is not"
            raise InputError(cause + suggest(mimic.joint, by_name), source)
        if (first := by_name[mimic.joint].mimic) is None:
            return replace(joint, mimic=mimic)
        mimic = Mimic(first.joint, mimic.multiplier * first.multiplier, mimic.multiplier * first.offset + mimic.offset)
    raise InputError(f"has a loop of <mimic> tags, through the joint '{joint.name}'", source)
