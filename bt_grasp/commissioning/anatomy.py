"""Which of a description's joints are the arm, where it ends, and where its gripper is."""

from dataclasses import dataclass, replace

import numpy as np

from bt_grasp.commissioning.fingers import Fingers, NoFingers, finger_joints, measure_fingers
from bt_grasp.commissioning.hand_shape import hand_shape
from bt_grasp.description.model import Description, Joint, Link
from bt_grasp.description.shapes import with_sound_inertia
from bt_grasp.errors import InputError, suggest
from bt_grasp.geometry.poses import UP, Array, axes_along, invert, pose, rotation

ARM_JOINTS = (5, 8)
"""The fewest that can point a gripper at a table; and seven on a rail."""
_FLANGE_NAMES = ("tool0", "flange", "link_eef", "end_effector_link", "ee_link", "link8")
"""How makers end the name of the frame that a tool is bolted to."""
_ABOVE_TABLE_M = 0.015
"""The least for the first moving link, which could otherwise never be clear of the table."""
_STAND = "bt_grasp_stand"


class NoGripper(InputError):
    """The description has none, or none whose shapes can hold anything."""


@dataclass(frozen=True, eq=False)
class Anatomy:
    """An arm with its gripper. Every other joint of the description has been fixed."""

    fingers: Fingers
    flange: str
    notes: tuple[str, ...] = ()
    """What was decided, for the user to check."""

    @property
    def description(self) -> Description:
        return self.fingers.description

    @property
    def joints(self) -> list[Joint]:
        return [joint for joint in self.description.path_to(self.flange) if joint.moves]


def find_anatomy(
    arm: Description, gripper: Description | None = None, flange: str | None = None, tips: tuple[str, ...] = ()
) -> Anatomy:
    """`tips` are the links at which an SRDF ends its chains."""
    if flange is not None and flange not in arm.links:
        raise InputError(f"has no link '{flange}' for --flange{suggest(flange, arm.links)}", arm.source)
    notes, taken = list[str](), {joint.name for joint in arm.joints if joint.moves}

    def apart(link: str) -> str:
        """The planner has one list of names for links and joints."""
        return f"{link}_link" if link in taken else link

    arm, flange = arm.renamed(apart), flange and apart(flange)
    if gripper:
        mount = flange or _flange_of(arm, tips)
        fingers = _only_gripper(gripper, list(dict.fromkeys(map(gripper.body_of, gripper.links))), "")
        arm = arm.carrying(fingers.description, mount, _mounting(arm, mount, fingers, notes))
        fingers, flange = _only_gripper(arm, [arm.body_of(mount)], ""), mount
    else:
        fingers = _only_gripper(arm, _wrists(arm, flange), "; give its description with --gripper-urdf")
    path = [fingers.palm, *(j.child for j in _from(arm, fingers.palm, finger_joints(arm, fingers.palm)[0].parent))]
    flange = flange if flange in path else path[min(1, len(path) - 1)]
    anatomy = Anatomy(fingers, flange or fingers.palm)
    if not ARM_JOINTS[0] <= len(joints := anatomy.joints) <= ARM_JOINTS[1]:
        listed = ", ".join(joint.name for joint in joints) or "none"
        raise InputError(f"moves '{flange}' with {len(joints)} joints ({listed}); an arm has 5 to 8", arm.source)
    for joint in (joint for joint in joints if joint.mimic):
        raise InputError(f"the arm's joint '{joint.name}' mimics another, which the planner cannot follow", arm.source)
    try:
        hand_shape(fingers, anatomy.flange)
    except NoFingers as error:
        raise NoGripper(f"has no gripper that can be used: {error}", (gripper or arm).source) from error
    description = _standing(_without_other_joints(anatomy, notes), joints, notes)
    return Anatomy(
        replace(fingers, description=_with_shapes_on_the_chain(description, anatomy.flange)),
        anatomy.flange,
        tuple(notes),
    )


def _depth(description: Description, link: str) -> int:
    return sum(joint.moves for joint in description.path_to(link))


def _from(description: Description, first: str, last: str) -> list[Joint]:
    return description.path_to(last)[len(description.path_to(first)) :]


def _wrists(description: Description, flange: str | None) -> list[str]:
    """The bodies that may carry fingers."""
    if flange:
        return [description.body_of(flange)]
    bodies = [joint.child for joint in description.joints if joint.moves]
    return [body for body in bodies if _depth(description, body) >= ARM_JOINTS[0] - 1]


def _only_gripper(description: Description, bodies: list[str], hint: str) -> Fingers:
    found: list[Fingers] = []
    why = "no link has joints that could be fingers"
    for body in sorted(bodies, key=lambda body: -min(len(finger_joints(description, body)), 2)):
        roots = finger_joints(description, body)
        if not roots and len(bare := description.moving_on(body)) == 2:
            why = f"the links that {bare[0].name} and {bare[1].name} move have no shape, so add the fingertips"
        is_a_jaw = len(roots) == 1 and not description.moving_on(roots[0].child)
        if (len(roots) > 1 or is_a_jaw) and not any(body in description.below(other.palm) for other in found):
            try:
                found.append(measure_fingers(description, body))
            except NoFingers as error:
                why = f"'{body}' has {', '.join(root.name for root in roots)}, but {error}" if len(roots) > 1 else why
    if not found:
        raise NoGripper(f"has no gripper with two fingers: {why}{hint}", description.source)
    if len(found) > 1:
        options = " or ".join(f"--flange {fingers.palm}" for fingers in found)
        raise InputError(f"has {len(found)} grippers; choose one with {options}", description.source)
    return found[0]


def _flange_of(arm: Description, tips: tuple[str, ...]) -> str:
    """The frame at the end of the longest chain that a gripper is bolted to."""
    longest = max(_depth(arm, link) for link in arm.links)
    ends = list(dict.fromkeys(arm.body_of(link) for link in arm.links if _depth(arm, link) == longest))
    frames = [link for end in ends for link in arm.below(end, rigid=True)[1:] or [end]]
    named = [link for name in _FLANGE_NAMES for link in frames if link.endswith(name)]
    options, poses = named or [link for link in frames if link in tips] or frames, arm.poses()
    if len(ends) == 1 and (named or np.ptp([poses[link][:3, 3] for link in options], axis=0).max() < 0.001):
        return options[0]
    raise InputError(f"could carry the gripper at {', '.join(options)}; say which with --flange LINK", arm.source)


def _mounting(arm: Description, flange: str, fingers: Fingers, notes: list[str]) -> Array:
    """The gripper's root in the flange's frame. Makers disagree about which axis of each points outwards."""
    poses, joints = arm.poses(), [joint for joint in arm.path_to(flange) if joint.moves]
    if len(joints) < 2:
        return np.eye(4)
    to_flange = {name: invert(poses[flange]) @ T for name, T in poses.items()}
    last = arm.vertices(arm.below(joints[-1].child, rigid=True), to_flange)
    before = arm.vertices(arm.below(joints[-2].child, rigid=True), to_flange)
    axis = to_flange[joints[-1].child][:3, :3] @ joints[-1].axis
    behind = (before.min(axis=0) + before.max(axis=0)) / 2 if len(before) else to_flange[joints[-2].child][:3, 3]
    outwards = axis * (np.sign(round(-behind @ axis, 4)) or 1)
    approach, R = fingers.description.poses()[fingers.palm][:3, :3] @ fingers.R_palm_gripper[:, 2], np.eye(3)
    if approach @ outwards < np.sqrt(0.5):
        R = axes_along(outwards) @ axes_along(approach).T
        notes.append(f"The gripper is turned on '{flange}', so that it points away from the arm.")
    beyond = float((last @ outwards).max(initial=0))
    if beyond > 0.01 and flange == joints[-1].child:
        notes.append(f"The arm has no frame for a tool, so the gripper sits at the end of '{flange}'.")
        return pose(beyond * outwards, R)
    return pose(rotation=R)


def _without_other_joints(anatomy: Anatomy, notes: list[str]) -> Description:
    description, fingers = anatomy.description, anatomy.fingers
    kept = {fingers.joint, *(joint.name for joint in anatomy.joints)}
    others = [j for j in description.joints if j.moves and (j.mimic.joint if j.mimic else j.name) not in kept]
    if others:
        notes.append(f"These joints are taken to stand still: {', '.join(joint.name for joint in others)}.")
    poses = description.poses()
    fixed = (Joint(j.name, j.parent, j.child, invert(poses[j.parent]) @ poses[j.child]) for j in others)
    return description.with_joints(fixed)


def _standing(description: Description, joints: list[Joint], notes: list[str]) -> Description:
    """Turned by quarters so that an arm which cannot swing all round faces x, and raised clear of the table."""
    first, quarters = joints[0], 0
    poses = description.poses({first.name: (first.lower + first.upper) / 2})
    if first.kind == "revolute" and first.upper - first.lower < 1.5 * np.pi:
        x, y, _ = poses[joints[-1].child][:3, 3] - poses[first.child][:3, 3]
        quarters = -round(np.arctan2(y, x) / (np.pi / 2)) if np.hypot(x, y) > 0.05 else 0
    lowest = description.vertices(description.below(first.child, rigid=True), poses)[:, 2].min(initial=np.inf)
    lift = max(_ABOVE_TABLE_M - lowest, 0)
    if quarters:
        notes.append(
            f"The cell's x axis is {-90 * quarters} degrees from the description's, the way that the arm faces."
        )
    if lift:
        notes.append(f"The arm stands {1000 * lift:.0f} mm above the table, which its first link would touch.")
    if not (quarters or lift):
        return description
    stand = Joint(f"{_STAND}_joint", _STAND, description.root, pose(lift * UP, rotation(quarters * np.pi / 2 * UP)))
    return Description(description.source, {_STAND: Link(_STAND), **description.links}, (stand, *description.joints))


def _with_shapes_on_the_chain(description: Description, flange: str) -> Description:
    """The planner knows only the links up to the flange, so those take the shapes of what is fixed to them."""
    chain, poses = [description.root, *(joint.child for joint in description.path_to(flange))], description.poses()
    links = dict(description.links)
    for name in sorted(set(links) - set(chain) - set(description.below(flange))):
        owner = next(joint.parent for joint in description.path_to(name) if joint.child not in chain)
        moved = [shape.moved(invert(poses[owner]) @ poses[name]) for shape in links[name].shapes]
        links[owner] = with_sound_inertia(replace(links[owner], shapes=(*links[owner].shapes, *moved)))
        links[name] = replace(links[name], shapes=())
    return replace(description, links=links)
