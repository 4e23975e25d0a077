"""What the robot has tried without success, so that it does not try the same again."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bt_grasp.cell.settings.tasks import MemorySettings
from bt_grasp.geometry.gripper import HALF_TURN
from bt_grasp.geometry.poses import Array, angle_between, shifted

Kind = Literal["grasp", "placement", "view", "object", "stance", "move"]


@dataclass(frozen=True, eq=False)
class Attempt:
    """`T` is the pose of the gripper, the camera or the object in the world; of a stance, the base's on the map.

    `subject` names the object or view, and `centre` is where that object or spot then was.
    `code` and `message` say how it ended, and `picks` how many objects had been picked by then.
    """

    kind: Kind
    subject: str
    T: Array
    centre: Array
    code: str
    message: str
    picks: int = 0


def about(attempts: Iterable[Attempt], kind: Kind, centre: Array, within: float) -> list[Attempt]:
    """Those of one kind whose `centre` is within this many metres."""
    return [old for old in attempts if old.kind == kind and np.linalg.norm(old.centre - centre) < within]


def repeats_grasp(T_world_gripper: Array, centre: Array, failed: Iterable[Attempt], settings: MemorySettings) -> bool:
    """Whether a grasp of the object now at `centre` is one that failed, with the fingers swapped or not."""
    for old in failed:
        T = shifted(old.T, centre - old.centre)
        if np.linalg.norm((T - T_world_gripper)[:3, 3]) < settings.same_within_m and any(
            angle_between(twin, T_world_gripper) < settings.same_within_rad for twin in (T, T @ HALF_TURN)
        ):
            return True
    return False
