"""Links and joints, in metres, radians and kilograms."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from bt_grasp.geometry.poses import Array, apply, pose, rotation


@dataclass(frozen=True, eq=False)
class Shape:
    """A surface in its link's frame. A box, cylinder or sphere also has its `kind`, pose and size along each axis."""

    vertices: Array
    faces: Array
    kind: str = "mesh"
    T: Array = field(default_factory=lambda: np.eye(4))
    size: Array = field(default_factory=lambda: np.zeros(3))

    def moved(self, T: Array) -> "Shape":
        return replace(self, vertices=apply(T, self.vertices), T=T @ self.T)


@dataclass(frozen=True, eq=False)
class Link:
    """`inertia` is about `centre`, in the link's axes."""

    name: str
    shapes: tuple[Shape, ...] = ()
    mass: float = 0.0
    centre: Array = field(default_factory=lambda: np.zeros(3))
    inertia: Array = field(default_factory=lambda: np.zeros((3, 3)))


@dataclass(frozen=True)
class Mimic:
    joint: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Joint:
    """Its `kind` is fixed, revolute or prismatic. A limit of 0 for the velocity or the effort is one not given."""

    name: str
    parent: str
    child: str
    origin: Array
    kind: str = "fixed"
    axis: Array = field(default_factory=lambda: np.array([1.0, 0, 0]))
    lower: float = 0.0
    upper: float = 0.0
    velocity: float = 0.0
    effort: float = 0.0
    mimic: Mimic | None = None

    @property
    def moves(self) -> bool:
        return self.kind != "fixed"

    def at(self, position: float) -> Array:
        """The child's pose in the parent."""
        step = self.axis * position * self.moves
        return self.origin @ (pose(step) if self.kind == "prismatic" else pose(rotation=rotation(step)))


@dataclass(frozen=True, eq=False)
class Description:
    """A tree. Each joint comes after the one that carries it, and mimics only a joint that mimics none."""

    source: Path | str
    links: Mapping[str, Link]
    joints: tuple[Joint, ...]

    @cached_property
    def root(self) -> str:
        return self.joints[0].parent if self.joints else next(iter(self.links))

    def joint(self, name: str) -> Joint:
        return next(joint for joint in self.joints if joint.name == name)

    def path_to(self, link: str) -> list[Joint]:
        """From the root."""
        carrying = next((joint for joint in self.joints if joint.child == link), None)
        return [*self.path_to(carrying.parent), carrying] if carrying else []

    def below(self, link: str, rigid: bool = False) -> list[str]:
        """The link and all that it carries; or with `rigid`, all that it carries with no moving joint between."""
        found = [link]
        for joint in self.joints:
            if joint.parent in found and not (rigid and joint.moves):
                found.append(joint.child)
        return found

    def body_of(self, link: str) -> str:
        """The first of the links that are rigid with this one."""
        return next((joint.child for joint in self.path_to(link)[::-1] if joint.moves), self.root)

    def moving_on(self, link: str) -> list[Joint]:
        """The moving joints that hang from a link, or from what is fixed to it."""
        rigid = self.below(link, rigid=True)
        return [joint for joint in self.joints if joint.moves and joint.parent in rigid]

    def poses(self, positions: Mapping[str, float] | None = None) -> dict[str, Array]:
        """Each link's, in the root's frame. A joint that is given no position is as near to 0 as it can be."""
        given = {joint.name: min(max(0.0, joint.lower), joint.upper) for joint in self.joints} | dict(positions or {})
        poses = {self.root: np.eye(4)}
        for joint in self.joints:
            mimic = joint.mimic
            position = mimic.multiplier * given[mimic.joint] + mimic.offset if mimic else given[joint.name]
            poses[joint.child] = poses[joint.parent] @ joint.at(position)
        return poses

    def shapes(self, links: Iterable[str], poses: Mapping[str, Array]) -> list[Shape]:
        return [shape.moved(poses[name]) for name in links for shape in self.links[name].shapes]

    def vertices(self, links: Iterable[str], poses: Mapping[str, Array]) -> Array:
        return np.vstack([np.empty((0, 3)), *(shape.vertices for shape in self.shapes(links, poses))])

    def with_joints(self, changed: Iterable[Joint]) -> "Description":
        by_name = {joint.name: joint for joint in changed}
        return replace(self, joints=tuple(by_name.get(joint.name, joint) for joint in self.joints))

    def renamed(self, link: Callable[[str], str], joint: Callable[[str], str] = str) -> "Description":
        joints = []
        for old in self.joints:
            mimic = old.mimic and replace(old.mimic, joint=joint(old.mimic.joint))
            joints.append(
                replace(old, name=joint(old.name), parent=link(old.parent), child=link(old.child), mimic=mimic)
            )
        links = {link(name): replace(old, name=link(name)) for name, old in self.links.items()}
        return Description(self.source, links, tuple(joints))

    def carrying(self, other: "Description", link: str, T: Array) -> "Description":
        """With another's root fixed at `T` in one of the links. Its names that are taken get the prefix gripper_."""
        taken = {*self.links, *(joint.name for joint in self.joints)}

        def free(name: str) -> str:
            return free(f"gripper_{name}") if name in taken else name

        other = other.renamed(free, free)
        mount = Joint(free(f"{other.root}_mount"), link, other.root, T)
        return Description(self.source, {**self.links, **other.links}, (*self.joints, mount, *other.joints))
