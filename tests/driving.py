"""Driving a peer's arm by hand, with no tree."""

from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

from bt_grasp.cell.file import read_cell
from bt_grasp.devices import Request
from bt_grasp.planning.timing import timed_segments

SWING = np.array([0.5, 0.15, -0.2, 0.2, 0.1, 0.2, -0.3])


@contextmanager
def connected(peer, library):
    cell = read_cell(peer.cell)
    connection = cell.connect(Request(library))
    arm, gripper, clock = connection.devices["arm"], connection.devices["gripper"], connection.clock

    def until(done):
        """The arm's joints at each tick until then."""
        seen, end = [arm.joints()], clock.now() + 60
        while not done():
            assert clock.now() < end
            clock.wait(0.02)
            arm.check()
            seen.append(arm.joints())
        return np.array(seen)

    def swing(sign=1, scale=0.15):
        return timed_segments([arm.joints(), arm.joints() + sign * SWING], cell.robot, scale)

    try:
        clock.wait(0.3)
        until(lambda: not arm.moving and not gripper.moving)
        yield SimpleNamespace(
            arm=arm, gripper=gripper, clock=clock, until=until, swing=swing, devices=connection.devices
        )
    finally:
        connection.close()


def off_path(joints, path):
    dense = path.at(np.linspace(0, path.duration, 3000))
    return np.abs(joints[:, None] - dense).max(axis=2).min(axis=1).max()
