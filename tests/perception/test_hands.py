"""Seeing the hand that holds a mug out, in the simulator's stereo images."""

from dataclasses import replace

import numpy as np
import pytest

from bt_grasp import perception
from bt_grasp.cell.file import read_cell
from bt_grasp.devices import Request
from bt_grasp.geometry.poses import apply, invert, pose, unit
from bt_grasp.planning.rules import capsule_distance, grasp_rules, hand_gap, holding_hand
from bt_grasp_hardware.sim.holds import Held, Hold

FROM_THE_SIDE = Hold(handed=-1, side=0.5, height=0.05, forearm_yaw=0.5, forearm_pitch=0.3)
FROM_BELOW = Hold(from_below=True, forearm_yaw=-0.2, darkness=0.8)


@pytest.fixture(scope="module")
def handover():
    return read_cell("sim-handover")


def seen(cell, library, hold, monkeypatch):
    """The hand as it is seen, and its true capsules, both in the mug's frame."""
    monkeypatch.setattr(Hold, "drawn", lambda rng: hold)
    connection, mug = cell.connect(Request(library, seed=102, wanted=("mug",))), library.get("mug")
    try:
        robot, body = cell.assemble(connection, library), connection.truth.__self__.data.body("item 0")
        frame = replace(robot.camera.capture(), T_world_camera=robot.T_world_camera)
        target = perception.Detection(mug, pose(body.xpos, body.xmat.reshape(3, 3)), 1.0)
    finally:
        connection.close()
    view, held = perception.make_view(frame, robot.settings, features=False), Held(mug.mesh)
    hand = perception.see_hand(view, target, holding_hand(mug), robot.place("handover").box, robot.settings.tracking)
    return hand, [np.r_[apply(held.T_mesh_hand, np.array([a, b])).ravel(), r] for a, b, r in held.bones(hold)]


@pytest.mark.parametrize("hold", [FROM_THE_SIDE, FROM_BELOW])
def test_the_hand_is_seen_where_it_is_and_the_best_grasps_keep_off_it(handover, library, hold, monkeypatch):
    hand, bones = seen(handover, library, hold, monkeypatch)
    off = np.min([capsule_distance(hand.balls[: hand.seen, :3], bone) for bone in bones], axis=0)
    assert hand.seen > 20 and (off < 0.01).mean() > 0.8
    assert capsule_distance(np.linspace(bones[-1][:3], bones[-1][3:6], 8), hand.arm).max() < 0
    mug, gripper = library.get("mug"), handover.robot.gripper
    rules = grasp_rules(mug, library.directions("mug", gripper), gripper, hand)
    assert len(rules) >= 10
    for rule in rules[:10]:
        corners = apply(rule.T_world_gripper, gripper.corners(rule.opening))
        assert min(capsule_distance(corners, bone).min() for bone in bones) > 0.005


def test_the_guess_counts_only_where_the_camera_is_blind(handover, library, monkeypatch):
    """Held from below, the mug has no forearm where the guess puts one."""
    hand, guess = seen(handover, library, FROM_BELOW, monkeypatch)[0], holding_hand(library.get("mug"))
    assert len(hand.balls) > hand.seen, "it may hide fingers"
    beyond = guess[:3] + 0.15 * unit(guess[3:6] - guess[:3]) + (0, 0, 0.03)
    assert capsule_distance(beyond, guess) < 0 < capsule_distance(beyond, hand.arm)


def test_a_finger_that_was_seen_rules_out_the_grasps_beside_it(handover, library):
    mug, gripper = library.get("mug"), handover.robot.gripper
    directions, free = library.directions("mug", gripper), perception.Hand(np.array([-1, 0, 0, -2, 0, 0, 0.04]))
    best = grasp_rules(mug, directions, gripper, free)[0]
    finger = apply(best.T_world_gripper, np.array([0, best.opening / 2 + 0.01, 0]))
    hand = replace(free, balls=np.array([[*finger, 0.006]]), seen=1)
    assert hand_gap(hand, best.T_world_gripper, gripper.boxes(best.opening)) < 0
    for rule in grasp_rules(mug, directions, gripper, hand):
        assert not any(
            box.contains(apply(invert(rule.T_world_gripper), finger), 0.006) for box in gripper.boxes(rule.opening)
        )


def test_the_best_grasps_still_pinch_a_mug_that_is_some_millimetres_off(handover, library):
    mug, gripper = library.get("mug"), handover.robot.gripper
    for rule in grasp_rules(mug, library.directions("mug", gripper), gripper, holding_hand(mug))[:5]:
        for error in ((0.008, 0, 0), (-0.008, 0, 0), (0, 0, -0.008)):
            local = apply(invert(rule.T_world_gripper @ pose(error)), mug.surface[0])
            assert (np.abs(local) < (gripper.pad_size / 2, rule.opening / 2, gripper.pad_size / 2)).all(axis=1).any()


def test_the_seed_varies_the_hold():
    holds = [Hold.drawn(np.random.default_rng(seed)) for seed in range(20)]
    assert {(hold.from_below, hold.handed) for hold in holds} == {(a, b) for a in (False, True) for b in (-1, 1)}
