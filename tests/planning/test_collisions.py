"""The compiled checks against roboplan's, which share no code with them."""

from dataclasses import replace

import numpy as np
import pytest

from bt_grasp.cell.file import read_cell
from bt_grasp.geometry.poses import pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Cells, Load, Octree, Workspace
from bt_grasp.planning import kinematics
from bt_grasp.planning.urdf import GRIPPER_LINK
from bt_grasp.planning.world import World
from scenery import BOUNDS

SLIDING = """<robot name="sliding">
<link name="base"/><link name="tool"/>
<link name="mast"><collision><origin xyz="0 0 0.2"/><geometry><cylinder radius="0.03" length="0.4"/></geometry>
</collision></link>
<link name="boom"><collision><geometry><box size="0.3 0.04 0.04"/></geometry></collision></link>
<link name="wrist"><collision><origin xyz="0.05 0 0"/><geometry><sphere radius="0.04"/></geometry></collision></link>
<joint name="a" type="revolute"><parent link="base"/><child link="mast"/><axis xyz="0 0 1"/></joint>
<joint name="b" type="prismatic"><parent link="mast"/><child link="boom"/><origin xyz="0.2 0 0.3"/></joint>
<joint name="c" type="revolute"><parent link="boom"/><child link="wrist"/><origin xyz="0.15 0 0" rpy="0.3 0 0"/>
<axis xyz="0 1 0"/></joint>
<joint name="d" type="fixed"><parent link="wrist"/><child link="tool"/><origin xyz="0.1 0 0" rpy="0 1.57 0"/></joint>
</robot>"""


@pytest.fixture(params=["sim-fr3", "sim-ur5e", "so101", "sliding"])
def robot(request, cell, tmp_path):
    if request.param != "sliding":
        return read_cell(request.param).robot
    (urdf := tmp_path / "sliding.urdf").write_text(SLIDING)
    limits = {"lower": (-3, 0, -2), "upper": (3, 0.4, 2), "velocity": (1,) * 3, "acceleration": (5,) * 3}
    arrays = {key: np.array(value, float) for key, value in limits.items()} | {"home": np.zeros(3)}
    return replace(cell.robot, urdf=urdf, flange="tool", joints=tuple("abc"), ignore_collisions=(), **arrays)


def postures(robot, count):
    return np.random.default_rng(1).uniform(robot.lower, robot.upper, (count, len(robot.joints)))


def clutter(robot, load=None):
    """Thin plates and cells, where the gripper and the wrist can come."""
    rng, frames = np.random.default_rng(0), kinematics.frames(robot, postures(robot, 1000)[-24:])
    spots = frames[range(24), [-1, -2] * 12, :3, 3]
    plates = tuple(Box(pose(spot, rotation(rng.normal(size=3))), np.array([0.1, 0.06, 0.002])) for spot in spots[:8])
    cells = Cells(spots[8:], np.tile([0.005, 0.04], 8))
    return Workspace(BOUNDS, fixtures=plates, octree=Octree(cells[:8], cells[8:]), load=load)


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("gripper", [False, True])
def test_postures_collide_as_they_do_for_roboplan(robot, library, held, gripper):
    world = World(robot, clutter(robot, Load(library.get("can"), pose((0, 0, 0.02)), 0.066) if held else None), 0.004)
    world.check_gripper(gripper)
    ours, theirs = np.array([(world.collides(q), world.scene.hasCollisions(q)) for q in postures(robot, 1000)]).T
    assert 20 < theirs.sum() < 980
    # A cylinder is taken as a prism round it, which is a tenth of a millimetre larger.
    assert not (theirs & ~ours).any() and (ours & ~theirs).sum() <= 2


def test_what_is_skipped_along_a_path_is_free(robot):
    world, step, hits = World(robot, clutter(robot), 0.0), 0.002, 0
    grazed = World(robot, clutter(robot), 2e-5)  # GJK takes a hundredth of a millimetre for a contact.
    for corners in postures(robot, 180).reshape(60, 3, -1):
        corners[1:] = corners[0] + 0.3 * (corners[1:] - corners[0])
        shares = np.linspace(0, 2, 201)
        samples = np.transpose([np.interp(shares, range(3), joint) for joint in corners.T])
        first = next((share for share, q in zip(shares, samples, strict=True) if world.collides(q)), None)
        if (hit := world.first_hit(corners, step)) is not None:
            assert grazed.collides([np.interp(hit, range(3), joint) for joint in corners.T])
        if first is not None:
            hits += first > 0
            assert hit <= first + step / np.linalg.norm(np.diff(corners, axis=0), axis=1).min()
    assert hits >= 3


def test_poses_and_jacobians_are_roboplans(robot):
    scene = World(robot, Workspace(BOUNDS), 0.0).scene
    for joints in postures(robot, 5):
        T = kinematics.frames(robot, joints)[-1]
        np.testing.assert_allclose(T, scene.forwardKinematics(joints, GRIPPER_LINK), atol=1e-6)
        local = np.kron(np.eye(2), T[:3, :3].T) @ kinematics.jacobian(robot, joints)
        assert local == pytest.approx(scene.computeFrameJacobian(joints, GRIPPER_LINK, True), abs=1e-6)


def test_a_fixture_collides_where_it_has_been_moved_to(cell):
    far, hand = Box(pose((3, 0, 0)), np.full(3, 0.1)), kinematics.frames(cell.robot, cell.robot.home)[-1]
    world = World(cell.robot, Workspace(BOUNDS, fixtures=(far,)), 0.0)
    assert not world.collides(cell.robot.home)
    world.move_first_fixture(Box(hand, far.size))
    assert world.collides(cell.robot.home)


def test_what_is_no_posture_is_never_free(cell):
    world = World(cell.robot, Workspace(BOUNDS), 0.0)
    assert world.collides(cell.robot.home * np.nan)
    with pytest.raises(ValueError, match="7 joints"):
        world.collides(cell.robot.home[:6])
