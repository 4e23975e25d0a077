"""The pairs of links that need no check for collisions, since they always touch or never can."""

from collections.abc import Collection
from dataclasses import replace
from itertools import combinations

import numpy as np

from bt_grasp.description.model import Description
from bt_grasp.planning.body import robot_scene
from bt_grasp.planning.robot import Robot
from bt_grasp.planning.urdf import GRIPPER_LINK

Pair = tuple[str, str]
_POSTURES = (300, 6000)
"""That are tried for a pair: to tell how often it touches, and before it is said never to."""
_ALWAYS, _MOSTLY = 0.95, 0.5
"""Shares of them. The second is enough for a pair that an SRDF leaves out: only their hulls overlap."""


def idle_pairs(
    robot: Robot, description: Description, unchecked: Collection[frozenset[str]] = ()
) -> tuple[list[Pair], list[Pair]]:
    """Those that always touch, and those that never do. The gripper is never among the second: it may hold a load."""
    joints = description.path_to(robot.flange)
    depths = {description.root: 0} | {j.child: sum(j.moves for j in joints[: n + 1]) for n, j in enumerate(joints)}
    links = [name for name in depths if description.links[name].shapes or name == robot.flange]
    pairs = [(a, b) for a, b in combinations(links, 2) if depths[a] < depths[b] or b == robot.flange]
    scene = robot_scene(replace(robot, ignore_collisions=tuple(pairs)), robot.gripper.boxes(robot.gripper.max_opening))
    postures = np.random.default_rng(0).uniform(robot.lower, robot.upper, (_POSTURES[1], len(robot.joints)))
    always, never = [], []
    for a, b in pairs:
        named = [(a, GRIPPER_LINK if b == robot.flange else b)]
        scene.setCollisions(named, True)
        share, neighbours = (
            np.mean([scene.hasCollisions(q) for q in postures[: _POSTURES[0]]]),
            depths[b] - depths[a] < 2,
        )
        if share > (_MOSTLY if frozenset((a, b)) in unchecked else _ALWAYS) or (
            neighbours and share > _MOSTLY * (b == robot.flange)
        ):
            always.append((a, b))
        elif not (share or neighbours or b == robot.flange or any(map(scene.hasCollisions, postures))):
            never.append((a, b))
        scene.setCollisions(named, False)
    return always, never
