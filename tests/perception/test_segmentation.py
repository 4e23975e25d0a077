from dataclasses import replace

import cv2
import numpy as np
import pytest

from bt_grasp import perception
from bt_grasp.geometry.poses import apply, invert, pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.objects.shapes import Package
from bt_grasp.perception.scene.frame_files import read_frame, write_frame
from bt_grasp.perception.segmentation.support import find_support
from scenery import CAMERA, block, frame_of, looking, standing, workspace_of

EYES = [(0.2, -0.1, 0.4), (0.65, 0.3, 0.35), (0.65, -0.3, 0.35)]
SPACE = Box.between((0.3, -0.3, 0), (0.8, 0.3, 0.3))
BASE, TOP = block((0.44, -0.08, 0), (0.58, 0.08, 0.04)), block((0.48, -0.02, 0.04), (0.53, 0.03, 0.1))
BESIDE = block((0.46, 0.08, 0), (0.52, 0.13, 0.09))


def around(things, config):
    workspace = workspace_of([frame_of(things, looking(eye)) for eye in EYES], config)
    return workspace, sorted(perception.find_segments(workspace, SPACE, config), key=lambda s: s.centre[2])


def unposed(things, eye=EYES[0]):
    return replace(frame_of(things, looking(eye)), T_world_camera=None)


def test_things_of_one_colour_that_touch_and_stack_are_told_apart_and_the_lower_is_covered(config):
    workspace, segments = around([BASE, TOP, BESIDE], config)
    assert [s.cloud.points[:, 2].max() for s in segments] == pytest.approx([0.04, 0.09, 0.1], abs=0.004)
    assert [len(s.rests_on) for s in segments] == [0, 0, 1]
    base, _, top = things = [perception.model_segment(s, workspace, config) for s in segments]
    assert top.hull[:, 2].min() == pytest.approx(0.04, abs=0.007) and perception.covered(things) == [base]


def test_a_plank_that_leans_on_a_box_rests_on_it(config):
    plank = block((0, -0.025, 0), (0.16, 0.025, 0.02))[0], pose((0.37, 0, 0), rotation((0, -np.arctan(0.04 / 0.07), 0)))
    _, (low, leaning) = around([BASE, plank], config)
    assert (len(low.rests_on), len(leaning.rests_on)) == (0, 1)


@pytest.mark.parametrize(("middle", "count"), [(True, 2), (False, 3)])
def test_two_ends_are_one_thing_only_if_what_is_between_them_is_hidden(config, middle, count):
    ends = [block((0.56, y, 0), (0.6, y + 0.07, 0.05)) for y in (-0.09, 0.02)]
    other = block((0.5, -0.025, 0), (0.52, 0.025, 0.14)) if middle else block((0.4, 0.1, 0), (0.44, 0.14, 0.05))
    assert len(perception.segment_frame(unposed([*ends, other], (0.15, 0, 0.3)), config)[1]) == count


def test_a_bowl_s_inside_and_outside_are_one_thing(config):
    outer = [(0.08 * np.cos(a), 0.065 * (1 - np.sin(a))) for a in np.linspace(0, 1.2, 9)]
    (bowl := Package(0.3, 7)).turned([*((r - 0.003, z + 0.003) for r, z in outer[::-1]), *outer])
    assert len(perception.segment_frame(unposed([(bowl.mesh(), standing(0.5, 0))], (0.05, 0, 0.3)), config)[1]) == 1


def test_a_support_is_found_between_what_covers_most_of_it(config):
    rng = np.random.default_rng(0)
    spots = [(x, y) for x in np.arange(0.15, 0.85, 0.1) for y in np.arange(-0.38, 0.35, 0.1)]
    frame = unposed(
        [block((x, y, 0), (x + 0.075, y + 0.075, rng.uniform(0.02, 0.09))) for x, y in spots], (0.4, 0, 0.6)
    )
    T = looking((0.4, 0, 0.6))
    assert (apply(T, CAMERA.point_map(frame.depth))[..., 2] < 0.003).mean() < 0.25
    support = T @ find_support(perception.make_view(frame, config, features=False), config).T
    assert support[2, 2] > 0.999 and abs(support[2, 3]) < 0.002


def test_segment_and_grasps_agree_on_labels_and_the_top_thing_comes_first(cli, tmp_path):
    write_frame(tmp_path / "f", unposed([block((0.44, -0.03, 0), (0.6, 0.035, 0.04)), TOP]))
    top, base = cli("segment", "f", "--out", "l.png", "--json").json
    labels = cv2.imread(str(tmp_path / "l.png"), cv2.IMREAD_UNCHANGED)
    u, v = CAMERA.project(apply(invert(looking(EYES[0])), np.array([0.505, 0.005, 0.1]))).astype(int)
    assert labels.shape == (480, 640) and labels[v, u] == top["label"] and top["rests_on"] == [base["label"]]
    found = cli("grasps", "f", "--png", "g.png", "--json").json
    T = looking(EYES[0]) @ found[0]["T_camera_gripper"]
    assert found[0]["label"] == top["label"] and found[0]["width_m"] == pytest.approx(0.05, abs=0.008)
    assert T[:2, 3] == pytest.approx((0.505, 0.005), abs=0.015) and T[2, 3] > 0.05
    assert cv2.imread(str(tmp_path / "g.png")).shape == (480, 640, 3)
    assert {g["label"] for g in cli("grasps", "f", "--at", f"{u},{v}", "--json").json} == {top["label"]}
    assert cli("grasps", "f", "--at", "5,470", "--json", code=1).json == []
    for bad in ("5", "nan,3", "700,3"):
        assert "--at" in cli("grasps", "f", "--at", bad, code=2).err


def test_a_frame_with_no_depth_has_no_things(config):
    frame = replace(unposed([]), depth=np.full((480, 640), np.nan, np.float32))
    workspace, segments = perception.segment_frame(frame, config)
    assert not segments and not perception.label_image(workspace, segments, config).any()


def test_a_crowded_real_table(data, config):
    frame = read_frame(data / "osd" / "test62")
    labels = perception.label_image(*perception.segment_frame(frame, config), config)
    truth = cv2.imread(str(data / "osd" / "test62" / "mask.png"), cv2.IMREAD_UNCHANGED)
    matched = 0
    for mask in (truth == value for value in range(2, truth.max() + 1)):
        best = labels == np.bincount(labels[mask]).argmax()
        matched += 2 * (best & mask).sum() > 0.75 * (best.sum() + mask.sum())
    assert matched >= 12
